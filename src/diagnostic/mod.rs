//! What went wrong, and where. A [`Problem`] points at spans; a [`Diagnostic`] is its
//! self-contained form, for users.

mod location;
mod report;
mod suggest;

pub use location::Location;
pub use report::{Call, Diagnostic, Error};
pub use suggest::{list, nearest};

use crate::source::{Files, Span, display_name};
use std::path::Path;
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, Problem>;

/// A template, and the place that it was called from.
#[derive(Clone)]
pub struct Frame {
    pub template: Arc<str>,
    pub at: Span,
}

impl Frame {
    pub fn resolve(&self, files: &Files) -> Call {
        Call { template: self.template.to_string(), location: files.locate(self.at) }
    }
}

/// Boxed, so that a `Result` stays small on the paths that succeed.
#[derive(Clone)]
pub struct Problem(Box<Details>);

#[derive(Clone)]
struct Details {
    is_error: bool,
    message: String,
    span: Span,
    /// Innermost first.
    chain: Vec<Frame>,
    help: Option<String>,
}

impl Problem {
    pub fn new(message: impl Into<String>, span: Span) -> Problem {
        let message = message.into();
        Problem(Box::new(Details { is_error: true, message, span, chain: Vec::new(), help: None }))
    }

    pub fn io(verb: &str, path: &Path, error: &std::io::Error, span: Span) -> Problem {
        Problem::new(format!("cannot {verb} `{}`: {error}", display_name(path)), span)
    }

    pub fn feature_off(what: &str, feature: &str, span: Span) -> Problem {
        let version = env!("CARGO_PKG_VERSION");
        Problem::new(format!("{what} needs the `{feature}` feature of mist-build"), span).help(
            format!(
                "in Cargo.toml, under [build-dependencies]: \
             mist-build = {{ version = \"{version}\", features = [\"{feature}\"] }}"
            ),
        )
    }

    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.0.help = Some(help.into());
        self
    }

    /// Helps with the nearest of `known` to `name`, or else with a list of them.
    pub fn suggest(self, name: &str, known: &[&str]) -> Problem {
        match nearest(name, known) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None if known.is_empty() => self,
            None => self.help(format!("the known names are {}", list(known))),
        }
    }

    pub fn warning(mut self) -> Problem {
        self.0.is_error = false;
        self
    }

    pub fn is_error(&self) -> bool {
        self.0.is_error
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    /// Adds the next outer template to the chain.
    pub fn within(mut self, template: &Arc<str>, at: Span) -> Problem {
        self.0.chain.push(Frame { template: template.clone(), at });
        self
    }

    /// Gives a place to a problem that has none.
    pub fn or_at(mut self, span: Span) -> Problem {
        if self.0.span.is_none() {
            self.0.span = span;
        }
        self
    }

    pub fn resolve(&self, files: &Files) -> Diagnostic {
        Diagnostic {
            is_error: self.0.is_error,
            message: self.0.message.clone(),
            location: files.locate(self.0.span).map(Box::new),
            chain: self.0.chain.iter().map(|frame| frame.resolve(files)).collect(),
            help: self.0.help.clone(),
        }
    }
}
