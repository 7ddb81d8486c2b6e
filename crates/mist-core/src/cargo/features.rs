//! A package's features, and which of them are on, by Cargo's rules.

use super::package::Package;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::span::{Located, Span};
use mist_base::value::{Value, ValueKind};

/// Cargo's flags. The default is that of a command without any.
#[derive(Clone, Default, PartialEq)]
pub struct FeatureChoice {
    /// Each is `feature`, or `name/feature` for the package's own name or a dependency's.
    pub named: Vec<String>,
    pub all: bool,
    pub no_default: bool,
    /// Those that the package lacks are meant for another one.
    pub is_shared: bool,
}

impl FeatureChoice {
    /// Just these, and what they imply.
    pub fn exactly(named: Vec<String>) -> FeatureChoice {
        FeatureChoice { named, all: false, no_default: true, is_shared: true }
    }

    /// Those of the build that has started this script.
    pub fn of_this_build() -> FeatureChoice {
        let listed = std::env::var("CARGO_CFG_FEATURE").unwrap_or_default();
        FeatureChoice::exactly(
            listed.split(',').filter(|name| !name.is_empty()).map(str::to_owned).collect(),
        )
    }
}

#[derive(Default)]
pub(crate) struct Features {
    /// Each feature, with the features that it turns on.
    declared: Vec<(String, Vec<String>)>,
    /// Sorted.
    pub on: Vec<String>,
}

impl Features {
    pub(crate) fn new(package: Option<&Package>, choice: &FeatureChoice) -> Result<Features> {
        let mut features = package.map(Features::declared_by).unwrap_or_default();
        let mut wanted = Vec::new();
        for written in &choice.named {
            match package.and_then(|package| features.meant_by(written, package)) {
                Some(mut names) => wanted.append(&mut names),
                None if choice.is_shared => {}
                None => return Err(features.unknown(written, Span::NONE)),
            }
        }
        for (name, _) in &features.declared {
            if choice.all || (name == "default" && !choice.no_default) {
                wanted.push(name.clone());
            }
        }
        while let Some(name) = wanted.pop() {
            if let Some(implied) =
                features.implied_by(&name).filter(|_| !features.on.contains(&name))
            {
                wanted.append(&mut implied.to_vec());
                features.on.push(name);
            }
        }
        features.on.sort();
        Ok(features)
    }

    fn declared_by(package: &Package) -> Features {
        let optional = optional_dependencies(package);
        let mut declared = Vec::new();
        let mut hidden = Vec::new();
        for entry in package.manifest.get("features").into_iter().flat_map(Value::entries) {
            let mut implied = Vec::new();
            for item in entry.value.as_list().unwrap_or_default().iter().filter_map(Value::as_str) {
                match (item.strip_prefix("dep:"), item.split_once('/')) {
                    (Some(dependency), _) => hidden.push(dependency),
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
            if !hidden.contains(&dependency) && !declared.iter().any(|(name, _)| name == dependency)
            {
                declared.push((dependency.to_owned(), Vec::new()));
            }
        }
        Features { declared, on: Vec::new() }
    }

    fn implied_by(&self, name: &str) -> Option<&[String]> {
        self.declared.iter().find(|(known, _)| known == name).map(|(_, implied)| &implied[..])
    }

    /// The features that a word of the command line turns on, if it is for this package.
    fn meant_by(&self, written: &str, package: &Package) -> Option<Vec<String>> {
        let own = |name: &str| self.implied_by(name).map(|_| vec![name.to_owned()]);
        let Some((owner, feature)) = written.split_once('/') else { return own(written) };
        let dependencies =
            package.dependencies(&["dependencies", "build-dependencies", "dev-dependencies"]);
        if optional_dependencies(package).contains(&owner) {
            Some(vec![owner.to_owned()])
        } else if dependencies.iter().any(|(name, _)| *name == owner.trim_end_matches('?')) {
            Some(Vec::new())
        } else {
            own(feature).filter(|_| owner == package.field("name"))
        }
    }

    fn unknown(&self, name: &str, at: Span) -> Problem {
        let known: Vec<&str> = self.declared.iter().map(|(name, _)| name.as_str()).collect();
        Problem::new(format!("the package has no feature `{name}`"), at)
            .suggest(name, &known)
            .or_kind(DiagnosticKind::Manifest)
    }

    pub(crate) fn check(&self, required: &[Located<String>]) -> Result<()> {
        match required.iter().find(|name| self.implied_by(&name.value).is_none()) {
            Some(name) => Err(self.unknown(&name.value, name.span)),
            None => Ok(()),
        }
    }

    /// Those of `required` that are off.
    pub(crate) fn missing(&self, required: &[Located<String>]) -> Vec<String> {
        required
            .iter()
            .map(|name| name.value.clone())
            .filter(|name| !self.on.contains(name))
            .collect()
    }

    /// What templates see as `cargo_features`.
    pub(crate) fn value(&self) -> Value {
        Value::list(
            self.on.iter().map(|name| Value::string(name, Span::NONE)).collect(),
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
