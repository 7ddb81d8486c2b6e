//! Tests that run the real binary and real Cargo on temporary projects.

mod blame;
#[cfg(unix)]
mod build_record;
mod build_script;
mod cargo_conventions;
mod cargo_features;
mod check;
mod check_committed;
mod ci;
mod committed_code;
#[cfg(unix)]
mod data_commands;
mod depfile;
#[cfg(unix)]
mod diff;
mod doc_examples;
#[cfg(unix)]
mod editor;
mod eval;
mod fetch;
mod fixtures;
#[cfg(unix)]
mod formatter;
mod generate;
#[cfg(unix)]
mod hand_edits;
mod infer_schema;
mod init;
mod manifest_json_schema;
#[cfg(unix)]
mod manifest_keys;
mod phf;
#[cfg(unix)]
mod random_git_histories;
mod render;
mod support;
#[cfg(unix)]
mod timings;
#[cfg(unix)]
mod veer_python;
#[cfg(unix)]
mod watch;
mod workspace;
