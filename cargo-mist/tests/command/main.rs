//! The real binary, and real Cargo, on temporary projects.

mod build_script;
mod depfile;
mod docs;
mod generate;
mod init;
mod render;
mod schema;
mod support;
#[cfg(unix)]
mod watch;
mod workspace;
