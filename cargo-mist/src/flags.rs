//! Cargo's flags for features.

use crate::failure::{Failure, Outcome};
use clap::Args;
use mist_core::cargo::FeatureChoice;
use mist_core::project::Project;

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

/// Cargo's flags. mist never resolves a dependency, so they are about its own lock and downloads.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "As for Cargo")]
pub(crate) struct NetworkFlags {
    /// Fail if mist.lock would change
    #[arg(long, global = true)]
    pub locked: bool,
    /// Use no network
    #[arg(long, global = true)]
    pub offline: bool,
    /// Both --locked and --offline
    #[arg(long, global = true)]
    pub frozen: bool,
}

/// What happens to a file that is in the way, and that mist neither generated nor fetched as it is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum ForeignFiles {
    #[default]
    Refuse,
    Overwrite,
}

#[derive(Args)]
pub(crate) struct Force {
    /// Overwrite files that mist did not generate
    #[arg(long)]
    force: bool,
}

impl Force {
    pub(crate) fn foreign_files(&self) -> ForeignFiles {
        if self.force { ForeignFiles::Overwrite } else { ForeignFiles::Refuse }
    }
}
