//! Writes dependency files in Make's syntax, which Ninja and CMake read too.

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::job::Job;
use mist_base::input::is_same_file;
use mist_core::project::Evaluation;
use std::path::{Path, PathBuf};

/// The side of a Make rule's colon that a path is on. The two sides are escaped differently.
#[derive(Clone, Copy, PartialEq)]
enum RuleSide {
    Target,
    Prerequisite,
}

/// A dependency file that is built up in memory, with one rule for each manifest.
pub(crate) struct Depfile {
    path: PathBuf,
    /// The targets from `--depfile-target`. If there are none, the outputs are the targets.
    targets: Vec<PathBuf>,
    text: String,
}

impl Depfile {
    pub(crate) fn new(path: PathBuf, targets: Vec<PathBuf>) -> Depfile {
        Depfile { path, targets, text: String::new() }
    }

    /// Adds the rule that makes the outputs of `evaluation` depend on its inputs.
    pub(crate) fn add(&mut self, evaluation: &Evaluation, job: &mut Job) -> CommandResult {
        let out_dir = job.out_dir(evaluation)?;
        if evaluation.needs(&self.path, &out_dir) {
            let reason = "the depfile would replace an input or an output";
            return Err(Failure::io("write", &self.path, reason));
        }
        let outputs = job.output_paths(evaluation)?;
        let dependencies = evaluation.inputs();
        // A file with a region counts as an input and not as a target, because Make deletes its
        // targets when it is interrupted.
        let mut inputs = dependencies.files();
        // A directory is a prerequisite because its modification time changes when a file appears
        // in it. But writing makes a directory newer than the outputs in it, so only an explicit
        // target, which is touched afterwards, can depend on a directory that is written to.
        let mut output_dirs: Vec<&Path> = outputs.iter().filter_map(|path| path.parent()).collect();
        output_dirs.dedup();
        let depfile_dir = std::path::absolute(&self.path).unwrap_or_default().with_file_name("");
        output_dirs.extend([out_dir.as_path(), &depfile_dir]);
        let mut dirs = dependencies.folders();
        for absent in dependencies.absent() {
            dirs.extend(absent.ancestors().skip(1).find(|dir| dir.is_dir()).map(Path::to_owned));
        }
        dirs.sort();
        dirs.dedup();
        for dir in dirs {
            if !self.targets.is_empty()
                || !output_dirs.iter().any(|other| is_same_file(&dir, other))
            {
                inputs.push(dir);
            }
        }
        // With relative paths, the project can be copied or moved together with what it has built.
        if out_dir.is_relative() {
            inputs = inputs.iter().map(|input| relative_path_from_cwd(input)).collect();
        }
        let targets = match (self.targets.is_empty(), outputs.is_empty()) {
            (false, _) => self.targets.clone(),
            (true, false) => outputs,
            (true, true) => vec![self.path.clone()],
        };
        self.add_rule(&targets, &inputs)
    }

    fn add_rule(&mut self, outputs: &[PathBuf], inputs: &[PathBuf]) -> CommandResult {
        let targets: CommandResult<Vec<String>> =
            outputs.iter().map(|output| escape(output, RuleSide::Target)).collect();
        self.text += &(targets?.join(" ") + ":");
        for input in inputs {
            self.text += &format!(" \\\n  {}", escape(input, RuleSide::Prerequisite)?);
        }
        self.text.push('\n');
        // Give each input an empty rule, so that deleting it makes the outputs stale rather than
        // making Make fail.
        for input in inputs {
            let target = escape(input, RuleSide::Prerequisite)?;
            // Ninja cannot read `\%`, so `%` stays unescaped. Make then takes the target for a
            // pattern, whose rule needs a recipe.
            let recipe = if target.contains('%') { " ;" } else { "" };
            self.text += &format!("\n{target}:{recipe}\n");
        }
        Ok(())
    }

    pub(crate) fn write(&self) -> CommandResult {
        files::replace(&self.path, &self.text)
    }
}

/// Returns `path` relative to the current directory, using `..` if needed. If the two have only the
/// root in common, `path` is returned as it is.
fn relative_path_from_cwd(path: &Path) -> PathBuf {
    let cwd = std::env::current_dir().unwrap_or_default();
    let mut parent_steps = PathBuf::new();
    for dir in cwd.ancestors().filter(|dir| dir.parent().is_some()) {
        if let Ok(rest) = path.strip_prefix(dir) {
            let relative: PathBuf = parent_steps.join(rest).components().collect();
            return if relative.as_os_str().is_empty() { ".".into() } else { relative };
        }
        parent_steps.push("..");
    }
    path.to_owned()
}

/// Whether Make would expand `text` as a glob that matches some other file.
fn matches_other_files(text: &str) -> bool {
    let Ok(found) = glob::glob(text) else { return true };
    found.flatten().any(|path| path != Path::new(text))
}

/// Escapes `path` for one side of a rule, or fails if Make has no way to spell it.
fn escape(path: &Path, side: RuleSide) -> CommandResult<String> {
    let cannot_name = |reason: &str| {
        Failure::with_help(
            format_args!("a depfile cannot name {path:?}: {reason}"),
            "rename it, or leave out --depfile",
        )
    };
    let text = path.to_str().ok_or_else(|| cannot_name("it is not Unicode"))?;
    let text = if cfg!(windows) { text.replace('\\', "/") } else { text.to_owned() };
    if text.ends_with([')', '&']) && text.contains(['(', '&']) {
        return Err(cannot_name("Make gives its last character a meaning"));
    }
    // Prefix `./` where Make would read a leading `~` as a home directory, or a bare word as a
    // directive.
    let mut escaped =
        if text.contains('/') && !text.starts_with('~') { String::new() } else { "./".to_owned() };
    for (offset, character) in text.char_indices() {
        match character {
            '$' => escaped.push('$'),
            ':' if cfg!(windows) && offset == 1 => {}
            ' ' | '#' | ':' | '*' | '?' => escaped.push('\\'),
            // Escape `[` only if needed, since Ninja cannot read `\[`. Make leaves a glob that
            // matches nothing as it is.
            '[' if text.contains(['*', '?']) || matches_other_files(&text) => escaped.push('\\'),
            '%' if side == RuleSide::Target => escaped.push('\\'),
            _ if character.is_control() || ";=|\\".contains(character) => {
                return Err(cannot_name(&format!("Make has no escape for {character:?}")));
            }
            _ => {}
        }
        escaped.push(character);
    }
    Ok(escaped)
}
