//! The real binary, and real Cargo, on temporary projects.

mod blame;
mod build_script;
mod check;
mod committed;
mod depfile;
mod docs;
#[cfg(unix)]
mod editor;
mod fixtures;
mod generate;
mod habits;
mod init;
#[cfg(unix)]
mod python;
mod render;
mod schema;
mod support;
#[cfg(unix)]
mod watch;
mod workspace;
