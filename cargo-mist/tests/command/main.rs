//! The real binary, and real Cargo, on temporary projects.

mod blame;
mod build_script;
mod check;
mod committed;
mod depfile;
mod docs;
#[cfg(unix)]
mod editor;
mod features;
mod fetch;
mod fixtures;
#[cfg(unix)]
mod formatter;
mod generate;
mod habits;
#[cfg(unix)]
mod histories;
mod init;
#[cfg(unix)]
mod memory;
mod phf;
#[cfg(unix)]
mod programs;
#[cfg(unix)]
mod python;
mod render;
mod schema;
mod support;
#[cfg(unix)]
mod watch;
mod workspace;
