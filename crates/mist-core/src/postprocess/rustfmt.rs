//! Formatting outputs with the toolchain's rustfmt.
//!
//! Starting it costs far more than a small file does, so one rustfmt gets many files.

use super::output::{Destination, GroupOutputs, Output};
use super::region::{Region, code_before, moved_marker_problem};
use crate::cargo::Package;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Inputs, Session, SharedRead, markers, normalise, real_path, simplify};
use mist_base::span::Span;
use std::fs::{self, DirBuilder};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};

/// Outside any package, the newest edition that every supported toolchain has.
const DEFAULT_EDITION: &str = "2024";
/// rustfmt may change its own output, which `cargo fmt --check` would then refuse.
const MOST_PASSES: usize = 4;
/// Windows allows a command line of 32,767 characters.
const BATCH: usize = 200;

struct Rustfmt {
    program: String,
    edition: String,
    settings: Option<PathBuf>,
    /// rustup picks the toolchain by the working folder.
    folder: PathBuf,
    at: Span,
}

/// The files of another package than the manifest's that were read for rustfmt's settings. They
/// are inputs unless a group generates them, which is only known once all groups are evaluated.
#[derive(Debug)]
pub(crate) struct OtherPackageInputs {
    pub root: PathBuf,
    pub inputs: Inputs,
}

/// Formats a group's outputs, each with the settings of the package that it goes to. `at` is the
/// key `rustfmt`.
pub(crate) fn run_rustfmt(
    group: &mut GroupOutputs,
    destination: &Destination,
    allow_missing_rustfmt: bool,
    at: Span,
    other_packages: &mut Vec<OtherPackageInputs>,
    session: &mut Session,
) -> Result<()> {
    for outputs in group.outputs.chunk_by_mut(|a, b| destination.is_one_package(a, b)) {
        let other_root = destination.other_root(&outputs[0]);
        let mut own_session = session.fresh();
        let rustfmt =
            Rustfmt::new(&outputs[0], other_root.as_deref(), destination, at, &mut own_session);
        if let Some(root) = other_root {
            other_packages.push(OtherPackageInputs { root, inputs: own_session.vfs.take_inputs() });
        }
        SharedRead::of(own_session).add_to(session, at);
        let rustfmt = rustfmt?;
        let outcome = match &group.region {
            Some(region) => rustfmt.format_region(region, &group.name, &mut outputs[0]),
            None => rustfmt.format(outputs),
        };
        match outcome {
            Err(problem) if rustfmt.is_installed() => return Err(problem),
            Err(_) if allow_missing_rustfmt => session.warn(rustfmt.missing()),
            Err(_) => return Err(rustfmt.missing()),
            Ok(()) => {}
        }
    }
    Ok(())
}

impl Rustfmt {
    /// Finds the program and the settings for `output`, which goes to the package at `other_root`,
    /// or else to the manifest's.
    fn new(
        output: &Output,
        other_root: Option<&Path>,
        destination: &Destination,
        at: Span,
        session: &mut Session,
    ) -> Result<Rustfmt> {
        let other = other_root.map_or(Ok(None), |root| Package::around(root, session))?;
        let directory = if other.is_some() { &destination.real } else { &destination.named };
        let file = directory.as_ref().map(|directory| directory.join(&output.name));
        let out_dir = file.as_deref().and_then(Path::parent);
        let package = other.as_ref().or(destination.package);
        let chosen = session.variable("RUSTFMT", at)?.filter(|program| !program.is_empty());
        Ok(Rustfmt {
            program: chosen.unwrap_or("rustfmt".to_owned()),
            edition: package.map_or(DEFAULT_EDITION, |package| package.field("edition")).to_owned(),
            settings: find_settings_file(package, destination.manifest_dir, out_dir, session)?,
            folder: package.map_or(destination.manifest_dir, |package| &package.root).to_owned(),
            at,
        })
    }

    /// rustup's stand-in starts even when the component is missing.
    fn is_installed(&self) -> bool {
        let mut command = Command::new(&self.program);
        command.arg("--version").current_dir(&self.folder).stdin(Stdio::null());
        command.output().is_ok_and(|output| output.status.success())
    }

    fn missing(&self) -> Problem {
        Problem::new("cannot run rustfmt, so the output is not formatted", self.at)
            .help("install it with `rustup component add rustfmt`")
    }

    fn format(&self, outputs: &mut [Output]) -> Result<()> {
        let no_room =
            |error| Problem::new(format!("rustfmt needs a temporary folder: {error}"), self.at);
        let scratch = Scratch::new().map_err(no_room)?;
        // Without a file, rustfmt would take the user's own settings.
        let defaults = scratch.0.join("rustfmt.toml");
        fs::write(&defaults, "").map_err(no_room)?;
        let settings = self.settings.as_ref().unwrap_or(&defaults);
        for batch in outputs.chunks_mut(BATCH) {
            let mut unsettled: Vec<&mut Output> = batch.iter_mut().collect();
            for _ in 0..MOST_PASSES {
                let mut results =
                    self.together(&unsettled, settings, &scratch.0).unwrap_or_default();
                let mut changed = Vec::new();
                for (position, output) in unsettled.into_iter().enumerate() {
                    let text = match results.get_mut(position).and_then(Option::take) {
                        Some(text) => text,
                        None => self.alone(output, settings)?,
                    };
                    if text != output.text {
                        output.text = text;
                        changed.push(output);
                    }
                }
                unsettled = changed;
            }
        }
        Ok(())
    }

    fn command(&self, settings: &Path) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(format!("--edition={}", self.edition)).arg("--color=never");
        command.arg("--config-path").arg(settings).current_dir(&self.folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The new texts of those that can be formatted as files. After any failure there are none,
    /// and each is tried alone, so that the error names its output.
    fn together(
        &self,
        outputs: &[&mut Output],
        settings: &Path,
        folder: &Path,
    ) -> io::Result<Vec<Option<String>>> {
        let mut paths = Vec::new();
        let mut count = 0;
        for (number, output) in outputs.iter().enumerate() {
            let is_included = reads_the_same_as_a_file(&output.text);
            paths.push(is_included.then(|| folder.join(format!("{number}.rs"))));
            count += usize::from(is_included);
        }
        if count < 2 {
            return Ok(Vec::new());
        }
        let mut command = self.command(settings);
        for (output, path) in outputs.iter().zip(&paths) {
            if let Some(path) = path {
                fs::write(path, &output.text)?;
                command.arg(path);
            }
        }
        if !is_complete(&command.output()?) {
            return Ok(Vec::new());
        }
        let read = |path: &PathBuf| fs::read_to_string(path).map(normalise);
        paths.iter().map(|path| path.as_ref().map(read).transpose()).collect()
    }

    fn alone(&self, output: &Output, settings: &Path) -> Result<String> {
        let Output { name, text, .. } = output;
        let run = || {
            let mut child = self.command(settings).spawn()?;
            // rustfmt reads all its input before it prints the result. If it stops early, its own
            // message says more than the broken pipe does.
            let _ = child.stdin.take().map(|mut stdin| stdin.write_all(text.as_bytes()));
            child.wait_with_output()
        };
        let complaint = match run() {
            // With formatting turned off in its settings, rustfmt may print nothing.
            Ok(done) if is_complete(&done) && done.stdout.is_empty() => return Ok(text.clone()),
            Ok(done) if is_complete(&done) => {
                return Ok(normalise(String::from_utf8_lossy(&done.stdout).into_owned()));
            }
            Ok(done) => String::from_utf8_lossy(&done.stderr).replace("<stdin>", name),
            Err(error) => error.to_string(),
        };
        let mut shown: Vec<&str> = complaint.trim().lines().collect();
        shown.truncate(20);
        Err(Problem::new(format!("rustfmt cannot format `{name}`:\n{}", shown.join("\n")), self.at)
            .help(
                "with `rustfmt = false`, `cargo mist check` traces such errors to their templates",
            ))
    }
}

/// rustfmt also fails where it has left a long line or a trailing blank, though its output is whole.
fn is_complete(done: &process::Output) -> bool {
    let mut is_cosmetic = false;
    for line in String::from_utf8_lossy(&done.stderr).lines() {
        if line.to_lowercase().starts_with("error") {
            is_cosmetic = line.starts_with("error[internal]");
            if !is_cosmetic {
                break;
            }
        }
    }
    done.status.success() || (done.status.code() == Some(1) && is_cosmetic)
}

/// For a file, and not for its standard input, rustfmt follows `mod x;` to other files.
fn reads_the_same_as_a_file(text: &str) -> bool {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    text.match_indices("mod").all(|(at, word)| {
        let after = &text[at + word.len()..];
        let after_name =
            after.trim_start().trim_start_matches("r#").trim_start_matches(is_word).trim_start();
        text[..at].ends_with(is_word)
            || after.starts_with(is_word)
            || !after_name.starts_with([';', '/']) && !after.trim_start().starts_with('/')
    })
}

impl Rustfmt {
    fn format_region(&self, region: &Region, group: &str, output: &mut Output) -> Result<()> {
        if !region.name.ends_with(".rs") {
            return self.format_snippet(region, output);
        }
        let [before, after] = &region.around;
        let mut whole = [Output {
            name: output.name.clone(),
            text: format!("{before}{}{after}", output.text),
            trace: None,
            phf_tables: Vec::new(),
        }];
        self.format(&mut whole)?;
        let text = &whole[0].text;
        let inside = match markers::find(text, group) {
            Ok(found) => found.inside,
            Err(fault) => {
                return Err(Problem::new(
                    format!("rustfmt would break the region: {}", fault.message),
                    self.at,
                ));
            }
        };
        let code = |rest: &str| code_before(rest.lines().next().unwrap_or_default()).to_owned();
        if code(after).is_empty() && !code(&text[inside.end..]).is_empty() {
            return Err(moved_marker_problem(
                "rustfmt would pull the end marker behind the region's last line",
                self.at,
            ));
        }
        output.text = text[inside].to_owned();
        Ok(())
    }

    /// In any other file, such as a README, the region's text is all the Rust that there is.
    fn format_snippet(&self, region: &Region, output: &mut Output) -> Result<()> {
        self.format(std::slice::from_mut(output))?;
        let mut indented = String::new();
        for line in output.text.split_inclusive('\n') {
            indented.extend([if line == "\n" { "" } else { &region.indent }, line]);
        }
        output.text = indented;
        Ok(())
    }
}

const NAMES: [&str; 2] = [".rustfmt.toml", "rustfmt.toml"];
/// rustfmt looks from a crate's root file up, and these directories hold such files.
const CRATE_DIRECTORIES: [&str; 4] = ["src/bin", "tests", "examples", "benches"];

/// Finds rustfmt's settings for outputs in `out_dir`. That is the directory which the manifest
/// names: within one package, `--out-dir` and `OUT_DIR` must not change the bytes.
fn find_settings_file(
    package: Option<&Package>,
    manifest_dir: &Path,
    out_dir: Option<&Path>,
    session: &mut Session,
) -> Result<Option<PathBuf>> {
    let (start, top) = match package {
        Some(package) => (crate_directory(package, out_dir), package.workspace_root(session)?),
        None => {
            let directory = simplify(manifest_dir);
            let checkout = directory.ancestors().find(|above| above.join(".git").exists());
            (directory.clone(), checkout.unwrap_or(&directory).to_owned())
        }
    };
    let start = if start.starts_with(&top) { start } else { real_path(&start) };
    let home = package.map_or(&start, |package| &package.root);
    let found = start
        .ancestors()
        .take_while(|directory| directory.starts_with(&top) || directory.starts_with(home))
        .flat_map(|directory| NAMES.map(|name| directory.join(name)))
        .find(|path| session.vfs.exists(path));
    match &found {
        Some(path) => session.depend_on(path),
        // A settings file that appears later must make the run repeat.
        None => NAMES.iter().for_each(|name| _ = session.vfs.probe(&home.join(name))),
    }
    Ok(found)
}

/// The directory of the root file of the crate that `out_dir` belongs to.
fn crate_directory(package: &Package, out_dir: Option<&Path>) -> PathBuf {
    let out_dir = out_dir.map(simplify).unwrap_or_default();
    let mut directories = CRATE_DIRECTORIES.iter().map(|name| package.root.join(name));
    directories
        .find(|directory| out_dir.starts_with(directory))
        .unwrap_or_else(|| package.root.join("src"))
}

struct Scratch(PathBuf);

impl Scratch {
    fn new() -> io::Result<Scratch> {
        let random = RandomState::new().hash_one(std::process::id());
        let path = std::path::absolute(std::env::temp_dir())?.join(format!("mist-{random:016x}"));
        let builder = &mut DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        builder.create(&path)?;
        Ok(Scratch(path))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
