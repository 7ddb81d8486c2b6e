//! Advice for a mistyped word, and for habits from Jinja2 and Tera that MiniJinja lacks.

use super::explain::Site;
use super::filters;
use super::session::Session;
use crate::diagnostic::nearest;
use minijinja::ErrorKind;

const STATEMENTS: &str = "autoescape block break call continue do elif else endblock endcall \
    endfilter endfor endif endmacro endraw endset endwith extends filter for from if import \
    include macro raw set with";
const TESTS: &str = "boolean defined divisibleby endingwith eq equalto even false filter float ge \
    gt in integer iterable le lower lt mapping matching ne none number odd sameas sequence \
    startingwith string test true undefined upper";
const FUNCTIONS: &str = "dict fail namespace range warn";
const METHODS: &str = "capitalize count endswith find format get isalnum isalpha isascii isdigit \
    islower isnumeric isspace isupper items join keys lower lstrip removeprefix removesuffix \
    replace rfind rstrip split splitlines startswith strip title upper values";
const CHANGING_METHODS: &str = "add append clear extend insert pop push remove setdefault update";

#[derive(Default)]
pub(crate) struct Advice<'a> {
    /// In place of MiniJinja's.
    pub message: Option<String>,
    /// The word at fault.
    pub word: Option<&'a str>,
    pub help: Option<String>,
}

pub(crate) fn advise<'a>(
    kind: ErrorKind,
    detail: &'a str,
    site: Option<&Site>,
    session: &Session,
) -> Advice<'a> {
    let subject = detail.strip_suffix(" is unknown").unwrap_or(detail);
    let word = subject.rsplit(' ').next().unwrap_or_default();
    let tag = site.map_or("", Site::tag_text);
    let help = |text: &str| Advice { help: Some(text.to_owned()), ..Advice::default() };
    match kind {
        _ if detail.is_empty() => Advice::default(),
        ErrorKind::UnknownFilter => {
            unknown("filter", word, &filters::names(&session.filters).join(" "))
        }
        ErrorKind::UnknownTest => unknown("test", word, TESTS),
        ErrorKind::UnknownFunction => unknown("function or macro", word, FUNCTIONS),
        ErrorKind::UnknownMethod if CHANGING_METHODS.split(' ').any(|name| name == word) => {
            Advice {
                word: Some(word),
                ..help(
                    "lists and tables cannot be changed; collect in a namespace: `set found = \
                 namespace(items=[])`, then `set found.items = found.items + [item]`",
                )
            }
        }
        ErrorKind::UnknownMethod => Advice { message: None, ..unknown("method", word, METHODS) },
        ErrorKind::CannotUnpack => {
            help("for a table's keys and values, write `for key, value in table | items`")
        }
        ErrorKind::InvalidOperation
            if detail.contains("% operator") && detail.contains("types string") =>
        {
            help(r#"format with the filter, as in `"%04x" | format(n)`"#)
        }
        ErrorKind::InvalidOperation
            if detail.contains("operator on unsupported types") && detail.contains("string") =>
        {
            help("join text with `~`, or make it a number with `| number`")
        }
        ErrorKind::InvalidOperation if detail.contains("state went away") => {
            help("the expression of `apply` or `sort_by` cannot call a macro; use a loop")
        }
        ErrorKind::SyntaxError if detail.starts_with("unknown statement") => {
            unknown("statement", word, STATEMENTS)
        }
        ErrorKind::SyntaxError if tag.starts_with("{{{") => {
            help(r"keep a brace of the text apart with a trimmed blank: `'\u{ {{- x -}} }'`")
        }
        ErrorKind::SyntaxError => syntax(tag),
        _ => Advice::default(),
    }
}

fn unknown<'a>(what: &str, word: &'a str, known: &str) -> Advice<'a> {
    let near = nearest(word, &known.split(' ').collect::<Vec<_>>());
    Advice {
        message: Some(format!("unknown {what} `{word}`")),
        word: Some(word),
        help: near.map(|near| format!("did you mean `{near}`?")),
    }
}

fn syntax(tag: &str) -> Advice<'static> {
    let is_apart = |character: char| character != '_' && !character.is_alphanumeric();
    let help = if let Some((before, after)) = tag.split_once("::") {
        let module = before.rsplit(is_apart).next().unwrap_or_default();
        let name = after.split(is_apart).next().unwrap_or_default();
        Some(match module {
            "self" => format!("call a macro of this template by its name alone: `{name}(…)`"),
            _ => format!("call an imported macro with a dot: `{module}.{name}(…)`"),
        })
    } else if tag.contains("&&") || tag.contains("||") {
        Some("the logical operators are `and`, `or` and `not`".to_owned())
    } else if tag.starts_with("{{") && tag[2..].trim_start().starts_with(['}', ':']) {
        Some("to print braces, put them in `{% raw %}…{% endraw %}`, or set `markers`".to_owned())
    } else {
        None
    };
    Advice { help, ..Advice::default() }
}
