//! Runs `cargo mist generate` on a case, and compares the result with what the case expects.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use sha2::{Digest, Sha256};
use similar::TextDiff;

use crate::case::{Case, CaseSettings, Files, Result};

const TIME_LIMIT: Duration = Duration::from_secs(20);
const MEMORY_LIMIT_KIB: u32 = 3 * 1024 * 1024;

/// Runs a case in a temporary directory. The error says how the result differs from the expected
/// one.
pub(crate) fn check(case: &Case) -> Result<()> {
    let keep = env::var_os("MIST_KEEP").is_some();
    let prefix = if keep { format!("{}.", case.name) } else { "mist-".to_owned() };
    let temp_dir = tempfile::Builder::new().prefix(&prefix).disable_cleanup(keep).tempdir()?;
    let root = temp_dir.path();
    if keep {
        eprintln!("kept {}", root.display());
    }
    for (name, contents) in &case.files {
        let path = root.join("project").join(name);
        fs::create_dir_all(path.parent().ok_or("a file has no name")?)?;
        fs::write(path, contents)?;
    }

    let status = generate(root, &case.settings)?;
    let stderr = String::from_utf8_lossy(&fs::read(root.join("stderr"))?).into_owned();
    check_status(&case.settings, status)
        .and_then(|()| check_nothing_else_is_written(root))
        .and_then(|()| check_messages(&case.settings, &stderr))
        .and_then(|()| check_outputs(case, &root.join("out")))
        .map_err(|error| format!("{error}\n\nstderr:\n{stderr}").into())
}

/// Generates `root/project` into `root/out`, with the messages going to `root/stderr`.
fn generate(root: &Path, settings: &CaseSettings) -> Result<ExitStatus> {
    let binary = env!("CARGO_BIN_EXE_cargo-mist");
    // macOS and Windows have no `ulimit -v` that works.
    let mut command = if cfg!(target_os = "linux") {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -v {MEMORY_LIMIT_KIB}; exec \"$@\""), "sh", binary]);
        shell
    } else {
        Command::new(binary)
    };
    let project = root.join("project");
    command
        .args(["mist", "generate", "--manifest-path"])
        .arg(project.join("mist.toml"))
        .arg("--out-dir")
        .arg(root.join("out"))
        .current_dir(project)
        .env("NO_COLOR", "1")
        .env("XDG_STATE_HOME", root.join("state"))
        .envs(&settings.env)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(File::create(root.join("stderr"))?);
    wait_or_kill(command.spawn()?)
}

fn wait_or_kill(mut child: Child) -> Result<ExitStatus> {
    let deadline = Instant::now() + TIME_LIMIT;
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        thread::sleep(Duration::from_millis(2));
    }
    child.kill()?;
    child.wait()?;
    Err(format!("still running after {TIME_LIMIT:?}").into())
}

fn check_status(settings: &CaseSettings, status: ExitStatus) -> Result<()> {
    let expected = i32::from(settings.error.is_some());
    if status.code() != Some(expected) {
        return Err(format!("expected exit status {expected}, got {status}").into());
    }
    Ok(())
}

fn check_nothing_else_is_written(root: &Path) -> Result<()> {
    for entry in fs::read_dir(root)? {
        let name = entry?.file_name();
        if !["project", "out", "state", "stderr"].iter().any(|known| name == *known) {
            return Err(format!("wrote {name:?} outside the output directory").into());
        }
    }
    Ok(())
}

fn check_messages(settings: &CaseSettings, stderr: &str) -> Result<()> {
    let stderr = stderr.to_lowercase();
    for (severity, words) in [("error", &settings.error), ("warning", &settings.warning)] {
        let Some(words) = words else { continue };
        let required = words.iter().map(String::as_str).chain([severity]);
        let missing: Vec<_> =
            required.filter(|word| !stderr.contains(&word.to_lowercase())).collect();
        if !missing.is_empty() {
            return Err(format!("the messages lack {missing:?}").into());
        }
    }
    if settings.quiet && stderr.contains("warning") {
        return Err("expected no warning".into());
    }
    Ok(())
}

fn check_outputs(case: &Case, out_dir: &Path) -> Result<()> {
    let mut written = Files::new();
    if out_dir.exists() {
        read_files(out_dir, "", &mut written)?;
    }
    // mist keeps its own records, such as the generated list, in hidden files at the top.
    written.retain(|path, _| !path.starts_with('.'));

    if let Some(expected) = &case.settings.sha256 {
        let digest = Sha256::digest(written.get("out.txt").ok_or("out.txt was not written")?);
        let actual: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        if actual != *expected {
            return Err(
                format!("expected out.txt to have the hash {expected}, got {actual}").into()
            );
        }
        return Ok(());
    }
    if !written.keys().eq(case.outputs.keys()) {
        let (expected, actual) = (case.outputs.keys(), written.keys());
        return Err(format!("expected the outputs {expected:?}, got {actual:?}").into());
    }
    for (path, expected) in &case.outputs {
        if *expected != written[path] {
            let (expected, actual) = (visible(expected), visible(&written[path]));
            let diff = TextDiff::from_lines(&expected, &actual);
            let diff = diff.unified_diff().header("expected", "actual").to_string();
            return Err(format!("{path} differs:\n{diff}").into());
        }
    }
    Ok(())
}

/// Adds the files under `directory` to `files`, with `prefix` before their relative paths.
fn read_files(directory: &Path, prefix: &str, files: &mut Files) -> Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            read_files(&entry.path(), &format!("{name}/"), files)?;
        } else {
            files.insert(name, fs::read(entry.path())?);
        }
    }
    Ok(())
}

/// Quotes each line, so that a diff shows differences in whitespace and line endings.
fn visible(contents: &[u8]) -> String {
    let text = String::from_utf8_lossy(contents);
    text.split_inclusive('\n').map(|line| format!("{line:?}\n")).collect()
}
