//! Handles `textDocument/hover`: the values of a name, or the documentation of a built-in or a key.

use super::markup::{builtin_documentation, markup_content};
use crate::lsp::documents::Cursor;
use crate::lsp::manifest::context::{ManifestContext, TomlElement, is_bare_key_character};
use crate::lsp::manifest::keys::find_key;
use crate::lsp::names::ResolvedName;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::jinja::{MacroSource, macro_source};
use crate::lsp::template::{Resolution, Samples, TemplateView, resolve_name};
use gen_lsp_types::{Contents, Hover};
use mist_base::language::ValueSample;
use mist_core::ide::declares_field;
use mist_jinja::glossary::BuiltinDoc;

const MAX_VALUES_SHOWN: usize = 5;

pub(super) fn hover(cursor: &Cursor, snapshot: &Snapshot) -> Option<Hover> {
    let markdown = match describe_manifest_key(cursor, snapshot) {
        Some(description) => description.to_owned(),
        None => describe_name(cursor, snapshot)?,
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

/// The hover text for the name at the cursor in a template or an expression.
fn describe_name(cursor: &Cursor, snapshot: &Snapshot) -> Option<String> {
    let templates = TemplateView::all_at(cursor, snapshot);
    let description = best_resolution(&templates).map(|(template, resolution)| match resolution {
        Resolution::Template { description, .. } => description,
        Resolution::Data(samples) => describe_data(&samples),
        Resolution::Expression { builtins, values } => {
            describe_expression(&builtins, &values, template)
        }
    });
    let sections: Vec<String> = describe_type(&templates).into_iter().chain(description).collect();
    (!sections.is_empty()).then(|| sections.join("\n\n"))
}

/// The type that a schema declares for the field at the cursor.
fn describe_type(templates: &[TemplateView]) -> Option<String> {
    let TemplateView { cursor, snapshot, .. } = templates.first()?;
    // Resolving a name runs the groups again, which is only worth it for the name of a field.
    let is_declared = |name: &str| {
        templates.iter().any(|template| declares_field(&snapshot.project(template.manifest), name))
    };
    let resolved = ResolvedName::at_if(cursor, snapshot, is_declared)?;
    let declared = resolved.items.iter().find_map(|found| found.item.declared_type.as_ref())?;
    Some(format!("`{}: {declared}`", resolved.name))
}

/// Resolves the name at the cursor in each group until one has values for it. A group that never
/// evaluated the name can only give a built-in's documentation, which is the last resort.
fn best_resolution<'t, 'a>(
    templates: &'t [TemplateView<'a>],
) -> Option<(&'t TemplateView<'a>, Resolution)> {
    let mut without_values = None;
    for template in templates {
        let Some(resolution) = resolve_name(template) else { continue };
        if !matches!(&resolution, Resolution::Expression { values, .. } if values.is_empty()) {
            return Some((template, resolution));
        }
        without_values = Some((template, resolution));
    }
    without_values
}

/// The hover text for a name in a MiST template: its first values, or a list's first items.
fn describe_data(samples: &Samples) -> String {
    let items = samples.items();
    let (heading, shown) = match samples.data().find_map(|list| Some(list.items()?.len())) {
        Some(length) if !items.is_empty() => (format!("A list of {length}:\n\n"), &items),
        _ => (String::new(), samples),
    };
    let values: Vec<String> = shown.summaries().take(MAX_VALUES_SHOWN + 1).collect();
    let location = shown.data().find_map(|data| data.location());
    heading + &format_values(&values, location.as_ref())
}

/// The hover text for an expression: the documentation of the built-ins or macros that it names,
/// followed by the values that it had.
fn describe_expression(
    builtins: &[BuiltinDoc],
    values: &[ValueSample],
    template: &TemplateView,
) -> String {
    let mut sections: Vec<String> = builtins
        .iter()
        .map(|doc| format!("`{}`\n\n{}", doc.signature, builtin_documentation(doc)))
        .collect();
    let (macros, values): (Vec<&ValueSample>, Vec<&ValueSample>) =
        values.iter().partition(|value| value.is_macro);
    for ValueSample { text: signature, location, .. } in macros {
        let in_file = location.as_ref().map(|location| format!(" in `{}`", location.path()));
        let source = location.as_ref().and_then(|location| macro_source(template, location));
        let MacroSource { signature, comment } =
            source.unwrap_or(MacroSource { signature: signature.clone(), comment: None });
        sections.push(format!("The macro `{signature}`{}", in_file.unwrap_or_default()));
        sections.extend(comment);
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
