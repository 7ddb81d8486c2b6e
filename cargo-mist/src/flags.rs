//! The flags that several commands share.

use crate::failure::{CommandResult, Failure};
use clap::Args;
use mist_core::cargo::FeatureChoice;
use mist_core::project::Project;

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Feature selection")]
pub(crate) struct FeatureFlags {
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

impl FeatureFlags {
    /// Returns the features that the flags select for a single package.
    pub(crate) fn choice(&self) -> FeatureChoice {
        let names = self
            .features
            .iter()
            .flat_map(|list| list.split([',', ' ']))
            .filter(|name| !name.is_empty());
        FeatureChoice {
            named: names.map(str::to_owned).collect(),
            all: self.all_features,
            no_default: self.no_default_features,
            ..FeatureChoice::default()
        }
    }

    /// Returns the features that the flags select for `projects`. With several packages, each takes
    /// the named features that it has, and a feature that none of them has is an error.
    pub(crate) fn choice_for(&self, projects: &[Project]) -> CommandResult<FeatureChoice> {
        let choice = FeatureChoice { ignore_unknown: projects.len() > 1, ..self.choice() };
        let is_unknown = |name: &&String| {
            choice.ignore_unknown && !projects.iter().any(|project| project.has_feature(name))
        };
        match choice.named.iter().find(is_unknown) {
            Some(name) => {
                Err(Failure::new(format_args!("no selected package has a feature `{name}`")))
            }
            None => Ok(choice),
        }
    }
}

/// Cargo's network flags. mist resolves no dependencies, so they apply to `mist.lock` and to
/// downloads.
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

/// What to do with an existing file that mist would replace, but whose content mist has neither
/// generated nor fetched.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum ForeignFiles {
    #[default]
    Refuse,
    Overwrite,
}

#[derive(Args)]
pub(crate) struct ForceFlag {
    /// Overwrite files that mist did not generate
    #[arg(long)]
    force: bool,
}

impl ForceFlag {
    pub(crate) fn foreign_files(&self) -> ForeignFiles {
        if self.force { ForeignFiles::Overwrite } else { ForeignFiles::Refuse }
    }
}
