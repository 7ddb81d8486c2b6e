//! Finds the name at the cursor in a Jinja tag, and learns its values by running the group.

use super::view::{Resolution, TemplateSyntax, TemplateView};
use crate::lsp::documents::{FileCache, location_path};
use mist_base::input::real_path;
use mist_base::language::{GroupRecording, ValueSample};
use mist_build::Location;
use mist_core::ide::recorded_values;
use mist_core::project::Evaluation;
use mist_jinja::editor::{self, Tag, Token};
use mist_jinja::glossary::{self, BuiltinUsage};

/// The words that have a meaning of their own inside a Jinja tag, separated by spaces.
const KEYWORDS: &str = "and or not in is if else for as import with without context recursive \
    true false none True False None";

pub(crate) fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == word)
}

/// Whether `name` can be written bare or after a dot in Jinja. Any other name needs `["…"]`.
pub(crate) fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_numeric())
        && name.chars().all(|character| character.is_alphanumeric() || character == '_')
}

/// The template's six markers: the opening and closing ones of statements, expressions and
/// comments, in that order.
pub(crate) fn markers(template: &TemplateView) -> Vec<String> {
    match template.syntax {
        TemplateSyntax::JinjaPrelude => glossary::MARKERS.map(str::to_owned).into(),
        _ => template.outline.markers().to_vec(),
    }
}

/// All tags of the template, in order. The expression of a `let` key counts as one tag.
pub(crate) fn tags<'t>(template: &'t TemplateView) -> Vec<Tag<'t>> {
    let text = template.text();
    match template.syntax {
        TemplateSyntax::JinjaExpression => {
            vec![editor::expression(text, template.start, template.closing_quote())]
        }
        _ => editor::tags(text, template.start, &markers(template)),
    }
}

pub(crate) fn tag_at_cursor<'t>(template: &'t TemplateView) -> Option<Tag<'t>> {
    let offset = template.cursor.offset;
    tags(template).into_iter().find(|tag| (tag.inside.start..=tag.inside.end).contains(&offset))
}

/// The expression values that were recorded by [`TemplateView::evaluate_recording`].
pub(crate) fn group_recording(evaluation: &Evaluation) -> Option<&GroupRecording> {
    evaluation.groups().first().map(recorded_values)
}

/// Whether a string that follows the tokens `before` in `tag` is the name of a template, as in
/// `{% include "name" %}`.
pub(crate) fn expects_template_name(tag: &Tag, before: &[Token]) -> bool {
    tag.is_block
        && before.split_first().is_some_and(|(keyword, rest)| {
            matches!(keyword.text, "include" | "import" | "from" | "extends")
                && !rest.iter().any(Token::is_word)
        })
}

/// The kind of built-in that a name would be if it followed the tokens `before` in `tag`.
pub(crate) fn builtin_kind_after(tag: &Tag, before: &[Token]) -> BuiltinUsage {
    match before {
        [.., last] if last.text == "|" => BuiltinUsage::Filter,
        [only] if tag.is_block && only.text == "filter" => BuiltinUsage::Filter,
        [.., last] if last.text == "is" => BuiltinUsage::Test,
        [.., is, not] if is.text == "is" && not.text == "not" => BuiltinUsage::Test,
        [.., last] if last.text == "." => BuiltinUsage::Method,
        _ => BuiltinUsage::Function,
    }
}

/// The values that `evaluation` recorded for the expression whose last name is at byte `offset`.
fn values_at(template: &TemplateView, evaluation: &Evaluation, offset: usize) -> Vec<ValueSample> {
    let path = real_path(&template.cursor.path);
    let manifest_dir = template.manifest.path.with_file_name("");
    let is_cursor_file = |name: &str| real_path(&manifest_dir.join(name)) == path;
    let (line, column) = template.cursor.file.text.line_and_column(offset);
    group_recording(evaluation)
        .map_or(Vec::new(), |recorded| recorded.values_at(&is_cursor_file, line, column))
}

/// The index of the word or string token that touches byte `offset`.
fn name_token_index(tokens: &[Token], offset: usize) -> Option<usize> {
    tokens.iter().rposition(|token| {
        (token.is_word() || token.string().is_some())
            && (token.start..=token.end()).contains(&offset)
    })
}

/// If the token at `index` is the name of a keyword argument, as `b` is in `f(a, b=1)`, returns the
/// index of the name that is being called.
fn callee_of_keyword_argument(tokens: &[Token], index: usize) -> Option<usize> {
    tokens.get(index + 1).filter(|next| next.text == "=")?;
    editor::open_brackets(&tokens[..index]).pop()?.checked_sub(1)
}

/// Resolves the name at the cursor to a template, to a built-in, or to the values that it had when
/// the group ran. A keyword argument resolves to the function or macro that it is passed to.
pub(crate) fn resolve_name(template: &TemplateView) -> Option<Resolution> {
    let tag = tag_at_cursor(template)?;
    let tokens = &tag.tokens;
    let mut index = name_token_index(tokens, template.cursor.offset)?;
    if let Some(name) = tokens[index].string() {
        if expects_template_name(&tag, &tokens[..index]) {
            return resolve_template_path(template, name);
        }
        // The value of a subscript such as `row["key"]` is recorded at its opening bracket.
        index = index.checked_sub(1).filter(|&previous| tokens[previous].text == "[")?;
    }
    // A keyword is still a name after `|`, `is` or `.`, as in `value is none`.
    let is_reserved = (index == 0 && tag.is_block) || is_keyword(tokens[index].text);
    if is_reserved && builtin_kind_after(&tag, &tokens[..index]) == BuiltinUsage::Function {
        return None;
    }
    let defines_macro = tag.statement().is_some_and(|(keyword, _)| keyword == "macro");
    if !defines_macro {
        index = callee_of_keyword_argument(tokens, index).unwrap_or(index);
    }
    let values = values_at(template, &template.evaluate_recording(None), tokens[index].start);
    let kind = builtin_kind_after(&tag, &tokens[..index]);
    let is_called = matches!(kind, BuiltinUsage::Filter | BuiltinUsage::Test)
        || tokens.get(index + 1).is_some_and(|next| next.text == "(");
    let is_macro = values.iter().any(|value| value.is_macro);
    let mut builtins = glossary::jinja_builtins(kind);
    builtins.retain(|doc| doc.name == tokens[index].text && is_called && !is_macro);
    (!builtins.is_empty() || !values.is_empty())
        .then_some(Resolution::Expression { builtins, values })
}

/// Resolves the argument of an `include`, `import`, `from` or `extends` tag: first as one of the
/// group's named templates, and then as a path below its template directories.
fn resolve_template_path(template: &TemplateView, name: &str) -> Option<Resolution> {
    template.resolve_template_name(name).or_else(|| {
        let mut files = FileCache::new(&template.snapshot.documents);
        let file = template.outline.folders().iter().find_map(|dir| files.get(&dir.join(name)))?;
        Some(Resolution::Template {
            location: file.location(0..0),
            description: format!("The template `{name}`"),
        })
    })
}

/// A macro as its template spells it.
pub(crate) struct MacroSource {
    /// Its name and its parameters with their defaults, on one line.
    pub signature: String,
    /// The text of the comments on the lines directly above it.
    pub comment: Option<String>,
}

/// Reads the macro whose name is at `location`.
pub(crate) fn macro_source(template: &TemplateView, location: &Location) -> Option<MacroSource> {
    let path = location_path(&template.manifest.path, location);
    let file = FileCache::new(&template.snapshot.documents).get(&path)?;
    let text = &*file.text.content;
    let name_start = file.text.offset_of_line_and_column(location.line(), location.column());
    // The prelude has the default markers, whatever the group's are.
    [markers(template), glossary::MARKERS.map(str::to_owned).into()].iter().find_map(|markers| {
        let [open, .., comment_open, comment_close] = &markers[..] else { return None };
        let tag_start = text[..name_start].rfind(open)?;
        let tag = editor::tags(text, tag_start, markers).into_iter().next()?;
        let ("macro", [name, .., last]) = tag.statement()? else { return None };
        let lines: Vec<&str> = text[name.start..last.end()].lines().map(str::trim).collect();
        let comment = comment_at_end(&text[..tag_start], comment_open, comment_close);
        (name.start == name_start).then(|| MacroSource { signature: lines.join(" "), comment })
    })
}

/// Returns the text of the comments that `text` ends with, each on lines of its own and with no
/// empty line after it.
fn comment_at_end(mut text: &str, open: &str, close: &str) -> Option<String> {
    let mut comments = Vec::new();
    while let Some(rest) = text.trim_end().strip_suffix(close) {
        let Some((before, comment)) = rest.rsplit_once(open) else { break };
        let is_adjacent = text[text.trim_end().len()..].matches('\n').count() <= 1;
        let line_before = before.rsplit('\n').next().unwrap_or_default();
        if !is_adjacent || !line_before.trim().is_empty() {
            break;
        }
        let lines: Vec<&str> =
            comment.trim_matches(['-', '+']).trim().lines().map(str::trim).collect();
        comments.insert(0, lines.join("\n"));
        text = before;
    }
    (!comments.is_empty()).then(|| comments.join("\n"))
}
