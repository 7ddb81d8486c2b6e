//! Works out which of a package's features are enabled, by the same rules as Cargo.

use super::package::Package;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::span::{Located, Span};
use mist_base::value::{Value, ValueKind};

/// The features that Cargo's command-line flags ask for. The default stands for no flags.
#[derive(Clone, Default, PartialEq)]
pub struct FeatureChoice {
    /// The values of `--features`. Each is `feature` or `name/feature`, where `name` is the package
    /// or one of its dependencies.
    pub named: Vec<String>,
    /// Whether `--all-features` is given.
    pub all: bool,
    /// Whether `--no-default-features` is given.
    pub no_default: bool,
    /// Whether to ignore features that the package does not have, because the flags apply to
    /// several packages.
    pub ignore_unknown: bool,
    /// Whether `named` is Cargo's own result, to which nothing may be added. `Cargo.toml` alone
    /// does not give it: `dependency/feature` enables nothing if the dependency is for another
    /// platform.
    pub is_resolved: bool,
}

impl FeatureChoice {
    /// Selects the `named` features, which Cargo has enabled for a build, and no others.
    pub fn exactly(named: Vec<String>) -> FeatureChoice {
        FeatureChoice { named, no_default: true, is_resolved: true, ..FeatureChoice::default() }
    }

    /// Selects the features that Cargo has enabled for the running build script.
    pub fn from_build_script_env() -> FeatureChoice {
        let listed = std::env::var("CARGO_CFG_FEATURE").unwrap_or_default();
        FeatureChoice::exactly(
            listed.split(',').filter(|name| !name.is_empty()).map(str::to_owned).collect(),
        )
    }
}

/// The features that a package declares, and those of them that are enabled.
#[derive(Default)]
pub(crate) struct Features {
    /// Each feature's name, with the names of the features that it enables.
    declared: Vec<(String, Vec<String>)>,
    /// The names of the enabled features, sorted.
    pub enabled: Vec<String>,
}

impl Features {
    /// Resolves `choice` against the features of `package`, including those enabled indirectly.
    pub(crate) fn new(package: Option<&Package>, choice: &FeatureChoice) -> Result<Features> {
        let mut features = package.map(Features::declared_by).unwrap_or_default();
        if choice.is_resolved {
            features.enabled.clone_from(&choice.named);
            features.enabled.sort();
            return Ok(features);
        }
        let mut wanted = Vec::new();
        for written in &choice.named {
            match package.and_then(|package| features.resolve_flag(written, package)) {
                Some(mut names) => wanted.append(&mut names),
                None if choice.ignore_unknown => {}
                None => return Err(features.unknown_feature_error(written, Span::NONE)),
            }
        }
        for (name, _) in &features.declared {
            if choice.all || (name == "default" && !choice.no_default) {
                wanted.push(name.clone());
            }
        }
        while let Some(name) = wanted.pop() {
            if let Some(implied) =
                features.implied_by(&name).filter(|_| !features.enabled.contains(&name))
            {
                wanted.append(&mut implied.to_vec());
                features.enabled.push(name);
            }
        }
        features.enabled.sort();
        Ok(features)
    }

    /// Reads the package's `[features]`, and adds the implicit feature of each optional dependency
    /// that no `dep:` item mentions.
    fn declared_by(package: &Package) -> Features {
        let optional = optional_dependencies(package);
        let mut declared = Vec::new();
        let mut without_implicit_feature = Vec::new();
        for entry in package.manifest.get("features").into_iter().flat_map(Value::entries) {
            let mut implied = Vec::new();
            for item in entry.value.as_list().unwrap_or_default().iter().filter_map(Value::as_str) {
                match (item.strip_prefix("dep:"), item.split_once('/')) {
                    (Some(dependency), _) => without_implicit_feature.push(dependency),
                    (None, None) => implied.push(item.to_owned()),
                    (None, Some((dependency, _))) if optional.contains(&dependency) => {
                        implied.push(dependency.to_owned())
                    }
                    (None, Some(_)) => {}
                }
            }
            declared.push((entry.key.to_string(), implied));
        }
        for dependency in optional {
            if !without_implicit_feature.contains(&dependency)
                && !declared.iter().any(|(name, _)| name == dependency)
            {
                declared.push((dependency.to_owned(), Vec::new()));
            }
        }
        Features { declared, enabled: Vec::new() }
    }

    /// Returns the features that `name` enables directly, or `None` if there is no such feature.
    fn implied_by(&self, name: &str) -> Option<&[String]> {
        self.declared.iter().find(|(known, _)| known == name).map(|(_, implied)| &implied[..])
    }

    /// Returns the features of `package` that one value of `--features` enables, or `None` if the
    /// value does not apply to this package.
    fn resolve_flag(&self, written: &str, package: &Package) -> Option<Vec<String>> {
        let own_feature = |name: &str| self.implied_by(name).map(|_| vec![name.to_owned()]);
        let Some((owner, feature)) = written.split_once('/') else { return own_feature(written) };
        let dependencies =
            package.dependencies(&["dependencies", "build-dependencies", "dev-dependencies"]);
        if optional_dependencies(package).contains(&owner) {
            Some(vec![owner.to_owned()])
        } else if dependencies.iter().any(|(name, _)| *name == owner.trim_end_matches('?')) {
            Some(Vec::new())
        } else {
            own_feature(feature).filter(|_| owner == package.field("name"))
        }
    }

    /// Builds the error for a feature that the package does not declare.
    fn unknown_feature_error(&self, name: &str, span: Span) -> Problem {
        let known: Vec<&str> = self.declared.iter().map(|(name, _)| name.as_str()).collect();
        Problem::new(format!("the package has no feature `{name}`"), span)
            .suggest(name, &known)
            .or_kind(DiagnosticKind::Manifest)
    }

    /// Returns an error if the package does not declare one of the `required` features.
    pub(crate) fn check(&self, required: &[Located<String>]) -> Result<()> {
        match required.iter().find(|name| self.implied_by(&name.value).is_none()) {
            Some(name) => Err(self.unknown_feature_error(&name.value, name.span)),
            None => Ok(()),
        }
    }

    /// Returns the `required` features that are not enabled.
    pub(crate) fn missing(&self, required: &[Located<String>]) -> Vec<String> {
        required
            .iter()
            .map(|name| name.value.clone())
            .filter(|name| !self.enabled.contains(name))
            .collect()
    }

    /// Returns the list of enabled features that templates see as `cargo_features`.
    pub(crate) fn value(&self) -> Value {
        Value::list(
            self.enabled.iter().map(|name| Value::string(name, Span::NONE)).collect(),
            Span::NONE,
        )
    }
}

fn optional_dependencies(package: &Package) -> Vec<&str> {
    let mut names = Vec::new();
    for (name, entry) in
        package.dependencies(&["dependencies", "build-dependencies", "build_dependencies"])
    {
        if entry.get("optional").is_some_and(|flag| matches!(flag.kind, ValueKind::Bool(true))) {
            names.push(name);
        }
    }
    names
}
