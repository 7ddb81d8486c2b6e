//! Dependency files in Make's syntax, which Ninja and CMake read too.

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::job::Job;
use mist_base::input::is_same_file;
use mist_core::project::Evaluation;
use std::path::{Path, PathBuf};

/// Of a rule's colon.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Target,
    Prerequisite,
}

pub(crate) struct Depfile {
    path: PathBuf,
    /// When empty, the outputs.
    targets: Vec<PathBuf>,
    text: String,
}

impl Depfile {
    pub(crate) fn new(path: PathBuf, targets: Vec<PathBuf>) -> Depfile {
        Depfile { path, targets, text: String::new() }
    }

    pub(crate) fn add(&mut self, evaluation: &Evaluation, job: &mut Job) -> Outcome {
        let out_dir = job.out_dir(evaluation)?;
        if evaluation.needs(&self.path, &out_dir) {
            let why = "the depfile would replace an input or an output";
            return Err(Failure::io("write", &self.path, why));
        }
        let outputs = job.output_paths(evaluation)?;
        let read = evaluation.inputs();
        // A region's file is among these, and is no target: Make removes those when it is stopped.
        let mut inputs = read.files();
        // A folder's time changes when a file appears in it. Writing makes a folder newer than the
        // outputs in it, so only a target that is touched afterwards can depend on such a folder.
        let mut written: Vec<&Path> = outputs.iter().filter_map(|path| path.parent()).collect();
        written.dedup();
        let beside = std::path::absolute(&self.path).unwrap_or_default().with_file_name("");
        written.extend([out_dir.as_path(), &beside]);
        let mut folders = read.folders();
        for absent in read.absent() {
            folders.extend(
                absent.ancestors().skip(1).find(|folder| folder.is_dir()).map(Path::to_owned),
            );
        }
        folders.sort();
        folders.dedup();
        for folder in folders {
            if !self.targets.is_empty() || !written.iter().any(|other| is_same_file(&folder, other))
            {
                inputs.push(folder);
            }
        }
        // Then the project can be copied or moved, with all that it has built.
        if out_dir.is_relative() {
            inputs = inputs.iter().map(|input| from_here(input)).collect();
        }
        let targets = match (self.targets.is_empty(), outputs.is_empty()) {
            (false, _) => self.targets.clone(),
            (true, false) => outputs,
            (true, true) => vec![self.path.clone()],
        };
        self.add_rule(&targets, &inputs)
    }

    fn add_rule(&mut self, outputs: &[PathBuf], inputs: &[PathBuf]) -> Outcome {
        let targets: Outcome<Vec<String>> =
            outputs.iter().map(|output| word(output, Side::Target)).collect();
        self.text += &(targets?.join(" ") + ":");
        for input in inputs {
            self.text += &format!(" \\\n  {}", word(input, Side::Prerequisite)?);
        }
        self.text.push('\n');
        // With a rule of its own, an input that is deleted makes the outputs stale, not Make stop.
        for input in inputs {
            let target = word(input, Side::Prerequisite)?;
            // Ninja cannot read `\%`. To Make a bare one is a pattern, whose rule needs a recipe.
            let recipe = if target.contains('%') { " ;" } else { "" };
            self.text += &format!("\n{target}:{recipe}\n");
        }
        Ok(())
    }

    pub(crate) fn write(&self) -> Outcome {
        files::replace(&self.path, &self.text)
    }
}

/// `path` from the current folder, unless the two have only the root in common.
fn from_here(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    let mut ups = PathBuf::new();
    for folder in here.ancestors().filter(|folder| folder.parent().is_some()) {
        if let Ok(rest) = path.strip_prefix(folder) {
            let relative: PathBuf = ups.join(rest).components().collect();
            return if relative.as_os_str().is_empty() { ".".into() } else { relative };
        }
        ups.push("..");
    }
    path.to_owned()
}

/// Whether Make would take `text` as a pattern for some other file.
fn matches_others(text: &str) -> bool {
    let Ok(found) = glob::glob(text) else { return true };
    found.flatten().any(|path| path != Path::new(text))
}

fn word(path: &Path, side: Side) -> Outcome<String> {
    let refuse = |why: &str| {
        Failure::with_help(
            format_args!("a depfile cannot name {path:?}: {why}"),
            "rename it, or leave out --depfile",
        )
    };
    let text = path.to_str().ok_or_else(|| refuse("it is not Unicode"))?;
    let text = if cfg!(windows) { text.replace('\\', "/") } else { text.to_owned() };
    if text.ends_with([')', '&']) && text.contains(['(', '&']) {
        return Err(refuse("Make gives its last character a meaning"));
    }
    // Make reads a leading `~` as a home folder, and some bare words as directives.
    let mut word =
        if text.contains('/') && !text.starts_with('~') { String::new() } else { "./".to_owned() };
    for (offset, character) in text.char_indices() {
        match character {
            '$' => word.push('$'),
            ':' if cfg!(windows) && offset == 1 => {}
            ' ' | '#' | ':' | '*' | '?' => word.push('\\'),
            // Ninja cannot read this escape, and Make keeps a pattern that matches nothing.
            '[' if text.contains(['*', '?']) || matches_others(&text) => word.push('\\'),
            '%' if side == Side::Target => word.push('\\'),
            _ if character.is_control() || ";=|\\".contains(character) => {
                return Err(refuse(&format!("Make has no escape for {character:?}")));
            }
            _ => {}
        }
        word.push(character);
    }
    Ok(word)
}
