//! The string filters that all template languages share, and the registry of custom ones.

mod acronyms;
mod comment;
mod other_names;
pub mod quote;
mod rust_doc;

pub use acronyms::Acronyms;
pub use comment::sanitise_comment_text;
pub use other_names::{closest_filter, suggest_filter};

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use crate::value::Value;
use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use std::borrow::Cow;
use std::sync::Arc;

/// A string filter that a build script has registered.
pub type CustomFilter = Arc<dyn Fn(&str) -> String + Send + Sync>;

/// A custom filter that can fail, as one does that is replayed from the record of a build.
pub type FallibleFilter = Arc<dyn Fn(&str) -> FilterResult + Send + Sync>;

/// A function that a build script has registered. Its error holds the text that follows the
/// function's name in the message, and the span of the offending data.
pub type CustomFunction =
    Arc<dyn Fn(Vec<Value>) -> std::result::Result<Value, (String, Span)> + Send + Sync>;

/// A filter's output, or its error message.
type FilterResult = std::result::Result<String, String>;

/// The function behind a filter, by its signature.
#[derive(Clone)]
enum FilterFunction {
    Plain(fn(&str) -> String),
    /// A conversion of case, which takes the manifest's acronyms as one word each.
    Case(fn(&str) -> String),
    Fallible(fn(&str) -> FilterResult),
    /// A filter whose `function` receives one argument for each name in `parameters`.
    WithArguments {
        parameters: &'static [&'static str],
        function: fn(&str, &[String]) -> FilterResult,
    },
    Custom(FallibleFilter),
}

/// A filter that every language has, with the documentation that the manual and the language
/// server show.
pub struct SharedFilter {
    pub name: &'static str,
    /// The filter's description in Markdown, which must make sense without any other filter's.
    pub description: &'static str,
    /// Examples as (input, arguments, output). `tests/builtins.rs` runs them all.
    pub examples: &'static [(&'static str, &'static [&'static str], &'static str)],
    implementation: FilterFunction,
}

pub static SHARED_FILTERS: &[SharedFilter] = &[
    SharedFilter {
        name: "snake",
        description: "Converts a string to `snake_case`.",
        examples: &[("HTTPServer error", &[], "http_server_error")],
        implementation: FilterFunction::Case(str::to_snake_case),
    },
    SharedFilter {
        name: "shouty",
        description: "Converts a string to `SCREAMING_SNAKE_CASE`, as for a Rust constant.",
        examples: &[("httpServer error", &[], "HTTP_SERVER_ERROR")],
        implementation: FilterFunction::Case(str::to_shouty_snake_case),
    },
    SharedFilter {
        name: "pascal",
        description: "Converts a string to `PascalCase`, as for a Rust type.",
        examples: &[("HTTP server_error", &[], "HttpServerError")],
        implementation: FilterFunction::Case(str::to_upper_camel_case),
    },
    SharedFilter {
        name: "camel",
        description: "Converts a string to `camelCase`.",
        examples: &[("HTTP server_error", &[], "httpServerError")],
        implementation: FilterFunction::Case(str::to_lower_camel_case),
    },
    SharedFilter {
        name: "kebab",
        description: "Converts a string to `kebab-case`.",
        examples: &[("HTTPServer error", &[], "http-server-error")],
        implementation: FilterFunction::Case(str::to_kebab_case),
    },
    SharedFilter {
        name: "upper",
        description: "Converts a string to uppercase.",
        examples: &[("Café au lait", &[], "CAFÉ AU LAIT")],
        implementation: FilterFunction::Plain(str::to_uppercase),
    },
    SharedFilter {
        name: "lower",
        description: "Converts a string to lowercase.",
        examples: &[("CAFÉ Au Lait", &[], "café au lait")],
        implementation: FilterFunction::Plain(str::to_lowercase),
    },
    SharedFilter {
        name: "trim",
        description: "Removes whitespace from both ends of a string.",
        examples: &[(" a b\n", &[], "a b")],
        implementation: FilterFunction::Plain(|text| text.trim().to_owned()),
    },
    SharedFilter {
        name: "oneline",
        description: "Replaces each run of whitespace, including newlines, with one space, so \
            that a string fits in a line comment.",
        examples: &[("a\n  b", &[], "a b")],
        implementation: FilterFunction::Plain(comment::oneline),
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
        implementation: FilterFunction::Plain(quote::rust_ident),
    },
    SharedFilter {
        name: "rust_str",
        description: "Writes a string as a Rust string literal, including the quotes.",
        examples: &[(r#"a "b""#, &[], r#""a \"b\"""#)],
        implementation: FilterFunction::Plain(quote::rust_str),
    },
    SharedFilter {
        name: "rust_doc",
        description: "Writes a string as `///` lines with no final newline, or nothing if it is \
            empty. Any string compiles, and code in it is fenced as `text`, so rustdoc runs none \
            of it. The indentation that the string had in its file is dropped, and `[7:0]`, \
            `Vec<T>` and bare URLs show as written.",
        examples: &[("Bits [7:0]\nof it", &[], "/// Bits \\[7:0\\]\n/// of it")],
        implementation: FilterFunction::Plain(rust_doc::rust_doc),
    },
    SharedFilter {
        name: "c_str",
        description: "Writes a string as a C string literal, including the quotes.",
        examples: &[("a\x01", &[], r#""a\001""#)],
        implementation: FilterFunction::Plain(quote::c_str),
    },
    SharedFilter {
        name: "json",
        description: "Writes a string as a JSON string, including the quotes.",
        examples: &[("a\x01", &[], r#""a\u0001""#)],
        implementation: FilterFunction::Plain(quote::json),
    },
    SharedFilter {
        name: "shell",
        description: "Quotes a string as one word for a POSIX shell. A NUL character is an \
            error.",
        examples: &[("it's $5", &[], r"'it'\''s $5'")],
        implementation: FilterFunction::Fallible(quote::shell),
    },
    SharedFilter {
        name: "html",
        description: "Replaces `&`, `<`, `>`, `\"` and `'` in a string with HTML entities.",
        examples: &[("<a & b>", &[], "&lt;a &amp; b&gt;")],
        implementation: FilterFunction::Plain(quote::html),
    },
    SharedFilter {
        name: "comment",
        description: "Puts `prefix` before every line of a string, with no whitespace at the \
            end of a line and no final newline. Only MiST and Jinja can pass the argument.",
        examples: &[("a\n\nb\n", &["// "], "// a\n//\n// b")],
        implementation: FilterFunction::WithArguments {
            parameters: &["prefix"],
            function: |text, arguments| comment::comment(text, &arguments[0]),
        },
    },
];

/// A filter that has been looked up by name, with any arguments that were bound to it.
#[derive(Clone)]
pub struct Filter {
    implementation: FilterFunction,
    arguments: Vec<String>,
    acronyms: Acronyms,
}

impl Filter {
    /// Applies the filter to `text` with its bound arguments. An error points at `at`.
    pub fn apply(&self, text: &str, at: Span) -> Result<String> {
        self.apply_with(text, &self.arguments, at)
    }

    /// Returns the names of the filter's parameters, not counting the input string.
    pub fn parameters(&self) -> &'static [&'static str] {
        if let FilterFunction::WithArguments { parameters, .. } = self.implementation {
            parameters
        } else {
            &[]
        }
    }

    /// Applies the filter to `text` with `arguments`, of which there must be one per parameter.
    pub fn apply_with(&self, text: &str, arguments: &[String], at: Span) -> Result<String> {
        let result = match &self.implementation {
            FilterFunction::Plain(function) => return Ok(function(text)),
            FilterFunction::Case(convert) => return Ok(convert(&self.acronyms.separate(text))),
            FilterFunction::Custom(function) => function(text),
            FilterFunction::Fallible(function) => function(text),
            FilterFunction::WithArguments { function, .. } => function(text, arguments),
        };
        result.map_err(|message| Problem::new(message, at))
    }
}

/// An output with a size limit. Filters can multiply the length of a string, so a chain of them is
/// checked against the limit after each one.
pub trait SizeLimited {
    /// Fails at `at` if `additional` more bytes would exceed the limit.
    fn check_additional(&self, additional: usize, at: Span) -> Result<()>;
}

/// Applies `filters` to `text` in order. Fails if any intermediate result would not fit in
/// `output`.
pub fn apply_filters<'t>(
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

/// Looks up filters and functions by name. Custom filters take precedence over the shared ones, and
/// a later registration over an earlier one.
#[derive(Clone, Default)]
pub struct FilterRegistry {
    custom: Vec<(String, FallibleFilter)>,
    functions: Vec<(String, CustomFunction)>,
    acronyms: Acronyms,
}

impl FilterRegistry {
    /// Makes the case filters take each of `acronyms` as one word.
    pub fn with_acronyms(self, acronyms: &Acronyms) -> FilterRegistry {
        FilterRegistry { acronyms: acronyms.clone(), ..self }
    }

    pub fn add(&mut self, name: &str, function: CustomFilter) {
        self.add_fallible(name, Arc::new(move |text| Ok(function(text))));
    }

    pub fn add_fallible(&mut self, name: &str, function: FallibleFilter) {
        self.custom.insert(0, (name.to_owned(), function));
    }

    pub fn add_function(&mut self, name: &str, function: CustomFunction) {
        self.functions.insert(0, (name.to_owned(), function));
    }

    pub fn function(&self, name: &str) -> Option<&CustomFunction> {
        self.functions.iter().find(|(known, _)| known == name).map(|(_, function)| function)
    }

    pub fn function_names(&self) -> Vec<&str> {
        self.functions.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Looks up a filter without binding arguments. The caller passes them to
    /// [`Filter::apply_with`].
    pub fn find(&self, name: &str) -> Option<Filter> {
        let implementation = self.implementation(name)?;
        Some(Filter { implementation, arguments: Vec::new(), acronyms: self.acronyms.clone() })
    }

    /// Looks up a filter that is used without arguments. Fails if it is unknown or needs arguments.
    pub fn get(&self, name: &str, at: Span) -> Result<Filter> {
        self.with_arguments(name, Vec::new(), at)
    }

    /// Looks up a filter and binds `arguments` to it. Fails if it is unknown or takes a different
    /// number of arguments.
    pub fn with_arguments(&self, name: &str, arguments: Vec<String>, at: Span) -> Result<Filter> {
        let Some(implementation) = self.implementation(name) else {
            let problem = Problem::new(format!("unknown filter `{name}`"), at);
            return Err(suggest_filter(problem, name, &self.names()));
        };
        let parameters = self.parameters(name);
        if parameters.len() == arguments.len() {
            return Ok(Filter { implementation, arguments, acronyms: self.acronyms.clone() });
        }
        let message = match parameters {
            [] => format!("`{name}` takes no argument"),
            _ => format!("`{name}` must be written as `{name}({})`", parameters.join(", ")),
        };
        Err(Problem::new(message, at))
    }

    fn implementation(&self, name: &str) -> Option<FilterFunction> {
        if let Some((_, function)) = self.custom.iter().find(|(known, _)| known == name) {
            return Some(FilterFunction::Custom(function.clone()));
        }
        SHARED_FILTERS
            .iter()
            .find(|filter| filter.name == name)
            .map(|filter| filter.implementation.clone())
    }

    /// Returns the parameter names of the filter `name`, not counting the input string.
    pub fn parameters(&self, name: &str) -> &'static [&'static str] {
        self.find(name).map_or(&[], |filter| filter.parameters())
    }

    /// Whether any custom filter or function is registered.
    pub fn has_custom(&self) -> bool {
        !self.custom.is_empty() || !self.functions.is_empty()
    }

    pub fn is_custom(&self, name: &str) -> bool {
        self.custom.iter().any(|(known, _)| known == name)
    }

    pub fn custom_names(&self) -> Vec<&str> {
        self.custom.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Returns the names of all filters, custom and shared.
    pub fn names(&self) -> Vec<&str> {
        let custom = self.custom.iter().map(|(name, _)| name.as_str());
        custom.chain(SHARED_FILTERS.iter().map(|filter| filter.name)).collect()
    }
}
