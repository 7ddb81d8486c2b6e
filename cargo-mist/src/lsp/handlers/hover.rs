//! Handles `textDocument/hover`: the values of a name, or the documentation of a built-in or a key.

use super::markup::{builtin_documentation, markup_content};
use crate::lsp::documents::Cursor;
use crate::lsp::manifest::context::{ManifestContext, TomlElement, is_bare_key_character};
use crate::lsp::manifest::keys::find_key;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::{Resolution, Samples, TemplateView, resolve_name};
use gen_lsp_types::{Contents, Hover};
use mist_base::language::ValueSample;
use mist_jinja::glossary::BuiltinDoc;

const MAX_VALUES_SHOWN: usize = 5;

pub(super) fn hover(cursor: &Cursor, snapshot: &Snapshot) -> Option<Hover> {
    let markdown = match describe_manifest_key(cursor, snapshot) {
        Some(description) => description.to_owned(),
        None => match best_resolution(&TemplateView::all_at(cursor, snapshot))? {
            Resolution::Template { description, .. } => description,
            Resolution::Data(samples) => describe_data(&samples),
            Resolution::Expression { builtins, values } => describe_expression(&builtins, &values),
        },
    };
    let contents = markup_content(markdown, snapshot.client.supports_markdown_in_hover);
    Some(Hover { contents: Contents::MarkupContent(contents), range: None })
}

/// The documentation of the manifest key under the cursor, or `None` if the cursor is not on one.
fn describe_manifest_key(cursor: &Cursor, snapshot: &Snapshot) -> Option<&'static str> {
    snapshot.manifest_at(&cursor.path)?;
    let word = cursor.word_span(is_bare_key_character);
    let context = ManifestContext::at_end_of(&cursor.text()[..word.start]);
    let key = find_key(&context.key_path, &cursor.text()[word])?;
    (context.element == TomlElement::Key).then_some(key.meaning)
}

/// Resolves the name at the cursor in each group until one has values for it. A group that never
/// evaluated the name can only give a built-in's documentation, which is the last resort.
fn best_resolution(templates: &[TemplateView]) -> Option<Resolution> {
    let mut without_values = None;
    for resolution in templates.iter().filter_map(resolve_name) {
        if !matches!(&resolution, Resolution::Expression { values, .. } if values.is_empty()) {
            return Some(resolution);
        }
        without_values = Some(resolution);
    }
    without_values
}

/// The hover text for a name in a MiST template: its first values, or a list's first items.
fn describe_data(samples: &Samples) -> String {
    let items = samples.items();
    let (heading, shown) =
        if items.is_empty() { ("", samples) } else { ("A list of:\n\n", &items) };
    let values: Vec<String> = shown.summaries().take(MAX_VALUES_SHOWN + 1).collect();
    let location = shown.data().find_map(|data| data.location());
    heading.to_owned() + &format_values(&values, location.as_ref())
}

/// The hover text for an expression: the documentation of the built-ins or macros that it names,
/// followed by the values that it had.
fn describe_expression(builtins: &[BuiltinDoc], values: &[ValueSample]) -> String {
    let mut sections: Vec<String> = builtins
        .iter()
        .map(|doc| format!("`{}`\n\n{}", doc.signature, builtin_documentation(doc)))
        .collect();
    let (macros, values): (Vec<&ValueSample>, Vec<&ValueSample>) =
        values.iter().partition(|value| value.is_macro);
    for ValueSample { text: signature, location, .. } in macros {
        let in_file = location.as_ref().map(|location| format!(" in `{}`", location.path()));
        sections.push(format!("The macro `{signature}`{}", in_file.unwrap_or_default()));
    }
    if !values.is_empty() {
        let heading = if sections.is_empty() { "" } else { "Here it gives:\n\n" };
        let texts: Vec<String> = values.iter().map(|value| value.text.clone()).collect();
        let location = values.iter().find_map(|value| value.location.as_ref());
        sections.push(heading.to_owned() + &format_values(&texts, location));
    }
    sections.join("\n\n")
}

/// Lists the first few values, and says where they come from. They form an indented code block, so
/// that the editor cannot interpret text from the user's data as Markdown.
fn format_values(values: &[String], location: Option<&mist_build::Location>) -> String {
    let mut markdown = String::new();
    for value in values.iter().take(MAX_VALUES_SHOWN) {
        markdown += &format!("    {}\n", value.replace(char::is_control, " "));
    }
    if values.len() > MAX_VALUES_SHOWN {
        markdown += "    …\n";
    }
    if let Some(location) = location {
        let unit = location.sheet().map_or("line".into(), |sheet| format!("sheet `{sheet}`, row"));
        markdown += &format!("\nFrom `{}`, {unit} {}", location.path(), location.line());
    }
    markdown
}
