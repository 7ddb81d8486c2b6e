//! `cargo mist check`

mod findings;

use crate::failure::{Failure, Outcome};
use crate::flags::NetworkFlags;
use crate::job::JobOptions;
use crate::terminal::Shell;
use crate::trace::Tracer;
use crate::workspace::{self, Selection};
use cargo_metadata::Message;
use cargo_metadata::diagnostic::DiagnosticLevel;
use clap::Args;
use findings::Findings;
use mist_core::project::Caller;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// Run cargo check, and show errors in generated code at their template and data
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist check
  cargo mist check --workspace --all-targets
  cargo mist check --clippy -- -D warnings
  cargo mist watch --exec 'cargo mist check'")]
pub(crate) struct Check {
    /// Run Clippy instead
    #[arg(long)]
    clippy: bool,
    /// Path to a Cargo.toml or a mist.toml
    #[arg(long, value_name = "PATH")]
    manifest_path: Option<PathBuf>,
    /// Everything else goes to Cargo
    #[arg(value_name = "CARGO ARGUMENTS")]
    arguments: Vec<OsString>,
}

/// Puts `check`'s own options first and all else after a `--`, so that they mix freely with
/// Cargo's. Any other command line stays as it is.
pub(crate) fn sort_arguments(mut words: Vec<OsString>) -> Vec<OsString> {
    let own_length = |word: &OsString| match word
        .to_str()
        .map(|word| word.split_once('=').map_or((word, 2), |(name, _)| (name, 1)))
    {
        Some(("--clippy" | "-q" | "--quiet" | "-v" | "-vv" | "--verbose" | "-h" | "--help", _)) => {
            1
        }
        Some(("--color" | "--message-format" | "--manifest-path", length)) => length,
        _ => 0,
    };
    let is_cargos =
        |word: &OsString| ["--locked", "--offline", "--frozen"].iter().any(|flag| word == flag);
    let mut command = 1;
    while let Some(length @ 1..) =
        words.get(command).map(|word| own_length(word) + usize::from(is_cargos(word)))
    {
        command += length;
    }
    if words.get(command).is_none_or(|word| word != "check") {
        return words;
    }
    let mut rest = words.split_off(command + 1).into_iter().peekable();
    let mut others = vec!["--".into()];
    others.extend(words.extract_if(.., |word| is_cargos(word)));
    while let Some(length) = rest.peek().filter(|word| *word != "--").map(own_length) {
        if length == 0 { &mut others } else { &mut words }
            .extend(rest.by_ref().take(length.max(1)));
    }
    words.into_iter().chain(others).chain(rest).collect()
}

impl Check {
    pub(crate) fn run(self, shell: &Shell) -> Outcome {
        fetch_for_build(self.manifest_path.clone(), &self.arguments, shell)?;
        let cannot_run = |error| Failure::new(format_args!("cannot run Cargo: {error}"));
        let mut child = self
            .cargo(shell)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(cannot_run)?;
        let stdout = child.stdout.take();
        let stderr = child.stderr.take();
        let own_shell = *shell;
        let verdict = std::thread::spawn(move || relay_status(stderr, &own_shell));
        let selection = Selection { manifest_path: self.manifest_path, ..Selection::default() };
        let mut findings = Findings::new(Tracer::new(&selection, Vec::new()));
        let mut seen = HashSet::new();
        let mut features = HashMap::new();
        let mut closing = Vec::new();
        for line in lines(stdout) {
            let message = serde_json::from_str(&line);
            let mut json = serde_json::from_str::<serde_json::Value>(&line);
            let mut diagnostic = None;
            match message {
                Ok(Message::CompilerMessage(found)) => diagnostic = Some(found.message),
                Ok(Message::CompilerArtifact(built)) if built.target.is_custom_build() => {
                    features.insert(built.package_id, built.features);
                }
                Ok(Message::BuildScriptExecuted(run)) => {
                    let on = features.get(&run.package_id).cloned().unwrap_or_default();
                    findings.tracer.builds.push((run.out_dir.into(), on));
                }
                _ => {}
            }
            let is_postscript = diagnostic
                .as_ref()
                .is_some_and(|found| found.level == DiagnosticLevel::FailureNote);
            let finding =
                diagnostic.as_ref().and_then(|diagnostic| findings.trace(diagnostic, shell));
            match (&mut json, diagnostic.and_then(|diagnostic| diagnostic.rendered), finding) {
                (Err(_), ..) => shell.print_exactly(&format!("{line}\n"))?,
                (Ok(json), _, finding) if shell.is_json() => {
                    if let Some(finding) = &finding {
                        json["mist"] = finding.to_json();
                        finding.add_spans(&mut json["message"]);
                    }
                    shell.json(|| json.take());
                }
                // A file that two targets share gives each message twice.
                (_, Some(rendered), _) if !seen.insert(rendered.clone()) => {}
                (_, _, Some(finding)) if shell.is_short() => shell.say(finding.to_line()),
                (_, _, Some(finding)) => findings.add(finding),
                (_, Some(rendered), None) if is_postscript => {
                    closing.push(rendered.trim_end().to_owned())
                }
                (_, Some(rendered), None) => {
                    shell.say(rendered.strip_suffix('\n').unwrap_or(&rendered))
                }
                (_, None, None) => {}
            }
        }
        findings.show(shell);
        closing.extend(verdict.join().unwrap_or_default());
        for line in closing.iter() {
            shell.say(line);
        }
        if child.wait().map_err(cannot_run)?.success() { Ok(()) } else { Err(Failure::Shown) }
    }

    fn cargo(&self, shell: &Shell) -> Command {
        let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        command.arg(if self.clippy { "clippy" } else { "check" });
        let has_colors = shell.has_colors() && !shell.is_json();
        let mut format =
            if has_colors { "json-diagnostic-rendered-ansi" } else { "json" }.to_owned();
        if shell.is_short() {
            format += ",json-diagnostic-short";
        }
        command.arg(format!("--message-format={format}"));
        command.arg(if has_colors { "--color=always" } else { "--color=never" });
        command
            .args(shell.is_quiet().then_some("--quiet"))
            .args(shell.is_verbose().then_some("--verbose"));
        if let Some(path) = &self.manifest_path {
            let around = path.is_file().then(|| workspace::cargo_manifest_around(path)).flatten();
            command.arg("--manifest-path").arg(around.as_ref().unwrap_or(path));
        }
        command.args(&self.arguments);
        command
    }
}

fn lines(pipe: Option<impl Read>) -> impl Iterator<Item = String> {
    let raw =
        pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n')).map_while(Result::ok);
    raw.map(|line| String::from_utf8_lossy(&line).into_owned())
}

/// Shows Cargo's status lines, but returns its closing ones, which belong after the findings.
fn relay_status(stderr: Option<impl Read>, shell: &Shell) -> Vec<String> {
    let mut closing = Vec::new();
    for line in lines(stderr) {
        let is_closing = line.contains("could not compile") || line.contains("Finished");
        if is_closing || !closing.is_empty() {
            closing.push(line);
        } else {
            shell.say(line);
        }
    }
    closing
}

/// `arguments` are Cargo's. If they select no manifest, Cargo may still have something to check.
fn fetch_for_build(
    manifest_path: Option<PathBuf>,
    arguments: &[OsString],
    shell: &Shell,
) -> Outcome {
    let mut options = JobOptions::default();
    options.selection.manifest_path = manifest_path;
    let mut restraints = NetworkFlags::default();
    let mut words =
        arguments.iter().filter_map(|word| word.to_str()).take_while(|word| *word != "--");
    while let Some(word) = words.next() {
        let (flag, attached) = match word.split_once('=') {
            Some((flag, value)) => (flag, value),
            None if word.starts_with("-p") || word.starts_with("-F") => word.split_at(2),
            None => (word, ""),
        };
        let mut value = || {
            if attached.is_empty() { words.next().unwrap_or_default() } else { attached }.to_owned()
        };
        match flag {
            "-p" | "--package" => options.selection.package.push(value()),
            "-F" | "--features" => options.features.features.push(value()),
            "--workspace" | "--all" => options.selection.workspace = true,
            "--all-features" => options.features.all_features = true,
            "--no-default-features" => options.features.no_default_features = true,
            "--locked" => restraints.locked = true,
            "--offline" => restraints.offline = true,
            "--frozen" => restraints.frozen = true,
            _ => {}
        }
    }
    for mut job in options.jobs(&[]).unwrap_or_default() {
        job.project.options.selection.caller = Caller::Builder;
        job.fetch(restraints, shell)?;
    }
    Ok(())
}
