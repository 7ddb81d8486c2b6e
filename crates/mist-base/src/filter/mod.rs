//! The filters that all languages share.

mod comment;
pub mod quote;
mod rust_doc;

pub use comment::cleaned as comment_lines;

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use crate::value::Value;
use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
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

/// A filter that every language has, with the documentation that the manual and the language
/// server show.
pub struct SharedFilter {
    pub name: &'static str,
    /// Markdown that makes sense without any other filter's description.
    pub description: &'static str,
    /// Each is an input, the filter's arguments and the output. `tests/builtins.rs` runs them all.
    pub examples: &'static [(&'static str, &'static [&'static str], &'static str)],
    action: Action,
}

pub static SHARED_FILTERS: &[SharedFilter] = &[
    SharedFilter {
        name: "snake",
        description: "Converts a string to `snake_case`.",
        examples: &[("HTTPServer error", &[], "http_server_error")],
        action: Action::Plain(str::to_snake_case),
    },
    SharedFilter {
        name: "shouty",
        description: "Converts a string to `SCREAMING_SNAKE_CASE`, as for a Rust constant.",
        examples: &[("httpServer error", &[], "HTTP_SERVER_ERROR")],
        action: Action::Plain(str::to_shouty_snake_case),
    },
    SharedFilter {
        name: "pascal",
        description: "Converts a string to `PascalCase`, as for a Rust type.",
        examples: &[("HTTP server_error", &[], "HttpServerError")],
        action: Action::Plain(str::to_upper_camel_case),
    },
    SharedFilter {
        name: "camel",
        description: "Converts a string to `camelCase`.",
        examples: &[("HTTP server_error", &[], "httpServerError")],
        action: Action::Plain(str::to_lower_camel_case),
    },
    SharedFilter {
        name: "kebab",
        description: "Converts a string to `kebab-case`.",
        examples: &[("HTTPServer error", &[], "http-server-error")],
        action: Action::Plain(str::to_kebab_case),
    },
    SharedFilter {
        name: "upper",
        description: "Converts a string to uppercase.",
        examples: &[("Café au lait", &[], "CAFÉ AU LAIT")],
        action: Action::Plain(str::to_uppercase),
    },
    SharedFilter {
        name: "lower",
        description: "Converts a string to lowercase.",
        examples: &[("CAFÉ Au Lait", &[], "café au lait")],
        action: Action::Plain(str::to_lowercase),
    },
    SharedFilter {
        name: "trim",
        description: "Removes whitespace from both ends of a string.",
        examples: &[(" a b\n", &[], "a b")],
        action: Action::Plain(|text| text.trim().to_owned()),
    },
    SharedFilter {
        name: "oneline",
        description: "Replaces each run of whitespace, including newlines, with one space, so \
            that a string fits in a line comment.",
        examples: &[("a\n  b", &[], "a b")],
        action: Action::Plain(comment::oneline),
    },
    SharedFilter {
        name: "rust_ident",
        description: "Makes a string a valid Rust identifier. A keyword becomes a raw \
            identifier, or gets a trailing underscore if it cannot be one. An invalid character \
            becomes an underscore, and a leading digit gets one before it.",
        examples: &[
            ("type", &[], "r#type"),
            ("self", &[], "self_"),
            ("2d-point", &[], "_2d_point"),
        ],
        action: Action::Plain(quote::rust_ident),
    },
    SharedFilter {
        name: "rust_str",
        description: "Writes a string as a Rust string literal, including the quotes.",
        examples: &[(r#"a "b""#, &[], r#""a \"b\"""#)],
        action: Action::Plain(quote::rust_str),
    },
    SharedFilter {
        name: "rust_doc",
        description: "Writes a string as `///` lines with no final newline, or nothing if it is \
            empty. Any string compiles, and code in it is fenced as `text`, so rustdoc runs none \
            of it. The indentation that the string had in its file is dropped, and `[7:0]`, \
            `Vec<T>` and bare URLs show as written.",
        examples: &[("Bits [7:0]\nof it", &[], "/// Bits \\[7:0\\]\n/// of it")],
        action: Action::Plain(rust_doc::rust_doc),
    },
    SharedFilter {
        name: "c_str",
        description: "Writes a string as a C string literal, including the quotes.",
        examples: &[("a\x01", &[], r#""a\001""#)],
        action: Action::Plain(quote::c_str),
    },
    SharedFilter {
        name: "json",
        description: "Writes a string as a JSON string, including the quotes.",
        examples: &[("a\x01", &[], r#""a\u0001""#)],
        action: Action::Plain(quote::json),
    },
    SharedFilter {
        name: "shell",
        description: "Quotes a string as one word for a POSIX shell. A NUL character is an \
            error.",
        examples: &[("it's $5", &[], r"'it'\''s $5'")],
        action: Action::Fallible(quote::shell),
    },
    SharedFilter {
        name: "html",
        description: "Replaces `&`, `<`, `>`, `\"` and `'` in a string with HTML entities.",
        examples: &[("<a & b>", &[], "&lt;a &amp; b&gt;")],
        action: Action::Plain(quote::html),
    },
    SharedFilter {
        name: "comment",
        description: "Puts `prefix` before every line of a string, with no whitespace at the \
            end of a line and no final newline. Only MiST and Jinja can pass the argument.",
        examples: &[("a\n\nb\n", &["// "], "// a\n//\n// b")],
        action: Action::WithArguments {
            parameters: &["prefix"],
            function: |text, arguments| comment::comment(text, &arguments[0]),
        },
    },
];

/// A filter with its arguments.
#[derive(Clone)]
pub struct Filter {
    action: Action,
    arguments: Vec<String>,
}

impl Filter {
    pub fn apply(&self, text: &str, at: Span) -> Result<String> {
        self.apply_with(text, &self.arguments, at)
    }

    /// What it takes besides the text.
    pub fn parameters(&self) -> &'static [&'static str] {
        if let Action::WithArguments { parameters, .. } = self.action { parameters } else { &[] }
    }

    /// There is one of `arguments` for each of the parameters.
    pub fn apply_with(&self, text: &str, arguments: &[String], at: Span) -> Result<String> {
        let outcome = match &self.action {
            Action::Plain(function) => return Ok(function(text)),
            Action::Custom(function) => return Ok(function(text)),
            Action::Fallible(function) => function(text),
            Action::WithArguments { function, .. } => function(text, arguments),
        };
        outcome.map_err(|message| Problem::new(message, at))
    }
}

/// An output with a size limit. Filters can multiply the length of a string, so a chain of them is
/// checked against the limit after each one.
pub trait SizeLimited {
    /// Fails at `at` if `additional` more bytes would exceed the limit.
    fn check_additional(&self, additional: usize, at: Span) -> Result<()>;
}

/// Applies `filters` in turn, within the size that `sink` allows.
pub fn apply_all<'t>(
    filters: &[Filter],
    text: &'t str,
    output: &dyn SizeLimited,
    at: Span,
) -> Result<Cow<'t, str>> {
    let mut text = Cow::Borrowed(text);
    for filter in filters {
        text = filter.apply(&text, at)?.into();
        output.check_additional(text.len(), at)?;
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

    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|(known, _)| known == name).map(|(_, function)| function)
    }

    pub fn function_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in &self.functions {
            names.push(name.as_str());
        }
        names
    }

    /// One that gets its arguments when it is applied.
    pub fn find(&self, name: &str) -> Option<Filter> {
        Some(Filter { action: self.action(name)?, arguments: Vec::new() })
    }

    pub fn get(&self, name: &str, at: Span) -> Result<Filter> {
        self.with_arguments(name, Vec::new(), at)
    }

    pub fn with_arguments(&self, name: &str, arguments: Vec<String>, at: Span) -> Result<Filter> {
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
        SHARED_FILTERS.iter().find(|filter| filter.name == name).map(|filter| filter.action.clone())
    }

    /// What a filter takes besides the text.
    pub fn parameters(&self, name: &str) -> &'static [&'static str] {
        self.find(name).map_or(&[], |filter| filter.parameters())
    }

    pub fn has_custom(&self) -> bool {
        !self.custom.is_empty() || !self.functions.is_empty()
    }

    pub fn is_custom(&self, name: &str) -> bool {
        self.custom.iter().any(|(known, _)| known == name)
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (name, _) in &self.custom {
            names.push(name.as_str());
        }
        for filter in SHARED_FILTERS {
            names.push(filter.name);
        }
        names
    }
}
