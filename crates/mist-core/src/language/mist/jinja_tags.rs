//! Warns about a template that is read as MiST, but was written in Jinja. MiST would copy its tags
//! to the output in silence.

use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::span::Source;

/// The statements that a Jinja template is likely to have.
const STATEMENTS: [&str; 10] =
    ["for", "if", "set", "macro", "include", "import", "from", "extends", "block", "raw"];

/// Returns a warning if `template` has a Jinja tag, and no MiST placeholder that opens with
/// `begin_marker`.
pub(super) fn warning(template: &Source, begin_marker: &str) -> Option<Problem> {
    let text = template.text();
    if text.contains(begin_marker) {
        return None;
    }
    let tag =
        text.lines().find_map(|line| find_statement(line).or_else(|| find_expression(line)))?;
    let message = "this looks like a Jinja tag, but the template is read as MiST, where it is text";
    let help = "end the file's name with `.jinja`, or set `language = \"jinja\"` in the group. If \
                the text is meant, set `language = \"mist\"`";
    Some(Problem::new(message, template.span_of(tag)).help(help).or_kind(DiagnosticKind::Template))
}

/// Returns the first tag of `line` between `open` and `close`, and its content.
fn first_tag<'t>(line: &'t str, open: &str, close: &str) -> Option<(&'t str, &'t str)> {
    let rest = &line[line.find(open)?..];
    let (content, _) = rest[open.len()..].split_once(close)?;
    Some((&rest[..open.len() + content.len() + close.len()], content.trim_matches(['-', '+', ' '])))
}

fn find_statement(line: &str) -> Option<&str> {
    let (tag, content) = first_tag(line, "{%", "%}")?;
    STATEMENTS.contains(&content.split(' ').next()?).then_some(tag)
}

/// Finds a tag such as `{{ row.name }}`. Nested blocks of code and the escaped braces of a format
/// string look similar, and are told apart by their other braces and their semicolons.
fn find_expression(line: &str) -> Option<&str> {
    let (tag, content) = first_tag(line, "{{", "}}")?;
    let starts_with_name = content.starts_with(|first: char| first.is_alphabetic() || first == '_');
    (starts_with_name && !content.contains(['{', '}', ';'])).then_some(tag)
}
