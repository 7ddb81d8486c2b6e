//! What git has committed of some files, asked of one process.

use crate::source::display_name;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The checked-out commit, and the one that is being merged or applied.
const COMMITS: [&str; 5] = ["HEAD", "MERGE_HEAD", "REBASE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD"];

/// For each path, which has no links, its content in each of those commits that has it. Without
/// git or a repository around `start`, there is none.
pub(crate) fn committed(start: &Path, paths: &[PathBuf]) -> Vec<Vec<Vec<u8>>> {
    let mut versions = vec![Vec::new(); paths.len()];
    let Some(top) = start.ancestors().find(|folder| folder.join(".git").exists()) else {
        return versions;
    };
    let mut request = String::new();
    let mut owners = Vec::new();
    for (position, path) in paths.iter().enumerate() {
        let name = path.strip_prefix(top).map(display_name);
        if let Some(name) = name.ok().filter(|name| !name.contains(char::is_control)) {
            for commit in COMMITS {
                request.extend([commit, ":", &name, "\n"]);
                owners.push(position);
            }
        }
    }
    let answer = if request.is_empty() { None } else { ask(top, &request) };
    let mut rest = answer.as_deref().unwrap_or_default();
    for owner in owners {
        let Some(end) = rest.iter().position(|&byte| byte == b'\n') else { break };
        let heading = String::from_utf8_lossy(&rest[..end]);
        rest = &rest[end + 1..];
        // Anything else is the request again, and the word `missing`.
        let Ok(length) = heading.parse::<usize>() else { continue };
        let Some((content, [_, later @ ..])) = rest.split_at_checked(length) else { break };
        versions[owner].push(content.to_vec());
        rest = later;
    }
    versions
}

fn ask(top: &Path, request: &str) -> Option<Vec<u8>> {
    let mut command = Command::new("git");
    command
        .args(["cat-file", "--batch=%(objectsize)"])
        .current_dir(top)
        .env("GIT_NO_LAZY_FETCH", "1");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
    let mut stdin = child.stdin.take()?;
    let request = request.to_owned();
    // git answers as it reads, so both pipes must move at once.
    let _ = std::thread::Builder::new().spawn(move || stdin.write_all(request.as_bytes()));
    Some(child.wait_with_output().ok()?.stdout)
}
