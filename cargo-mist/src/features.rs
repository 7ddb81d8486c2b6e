//! Cargo's flags for features.

use crate::failure::{Failure, Outcome};
use crate::terminal::{Shell, short};
use clap::Args;
use mist_core::cargo::FeatureChoice;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group, Project};
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Feature selection")]
pub(crate) struct FeatureOptions {
    /// Turn these features on, separated by commas or spaces
    #[arg(short = 'F', long, value_name = "FEATURES")]
    pub features: Vec<String>,
    /// Turn all features on
    #[arg(long)]
    pub all_features: bool,
    /// Do not turn `default` on
    #[arg(long)]
    pub no_default_features: bool,
}

impl FeatureOptions {
    pub(crate) fn choice(&self) -> FeatureChoice {
        let words = self
            .features
            .iter()
            .flat_map(|list| list.split([',', ' ']))
            .filter(|word| !word.is_empty());
        FeatureChoice {
            named: words.map(str::to_owned).collect(),
            all: self.all_features,
            no_default: self.no_default_features,
            is_shared: false,
        }
    }

    /// Of several packages, each takes the features that it has, and one must have each.
    pub(crate) fn choice_for(&self, projects: &[Project]) -> Outcome<FeatureChoice> {
        let choice = FeatureChoice { is_shared: projects.len() > 1, ..self.choice() };
        let is_unknown = |word: &&String| {
            choice.is_shared && !projects.iter().any(|project| project.has_feature(word))
        };
        match choice.named.iter().find(is_unknown) {
            Some(word) => {
                Err(Failure::new(format_args!("no selected package has a feature `{word}`")))
            }
            None => Ok(choice),
        }
    }
}

/// `assert_fresh` has the default features, and would fail for a file that others have shaped.
pub(crate) fn warn_of_committed(
    project: &Project,
    evaluation: &Evaluation,
    out_dir: &Path,
    shell: &Shell,
) {
    let FeatureChoice { named, all, no_default, .. } = &project.options.selection.features;
    if named.is_empty() && !all && !no_default {
        return;
    }
    let mut with_defaults = project.clone();
    with_defaults.options.selection.features = FeatureChoice::default();
    with_defaults.options.execution.progress = None;
    let usual = LazyCell::new(|| with_defaults.evaluate());
    let mut tracked_in = HashMap::new();
    for group in evaluation.groups() {
        let folder = group
            .region()
            .and_then(|region| region.path().parent())
            .or(group.out_dir())
            .unwrap_or(out_dir);
        let tracked = tracked_in.entry(folder).or_insert_with(|| tracked_files(folder));
        let mut committed = HashMap::new();
        for output in group.outputs() {
            if tracked.contains(&group.path_of(output, out_dir)) {
                committed.insert(output.name(), output);
            }
        }
        if committed.is_empty() {
            continue;
        }
        let twin = usual.groups().iter().find(|twin| twin.name() == group.name());
        let differs = |twin: &&Output| {
            committed.get(twin.name()).is_some_and(|output| output.text() != twin.text())
        };
        if let Some(output) = twin.map_or(&[][..], Group::outputs).iter().find(differs) {
            let path = group.path_of(output, out_dir);
            let name = short(&path).display().to_string();
            let message = format!("the chosen features change `{name}`, which is committed");
            let help = "committed code is checked with the default features; \
                        generate without the flags before you commit";
            shell.caution(&Failure::with_help(message, help));
        }
    }
}

fn tracked_files(folder: &Path) -> HashSet<PathBuf> {
    let mut git = Command::new("git");
    git.args(["ls-files", "-z"]).current_dir(folder).stdin(Stdio::null());
    let listed = git.output().map(|done| done.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listed).split_terminator('\0').map(|name| folder.join(name)).collect()
}
