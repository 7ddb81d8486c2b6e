//! Formats outputs with the toolchain's rustfmt, using the settings that `cargo fmt` would use.
//!
//! Starting rustfmt costs far more than formatting a small file, so one process gets many files.

use super::output::{Destination, GroupOutputs, Output};
use super::region::{Region, code_before_end_marker, moved_marker_problem};
use super::syntax_error::{STDIN_NAME, SyntaxError, marked_positions};
use crate::cargo::Package;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{
    Encoding, Inputs, Session, SessionEffects, markers, normalise_lexically, normalise_text,
    real_path,
};
use mist_base::span::Span;
use mist_base::timings::{self, WorkKind};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::{self, DirBuilder};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};

/// The edition for outputs outside any package: the newest that every supported toolchain has.
const DEFAULT_EDITION: &str = "2024";
/// How many times an output is formatted at most. rustfmt can change its own output, so after a
/// single pass `cargo fmt --check` might still fail.
const MAX_PASSES: usize = 4;
/// How many files one rustfmt process gets, as Windows limits a command line to 32,767 characters.
const MAX_FILES_PER_COMMAND: usize = 200;
/// How many lines of rustfmt's error output a diagnostic quotes.
const MAX_ERROR_LINES: usize = 20;

/// The rustfmt program, edition and settings for the outputs that go into one package.
struct Rustfmt {
    program: String,
    edition: String,
    /// The `rustfmt.toml` that applies, if the project has one.
    settings: Option<PathBuf>,
    /// The directory to run rustfmt in, from which rustup picks the toolchain.
    working_dir: PathBuf,
    /// The span of the group's `rustfmt` key, which errors point at.
    span: Span,
    /// What rustfmt has said about its settings. It repeats that each time it starts.
    warnings: RefCell<BTreeSet<String>>,
}

/// Why rustfmt has not formatted an output.
struct FormatError {
    problem: Problem,
    syntax_error: Option<SyntaxError>,
}

impl From<Problem> for FormatError {
    fn from(problem: Problem) -> FormatError {
        FormatError { problem, syntax_error: None }
    }
}

impl FormatError {
    /// Converts the positions in a whole file to those in its region, which follows the text
    /// `before`. Positions above the region are dropped.
    fn within_region(mut self, before: &str) -> FormatError {
        let lines_before = before.lines().count();
        if let Some(error) = &mut self.syntax_error {
            error.positions.retain(|position| position.line > lines_before);
            error.positions.iter_mut().for_each(|position| position.line -= lines_before);
        }
        self
    }
}

type FormatResult<T = ()> = std::result::Result<T, FormatError>;

/// The files that were read for the rustfmt settings of a package other than the manifest's. They
/// are inputs unless a group generates them, which is only known once all groups are evaluated.
#[derive(Debug)]
pub(crate) struct OtherPackageInputs {
    pub root: PathBuf,
    pub inputs: Inputs,
}

/// Formats a group's outputs, each with the settings of the package that it goes into. Errors point
/// at `span`, the group's `rustfmt` key. A syntax error is also left in `group`, to be traced.
pub(crate) fn run_rustfmt(
    group: &mut GroupOutputs,
    destination: &Destination,
    allow_missing_rustfmt: bool,
    span: Span,
    other_packages: &mut Vec<OtherPackageInputs>,
    session: &mut Session,
) -> Result<()> {
    for outputs in group.outputs.chunk_by_mut(|a, b| destination.is_same_package(a, b)) {
        let other_package_root = destination.other_package_root(&outputs[0]);
        let mut own_session = session.fork();
        let rustfmt = Rustfmt::new(
            &outputs[0],
            other_package_root.as_deref(),
            destination,
            span,
            &mut own_session,
        );
        if let Some(root) = other_package_root {
            other_packages.push(OtherPackageInputs { root, inputs: own_session.vfs.take_inputs() });
        }
        SessionEffects::from_session(own_session).replay(session, span);
        let rustfmt = rustfmt?;
        let _timer = timings::start(WorkKind::Program, || "rustfmt".to_owned());
        let result = match &group.region {
            Some(region) => rustfmt.format_region(region, &group.name, &mut outputs[0]),
            None => rustfmt.format(outputs),
        };
        rustfmt.report_warnings(session);
        match result {
            Err(error) if rustfmt.is_installed() => {
                group.syntax_error = error.syntax_error;
                return Err(error.problem);
            }
            Err(_) if allow_missing_rustfmt => session.warn(rustfmt.not_installed_problem()),
            Err(_) => return Err(rustfmt.not_installed_problem()),
            Ok(()) => {}
        }
    }
    Ok(())
}

impl Rustfmt {
    /// Finds the program and the settings for `output`, which goes into the package at
    /// `other_package_root`, or else into the manifest's package.
    fn new(
        output: &Output,
        other_package_root: Option<&Path>,
        destination: &Destination,
        span: Span,
        session: &mut Session,
    ) -> Result<Rustfmt> {
        let other =
            other_package_root.map_or(Ok(None), |root| Package::find_enclosing(root, session))?;
        let directory =
            if other.is_some() { &destination.actual_dir } else { &destination.declared_dir };
        let file = directory.as_ref().map(|directory| directory.join(&output.name));
        let out_dir = file.as_deref().and_then(Path::parent);
        let package = other.as_ref().or(destination.package);
        let program = session.env_var("RUSTFMT", span)?.filter(|program| !program.is_empty());
        Ok(Rustfmt {
            program: program.unwrap_or("rustfmt".to_owned()),
            edition: package.map_or(DEFAULT_EDITION, |package| package.field("edition")).to_owned(),
            settings: find_settings_file(package, destination.manifest_dir, out_dir, session)?,
            working_dir: package
                .map_or(destination.manifest_dir, |package| &package.root)
                .to_owned(),
            span,
            warnings: RefCell::default(),
        })
    }

    /// Keeps the warnings about the settings from rustfmt's error output.
    fn collect_warnings(&self, finished: &process::Output) {
        let stderr = String::from_utf8_lossy(&finished.stderr);
        let warnings = stderr.lines().filter_map(|line| line.strip_prefix("Warning: "));
        self.warnings.borrow_mut().extend(warnings.map(str::to_owned));
    }

    /// Reports the collected warnings. Each points at its setting and not at the group, so that it
    /// is shown once however many groups use the file.
    fn report_warnings(&self, session: &mut Session) {
        let warnings = self.warnings.take();
        let Some(path) = self.settings.as_ref().filter(|_| !warnings.is_empty()) else { return };
        // Whether the file is an input has been decided already, so this read is not recorded.
        let mut reader = session.fork();
        let Ok(settings) = reader.read(path, Encoding::Utf8, self.span) else { return };
        reader.vfs.take_inputs();
        SessionEffects::from_session(reader).replay(session, self.span);
        for warning in warnings {
            let named = warning.split('`').nth(1).and_then(|quoted| quoted.split(' ').next());
            let mut keys = settings.text().lines().filter_map(|line| line.split('=').next());
            let key = keys.find(|key| Some(key.trim()) == named);
            let span = key.map_or(settings.span_at(0), |key| settings.span_of(key.trim()));
            session.warn(Problem::new(format!("rustfmt: {warning}"), span));
        }
    }

    /// Whether `rustfmt --version` succeeds. That the program starts proves nothing, because
    /// rustup's proxy exists even when the component is missing.
    fn is_installed(&self) -> bool {
        let mut command = Command::new(&self.program);
        command.arg("--version").current_dir(&self.working_dir).stdin(Stdio::null());
        command.output().is_ok_and(|output| output.status.success())
    }

    fn not_installed_problem(&self) -> Problem {
        Problem::new("cannot run rustfmt, so the output is not formatted", self.span)
            .help("install it with `rustup component add rustfmt`")
    }

    /// Formats `outputs` in place, each until it stops changing or [`MAX_PASSES`] is reached.
    fn format(&self, outputs: &mut [Output]) -> FormatResult {
        let temp_dir_error = |error| {
            Problem::new(format!("rustfmt needs a temporary directory: {error}"), self.span)
        };
        let temp_dir = TempDir::new().map_err(temp_dir_error)?;
        // Without a settings file, rustfmt would read the one in the user's home directory.
        let defaults = temp_dir.path.join("rustfmt.toml");
        fs::write(&defaults, "").map_err(temp_dir_error)?;
        let settings = self.settings.as_ref().unwrap_or(&defaults);
        for batch in outputs.chunks_mut(MAX_FILES_PER_COMMAND) {
            let mut pending: Vec<&mut Output> = batch.iter_mut().collect();
            for _ in 0..MAX_PASSES {
                let mut results =
                    self.format_as_files(&pending, settings, &temp_dir.path).unwrap_or_default();
                let mut changed = Vec::new();
                for (index, output) in pending.into_iter().enumerate() {
                    let text = match results.get_mut(index).and_then(Option::take) {
                        Some(text) => text,
                        None => self.format_through_stdin(output, settings)?,
                    };
                    if text != output.text {
                        output.text = text;
                        changed.push(output);
                    }
                }
                pending = changed;
            }
        }
        Ok(())
    }

    fn command(&self, settings: &Path) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(format!("--edition={}", self.edition)).arg("--color=never");
        command.arg("--config-path").arg(settings).current_dir(&self.working_dir);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Formats `outputs` with one process, as temporary files in `directory`. An output that must
    /// go through stdin gives `None`. If rustfmt fails the list is empty, and the caller formats
    /// each output on its own, so that the error names the output.
    fn format_as_files(
        &self,
        outputs: &[&mut Output],
        settings: &Path,
        directory: &Path,
    ) -> io::Result<Vec<Option<String>>> {
        let mut paths = Vec::new();
        let mut count = 0;
        for (index, output) in outputs.iter().enumerate() {
            let is_included = declares_no_module_file(&output.text);
            paths.push(is_included.then(|| directory.join(format!("{index}.rs"))));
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
        let finished = command.output()?;
        self.collect_warnings(&finished);
        if !has_formatted(&finished) {
            return Ok(Vec::new());
        }
        let read = |path: &PathBuf| fs::read_to_string(path).map(normalise_text);
        paths.iter().map(|path| path.as_ref().map(read).transpose()).collect()
    }

    /// Formats one output with a process of its own, and returns the formatted text.
    fn format_through_stdin(&self, output: &Output, settings: &Path) -> FormatResult<String> {
        let Output { name, text, .. } = output;
        let run = || {
            let mut child = self.command(settings).spawn()?;
            // rustfmt reads all its input before it prints the result. If it stops early, its own
            // message says more than the broken pipe does.
            let _ = child.stdin.take().map(|mut stdin| stdin.write_all(text.as_bytes()));
            child.wait_with_output()
        };
        let stderr = match run().inspect(|finished| self.collect_warnings(finished)) {
            // With formatting turned off in its settings, rustfmt may print nothing.
            Ok(finished) if has_formatted(&finished) && finished.stdout.is_empty() => {
                return Ok(text.clone());
            }
            Ok(finished) if has_formatted(&finished) => {
                return Ok(normalise_text(String::from_utf8_lossy(&finished.stdout).into_owned()));
            }
            Ok(finished) => String::from_utf8_lossy(&finished.stderr).into_owned(),
            Err(error) => error.to_string(),
        };
        let lines: Vec<&str> = stderr.trim().lines().take(MAX_ERROR_LINES).collect();
        let quoted = lines.join("\n").replace(STDIN_NAME, name);
        let message = format!("rustfmt cannot format `{name}`:\n{quoted}");
        let problem = Problem::new(&message, self.span);
        let positions = marked_positions(&stderr);
        if positions.is_empty() {
            return Err(problem.into());
        }
        Err(FormatError {
            problem: problem.help("to see the whole output, set `rustfmt = false`"),
            syntax_error: Some(SyntaxError { output: name.clone(), message, positions }),
        })
    }
}

/// Whether rustfmt has produced its complete output. It also exits with an error if it has merely
/// left a long line or trailing whitespace, which counts as success here.
fn has_formatted(finished: &process::Output) -> bool {
    let mut is_cosmetic = false;
    for line in String::from_utf8_lossy(&finished.stderr).lines() {
        if line.to_lowercase().starts_with("error") {
            is_cosmetic = line.starts_with("error[internal]");
            if !is_cosmetic {
                break;
            }
        }
    }
    finished.status.success() || (finished.status.code() == Some(1) && is_cosmetic)
}

/// Whether `text` certainly has no `mod x;` declaration. Given a file, rustfmt would follow one to
/// other files, which it does not do for stdin.
fn declares_no_module_file(text: &str) -> bool {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    text.match_indices("mod").all(|(offset, word)| {
        let after = &text[offset + word.len()..];
        let after_name =
            after.trim_start().trim_start_matches("r#").trim_start_matches(is_word).trim_start();
        text[..offset].ends_with(is_word)
            || after.starts_with(is_word)
            || !after_name.starts_with([';', '/']) && !after.trim_start().starts_with('/')
    })
}

impl Rustfmt {
    /// Formats the text of a region. In a Rust file it is formatted together with the surrounding
    /// code, so that it comes out as `cargo fmt` would leave it.
    fn format_region(&self, region: &Region, group: &str, output: &mut Output) -> FormatResult {
        if !region.name.ends_with(".rs") {
            return self.format_snippet(region, output);
        }
        let [before, after] = &region.surrounding_text;
        let mut whole_file = [Output {
            name: output.name.clone(),
            text: format!("{before}{}{after}", output.text),
            trace: None,
            phf_tables: Vec::new(),
        }];
        self.format(&mut whole_file).map_err(|error| error.within_region(before))?;
        let text = &whole_file[0].text;
        let inside = match markers::find_region(text, group) {
            Ok(found) => found.body,
            Err(error) => {
                return Err(Problem::new(
                    format!("rustfmt would break the region: {}", error.message),
                    self.span,
                )
                .into());
            }
        };
        let code_on_marker_line =
            |rest: &str| code_before_end_marker(rest.lines().next().unwrap_or_default()).to_owned();
        if code_on_marker_line(after).is_empty()
            && !code_on_marker_line(&text[inside.end..]).is_empty()
        {
            return Err(moved_marker_problem(
                "rustfmt would move the end marker onto the region's last line",
                self.span,
            )
            .into());
        }
        output.text = text[inside].to_owned();
        Ok(())
    }

    /// Formats the text of a region in a file that is not Rust, such as a README, and indents it
    /// again.
    fn format_snippet(&self, region: &Region, output: &mut Output) -> FormatResult {
        self.format(std::slice::from_mut(output))?;
        let mut indented = String::new();
        for line in output.text.split_inclusive('\n') {
            indented.extend([if line == "\n" { "" } else { &region.indent }, line]);
        }
        output.text = indented;
        Ok(())
    }
}

const SETTINGS_FILE_NAMES: [&str; 2] = [".rustfmt.toml", "rustfmt.toml"];
/// The directories of a package, besides `src`, that contain crate roots. rustfmt searches for its
/// settings upwards from a crate root.
const CRATE_DIRECTORIES: [&str; 4] = ["src/bin", "tests", "examples", "benches"];

/// Finds the `rustfmt.toml` that `cargo fmt` would use for files in `out_dir`, but none from
/// outside the project, so that all machines agree.
///
/// `out_dir` is the directory that the manifest names: within one package, `--out-dir` and
/// `OUT_DIR` must not change the formatting.
fn find_settings_file(
    package: Option<&Package>,
    manifest_dir: &Path,
    out_dir: Option<&Path>,
    session: &mut Session,
) -> Result<Option<PathBuf>> {
    let (start, boundary) = match package {
        Some(package) => (crate_directory(package, out_dir), package.workspace_root(session)?),
        None => {
            let directory = normalise_lexically(manifest_dir);
            let checkout = directory.ancestors().find(|ancestor| ancestor.join(".git").exists());
            (directory.clone(), checkout.unwrap_or(&directory).to_owned())
        }
    };
    let start = if start.starts_with(&boundary) { start } else { real_path(&start) };
    let project_root = package.map_or(&start, |package| &package.root);
    let found = start
        .ancestors()
        .take_while(|directory| {
            directory.starts_with(&boundary) || directory.starts_with(project_root)
        })
        .flat_map(|directory| SETTINGS_FILE_NAMES.map(|name| directory.join(name)))
        .find(|path| session.vfs.exists(path));
    match &found {
        Some(path) => session.depend_on(path),
        // Record the missing files, so that creating one later triggers a new run.
        None => SETTINGS_FILE_NAMES
            .iter()
            .for_each(|name| _ = session.vfs.file_type(&project_root.join(name))),
    }
    Ok(found)
}

/// Returns the directory that contains the root file of the crate which `out_dir` belongs to.
fn crate_directory(package: &Package, out_dir: Option<&Path>) -> PathBuf {
    let out_dir = out_dir.map(normalise_lexically).unwrap_or_default();
    let mut directories = CRATE_DIRECTORIES.iter().map(|name| package.root.join(name));
    directories
        .find(|directory| out_dir.starts_with(directory))
        .unwrap_or_else(|| package.root.join("src"))
}

/// A temporary directory that only this user can read, and that is removed on drop. The `tempfile`
/// crate would add too much time to every user's build.
struct TempDir {
    path: PathBuf,
}

impl TempDir {
    fn new() -> io::Result<TempDir> {
        let random = RandomState::new().hash_one(std::process::id());
        let path = std::path::absolute(std::env::temp_dir())?.join(format!("mist-{random:016x}"));
        let builder = &mut DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        builder.create(&path)?;
        Ok(TempDir { path })
    }
}

impl Drop for TempDir {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}
