//! Completion in a Jinja tag.
//!
//! Variables and fields are found by probing: the word at the cursor is replaced with the special
//! name [`COMPLETION_PROBE`], and the group is run. When the evaluator reaches it, it records the
//! variables or fields that are really available there, with their values.

use super::item::{CompletionEdit, CompletionItem, CompletionKind, Completions};
use crate::lsp::documents::FileCache;
use crate::lsp::template::blocks::match_tags;
use crate::lsp::template::jinja::{
    builtin_kind_after, expects_template_name, group_recording, is_identifier, is_keyword, markers,
    tag_at_cursor, tags,
};
use crate::lsp::template::{TemplateSyntax, TemplateView};
use crate::workspace::MANIFEST;
use mist_base::input::{has_extension, is_same_file};
use mist_base::language::{COMPLETION_PROBE, JINJA_EXTENSIONS, ValueSample};
use mist_core::ide::ownership;
use mist_jinja::editor::{self, Tag, Token, TokenKind, is_word_character, open_brackets};
use mist_jinja::glossary::{self, BuiltinUsage};
use std::path::Path;

/// The keywords that can start a `{% … %}` tag, separated by whitespace.
const STATEMENT_KEYWORDS: &str = "for endfor if elif else endif set endset with endwith \
    macro endmacro call endcall filter endfilter include import from extends block endblock \
    raw endraw break continue do return";
/// How many directories below each template directory are searched for templates to include.
const MAX_SEARCHED_DIRS: usize = 2000;

/// The variables or fields that the evaluator found at the probe, each with a sample value.
type ProbedNames = Vec<(String, ValueSample)>;

pub(super) fn complete(template: &TemplateView) -> Option<Completions> {
    let offset = template.cursor.offset;
    let tag = tag_at_cursor(template)?;
    let is_string_around_cursor = |token: &Token| match token.kind {
        TokenKind::String => token.start < offset && offset < token.end(),
        TokenKind::UnclosedString => token.start < offset && offset <= token.end(),
        _ => false,
    };
    if let Some(index) = tag.tokens.iter().position(is_string_around_cursor) {
        return complete_in_string(template, &tag, index);
    }
    let word = template.cursor.word_span(is_word_character);
    let start = word.start.max(tag.inside.start);
    let before = &tag.tokens[..tag.tokens.partition_point(|token| token.start < start)];
    let probe_word = || probe_after(template, &tag, before, COMPLETION_PROBE, Some(word.end));
    let items = match (before, builtin_kind_after(&tag, before)) {
        ([], _) if tag.is_block => statement_items(template, &tag),
        ([from, file, import, ..], _)
            if tag.is_block && from.text == "from" && import.text == "import" =>
        {
            // To list a template's exports, import it as a module and probe that module's fields.
            let [open, close, ..] = &markers(template)[..] else { return None };
            let probe_tags = format!(
                "{open} import {} as {COMPLETION_PROBE}_ {close}{open} do {COMPLETION_PROBE}_.{COMPLETION_PROBE} {close}",
                file.text
            );
            let exports = probe_replacing_tag(template, &tag, &probe_tags);
            probed_items(exports.unwrap_or_default(), is_identifier)
        }
        (_, kind @ (BuiltinUsage::Filter | BuiltinUsage::Test)) => {
            let mut items = builtin_items(kind);
            items.extend(prelude_macro_items(template));
            items
        }
        ([.., dot], BuiltinUsage::Method) => {
            let mut items = probed_items(probe_word().unwrap_or_default(), |_| true);
            // If a field is not an identifier, a subscript like `["unit price"]` replaces the dot.
            for item in items.iter_mut().filter(|item| !is_identifier(&item.label)) {
                let new_text = format!("[{}]", template.string_literal(&item.label));
                item.custom_edit = Some(CompletionEdit { start: dot.start, new_text });
            }
            items
        }
        _ => {
            let is_variable_name = |name: &str| is_identifier(name) && !is_keyword(name);
            let variables = probe_word().or_else(|| {
                probe_replacing_tag(template, &tag, &print_tag(template, COMPLETION_PROBE))
            });
            let mut items = match variables {
                Some(variables) => probed_items(variables, is_variable_name),
                // The run never reached this template, so offer the group's top-level data.
                None => CompletionItem::for_fields(&template.root_data())
                    .into_iter()
                    .filter(|item| is_variable_name(&item.label))
                    .collect(),
            };
            items.extend(builtin_items(BuiltinUsage::Function));
            items
        }
    };
    Some(Completions { start, items })
}

/// The completion items for the keyword of the statement `tag`. The one that ends the innermost open
/// block comes first.
fn statement_items(template: &TemplateView, tag: &Tag) -> Vec<CompletionItem> {
    let mut earlier = tags(template);
    earlier.retain(|other| other.whole.start < tag.whole.start);
    let closing = match_tags(&earlier).open_keyword.map(|keyword| format!("end{keyword}"));
    let others =
        STATEMENT_KEYWORDS.split_whitespace().filter(|word| Some(*word) != closing.as_deref());
    let mut items = CompletionItem::for_labels(
        closing.as_deref().into_iter().chain(others),
        CompletionKind::Keyword,
    );
    items[0].is_preferred = closing.is_some();
    items
}

/// Completes inside the string literal that is the tag's token number `index`. The string can be a
/// template's name, the key of a subscript, or an attribute that is passed to a filter.
fn complete_in_string(template: &TemplateView, tag: &Tag, index: usize) -> Option<Completions> {
    let start = tag.tokens[index].start + 1;
    let typed = &template.text()[start..template.cursor.offset];
    let before = &tag.tokens[..index];
    if expects_template_name(tag, before) {
        return Some(Completions { start, items: template_name_items(template) });
    }
    let needs_no_escapes =
        |name: &str| !name.contains(['"', '\'', '\\']) && !name.contains(char::is_control);
    let bracket = *open_brackets(before).last()?;
    if before[bracket].text == "[" && bracket + 1 == index {
        let fields =
            probe_after(template, tag, &before[..bracket], &format!(".{COMPLETION_PROBE}"), None)?;
        return Some(Completions { start, items: probed_items(fields, needs_no_escapes) });
    }
    // A string argument of a filter most often names an attribute of the filtered items, as in
    // `rows | map(attribute="name")`. Used as a filter, the probe records those attributes.
    let pipe = bracket.checked_sub(2).filter(|&pipe| before[pipe].text == "|")?;
    let (parent, partial) = typed.rsplit_once('.').unwrap_or(("", typed));
    let argument = if parent.is_empty() { String::new() } else { template.string_literal(parent) };
    let fields = probe_after(
        template,
        tag,
        &before[..=pipe],
        &format!("{COMPLETION_PROBE}({argument})"),
        None,
    )?;
    Some(Completions {
        start: template.cursor.offset - partial.len(),
        items: probed_items(fields, |name| needs_no_escapes(name) && !name.contains('.')),
    })
}

/// Runs the group with the text `probe` inserted after the tokens `before` of `tag`. The rest of
/// the tag is dropped, and any open brackets and the tag itself are closed so that it parses.
///
/// If `resume_at` is given, a first attempt keeps the rest of the tag from that byte offset. A
/// comprehension needs this, because it binds its variables after the expression that uses them.
fn probe_after(
    template: &TemplateView,
    tag: &Tag,
    before: &[Token],
    probe: &str,
    resume_at: Option<usize>,
) -> Option<ProbedNames> {
    let text = template.text();
    let prefix_end = before.last().map_or(tag.inside.start, Token::end);
    let mut probe_text = format!("{} {probe}", &text[..prefix_end]);
    let is_closed = tag.whole.end > tag.inside.end
        || (template.syntax == TemplateSyntax::JinjaExpression && tag.inside.end < text.len());
    if let Some(names) = resume_at
        .filter(|_| is_closed)
        .and_then(|resume_at| run_probe(template, format!("{probe_text}{}", &text[resume_at..])))
    {
        return Some(names);
    }
    for index in open_brackets(before).into_iter().rev() {
        probe_text += match before[index].text {
            "(" => ")",
            "[" => "]",
            _ => "}",
        };
    }
    let offset = template.cursor.offset;
    let line_end = text[offset..].find('\n').map_or(text.len(), |length| offset + length);
    probe_text += &match template.syntax {
        _ if is_closed => format!(" {}", &text[tag.inside.end..]),
        TemplateSyntax::JinjaExpression => {
            format!("{}{}", template.closing_quote(), &text[line_end..])
        }
        _ => {
            let markers = markers(template);
            let closing_marker = markers.get(if tag.is_block { 1 } else { 3 })?;
            format!(" {closing_marker}{}", &text[line_end.min(tag.inside.end)..])
        }
    };
    run_probe(template, probe_text)
}

/// Runs the group with the whole of `tag` replaced by `replacement`, which contains the probe.
fn probe_replacing_tag(
    template: &TemplateView,
    tag: &Tag,
    replacement: &str,
) -> Option<ProbedNames> {
    let text = template.text();
    run_probe(template, [&text[..tag.whole.start], replacement, &text[tag.whole.end..]].concat())
}

/// Runs the group with `text` as the cursor's document, and returns the names that were recorded
/// at the probe in it. Returns `None` if the run did not reach the probe.
fn run_probe(template: &TemplateView, text: String) -> Option<ProbedNames> {
    group_recording(&template.evaluate_recording(Some(text)))?.names_at_probe()
}

/// Wraps `expression` in the template's `{{ }}` markers. The value of a `let` key needs none.
fn print_tag(template: &TemplateView, expression: &str) -> String {
    match &markers(template)[..] {
        [_, _, open, close, ..] if template.syntax != TemplateSyntax::JinjaExpression => {
            format!("{open} {expression} {close}")
        }
        _ => expression.to_owned(),
    }
}

/// Converts the probed names that pass `is_valid` to completion items, which show their values.
fn probed_items(names: ProbedNames, is_valid: impl Fn(&str) -> bool) -> Vec<CompletionItem> {
    let item = |(name, sample): (String, ValueSample)| {
        let kind = if sample.is_macro { CompletionKind::Template } else { CompletionKind::Field };
        CompletionItem::new(name, kind, sample.text)
    };
    names.into_iter().filter(|(name, _)| is_valid(name)).map(item).collect()
}

/// The completion items for the built-ins of one kind, except those with names such as `==`.
fn builtin_items(kind: BuiltinUsage) -> Vec<CompletionItem> {
    let docs = glossary::jinja_builtins(kind);
    docs.iter().filter(|doc| is_identifier(doc.name)).map(CompletionItem::for_builtin).collect()
}

/// The completion items for the macros of the group's prelude, which also work as filters and
/// tests.
fn prelude_macro_items(template: &TemplateView) -> Vec<CompletionItem> {
    let path = ownership(&template.outline).prelude.as_ref();
    let prelude = path.and_then(|path| FileCache::new(&template.snapshot.documents).get(path));
    let Some(prelude) = prelude else { return Vec::new() };
    let text = &prelude.text.content;
    let mut items = Vec::new();
    for tag in editor::tags(text, 0, &glossary::MARKERS.map(str::to_owned)) {
        if let Some(("macro", [name, .., last])) = tag.statement() {
            let signature = text[name.start..last.end()].to_owned();
            let label = name.text.to_owned();
            items.push(CompletionItem::new(label, CompletionKind::Template, signature));
        }
    }
    items
}

/// The completion items for the templates that can be included or imported: the group's named
/// templates, and the other template files below its template directories.
fn template_name_items(template: &TemplateView) -> Vec<CompletionItem> {
    let current = &template.cursor.path;
    let mut names: Vec<String> =
        template.outline.templates().map(|(name, _)| name.to_owned()).collect();
    for dir in template.outline.folders() {
        let mut pending_prefixes = vec![String::new()];
        for _ in 0..MAX_SEARCHED_DIRS {
            let Some(prefix) = pending_prefixes.pop() else { break };
            for entry in dir.join(&prefix).read_dir().into_iter().flatten().flatten() {
                let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
                let path = entry.path();
                let is_hidden_or_cache = entry.file_name().as_encoded_bytes().starts_with(b".")
                    || path.join("CACHEDIR.TAG").exists();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) && !is_hidden_or_cache {
                    pending_prefixes.push(name + "/");
                } else if looks_like_template(&path, current) && !is_same_file(&path, current) {
                    names.push(name);
                }
            }
        }
    }
    names.sort();
    CompletionItem::for_labels(names, CompletionKind::Template)
}

/// Whether `path` has a Jinja extension, or the same extension as the template file `current`.
fn looks_like_template(path: &Path, current: &Path) -> bool {
    has_extension(path, JINJA_EXTENSIONS)
        || (path.extension() == current.extension() && !current.ends_with(MANIFEST))
}
