//! The filters that all languages share.

mod case;
mod comment;
pub(crate) mod quote;
mod rust_doc;

pub(crate) use comment::cleaned as comment_lines;

use crate::diagnostic::{Problem, Result, Span};
use crate::language::Sink;
use crate::value::Value;
use std::borrow::Cow;
use std::sync::Arc;

pub type Custom = Arc<dyn Fn(&str) -> String + Send + Sync>;

/// A builder's function. Its error is what follows its name in a message, and the data at fault.
pub type Function =
    Arc<dyn Fn(Vec<Value>) -> std::result::Result<Value, (String, Span)> + Send + Sync>;

/// The filtered text, or why there is none.
type Outcome = std::result::Result<String, String>;

#[derive(Clone)]
enum Action {
    Plain(fn(&str) -> String),
    Fallible(fn(&str) -> Outcome),
    /// The function gets one argument for each of the parameters.
    WithArguments {
        parameters: &'static [&'static str],
        function: fn(&str, &[String]) -> Outcome,
    },
    Custom(Custom),
}

/// What an editor says of each built-in filter.
pub(crate) const MEANINGS: [(&str, &str); 17] = [
    ("snake", "As in `http_server`"),
    ("shouty", "As in `HTTP_SERVER`"),
    ("pascal", "As in `HttpServer`"),
    ("camel", "As in `httpServer`"),
    ("kebab", "As in `http-server`"),
    ("upper", "In upper case"),
    ("lower", "In lower case"),
    ("trim", "Without white space at its ends"),
    ("oneline", "Each run of white space as one space"),
    ("rust_ident", "A legal identifier: `r#type`, `self_`, `_2d`"),
    ("rust_str", "A string literal of Rust, with its quotes"),
    ("rust_doc", "`///` lines that rustdoc shows as the text"),
    ("c_str", "A string literal of C, with its quotes"),
    ("json", "A literal of JSON"),
    ("shell", "One word for a POSIX shell"),
    ("html", "With `&`, `<`, `>` and quotes escaped"),
    ("comment", "The prefix before every line"),
];

static BUILT_IN: [(&str, Action); 17] = [
    ("snake", Action::Plain(case::snake)),
    ("shouty", Action::Plain(case::shouty)),
    ("pascal", Action::Plain(case::pascal)),
    ("camel", Action::Plain(case::camel)),
    ("kebab", Action::Plain(case::kebab)),
    ("upper", Action::Plain(str::to_uppercase)),
    ("lower", Action::Plain(str::to_lowercase)),
    ("trim", Action::Plain(|text| text.trim().to_owned())),
    ("oneline", Action::Plain(comment::oneline)),
    ("rust_ident", Action::Plain(quote::rust_ident)),
    ("rust_str", Action::Plain(quote::rust_str)),
    ("rust_doc", Action::Plain(rust_doc::rust_doc)),
    ("c_str", Action::Plain(quote::c_str)),
    ("json", Action::Plain(quote::json)),
    ("shell", Action::Fallible(quote::shell)),
    ("html", Action::Plain(quote::html)),
    (
        "comment",
        Action::WithArguments {
            parameters: &["prefix"],
            function: |text, arguments| comment::comment(text, &arguments[0]),
        },
    ),
];

/// A filter with its arguments.
#[derive(Clone)]
pub(crate) struct Filter {
    action: Action,
    arguments: Vec<String>,
}

impl Filter {
    pub(crate) fn apply(&self, text: &str, at: Span) -> Result<String> {
        self.apply_with(text, &self.arguments, at)
    }

    /// What it takes besides the text.
    pub(crate) fn parameters(&self) -> &'static [&'static str] {
        if let Action::WithArguments { parameters, .. } = self.action { parameters } else { &[] }
    }

    /// There is one of `arguments` for each of the parameters.
    pub(crate) fn apply_with(&self, text: &str, arguments: &[String], at: Span) -> Result<String> {
        let outcome = match &self.action {
            Action::Plain(function) => return Ok(function(text)),
            Action::Custom(function) => return Ok(function(text)),
            Action::Fallible(function) => function(text),
            Action::WithArguments { function, .. } => function(text, arguments),
        };
        outcome.map_err(|message| Problem::new(message, at))
    }
}

/// Applies `filters` in turn, within the size that `sink` allows.
pub(crate) fn apply_all<'t>(
    filters: &[Filter],
    text: &'t str,
    sink: &Sink,
    at: Span,
) -> Result<Cow<'t, str>> {
    let mut text = Cow::Borrowed(text);
    for filter in filters {
        text = filter.apply(&text, at)?.into();
        sink.check_room(text.len(), at)?;
    }
    Ok(text)
}

/// The built-in filters, and the caller's filters and functions, which win.
#[derive(Clone, Default)]
pub struct Filters {
    custom: Vec<(String, Custom)>,
    functions: Vec<(String, Function)>,
}

impl Filters {
    pub fn add(&mut self, name: &str, function: Custom) {
        self.custom.insert(0, (name.to_owned(), function));
    }

    pub fn add_function(&mut self, name: &str, function: Function) {
        self.functions.insert(0, (name.to_owned(), function));
    }

    pub(crate) fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|(known, _)| known == name).map(|(_, function)| function)
    }

    pub(crate) fn function_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in &self.functions {
            names.push(name.as_str());
        }
        names
    }

    /// One that gets its arguments when it is applied.
    pub(crate) fn find(&self, name: &str) -> Option<Filter> {
        Some(Filter { action: self.action(name)?, arguments: Vec::new() })
    }

    pub(crate) fn get(&self, name: &str, at: Span) -> Result<Filter> {
        self.with_arguments(name, Vec::new(), at)
    }

    pub(crate) fn with_arguments(
        &self,
        name: &str,
        arguments: Vec<String>,
        at: Span,
    ) -> Result<Filter> {
        let Some(action) = self.action(name) else {
            let problem = Problem::new(format!("unknown filter `{name}`"), at);
            return Err(problem.suggest(name, &self.names()));
        };
        let parameters = self.parameters(name);
        if parameters.len() == arguments.len() {
            return Ok(Filter { action, arguments });
        }
        let message = match parameters {
            [] => format!("`{name}` takes no argument"),
            _ => format!("`{name}` must be written as `{name}({})`", parameters.join(", ")),
        };
        Err(Problem::new(message, at))
    }

    fn action(&self, name: &str) -> Option<Action> {
        if let Some((_, function)) = self.custom.iter().find(|(known, _)| known == name) {
            return Some(Action::Custom(function.clone()));
        }
        BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, action)| action.clone())
    }

    /// What a filter takes besides the text.
    pub(crate) fn parameters(&self, name: &str) -> &'static [&'static str] {
        self.find(name).map_or(&[], |filter| filter.parameters())
    }

    pub(crate) fn has_custom(&self) -> bool {
        !self.custom.is_empty() || !self.functions.is_empty()
    }

    pub(crate) fn is_custom(&self, name: &str) -> bool {
        self.custom.iter().any(|(known, _)| known == name)
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in &self.custom {
            names.push(name.as_str());
        }
        for (name, _) in &BUILT_IN {
            names.push(name);
        }
        names
    }
}
