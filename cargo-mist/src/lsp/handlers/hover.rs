//! What a name stands for, in words and as a place.

use super::markup::{builtin_documentation, for_client};
use super::sample::Samples;
use super::{Meaning, Template, manifest_place, templates};
use crate::lsp::documents::{Cursor, Locator};
use crate::lsp::manifest;
use crate::lsp::projects::Snapshot;
use gen_lsp_types::{Contents, Hover, Location};
use mist_base::language::Sample;
use mist_jinja::glossary::BuiltinDoc;

const VALUES_SHOWN: usize = 5;

/// A word that only a built-in explains may have values in another group.
fn best_meaning(templates: &[Template]) -> Option<Meaning> {
    let mut best = None;
    for meaning in templates.iter().filter_map(Template::meaning) {
        if !matches!(&meaning, Meaning::Run { values, .. } if values.is_empty()) {
            return Some(meaning);
        }
        best = Some(meaning);
    }
    best
}

pub(in crate::lsp) fn hover(cursor: &Cursor, snapshot: &Snapshot) -> Option<Hover> {
    let key = manifest_place(cursor, snapshot)
        .and_then(|_| manifest::meaning(&cursor.file.text.all, cursor.offset));
    let value = match key {
        Some(meaning) => meaning.to_owned(),
        None => match best_meaning(&templates(cursor, snapshot))? {
            Meaning::Code(_, description) => description,
            Meaning::Values(samples) => of_data(&samples),
            Meaning::Run { built_in, values } => of_run(&built_in, &values),
        },
    };
    let contents = for_client(value, snapshot.client.reads_markdown);
    Some(Hover { contents: Contents::MarkupContent(contents), range: None })
}

fn of_data(samples: &Samples) -> String {
    let items = samples.items();
    let shown = if items.is_empty() { samples } else { &items };
    let heading = if items.is_empty() { "" } else { "A list of:\n\n" };
    let values: Vec<String> =
        shown.0.iter().take(VALUES_SHOWN + 1).map(|sample| sample.summary()).collect();
    heading.to_owned() + &listing(&values, shown.data().find_map(|data| data.location()).as_ref())
}

fn of_run(built_in: &[BuiltinDoc], values: &[Sample]) -> String {
    let mut parts: Vec<String> = built_in
        .iter()
        .map(|doc| format!("`{}`\n\n{}", doc.signature, builtin_documentation(doc)))
        .collect();
    let (macros, values): (Vec<&Sample>, Vec<&Sample>) =
        values.iter().partition(|value| value.is_macro);
    for found in macros {
        let place =
            found.location.as_ref().map_or(String::new(), |at| format!(" in `{}`", at.path()));
        parts.push(format!("The macro `{}`{place}", found.text));
    }
    if !values.is_empty() {
        let heading = if parts.is_empty() { "" } else { "Here it gives:\n\n" };
        let texts: Vec<String> = values.iter().map(|value| value.text.clone()).collect();
        parts.push(
            heading.to_owned()
                + &listing(&texts, values.iter().find_map(|value| value.location.as_ref())),
        );
    }
    parts.join("\n\n")
}

/// The values are an indented block, in which no text of the data's can be markup.
fn listing(values: &[String], place: Option<&mist_build::Location>) -> String {
    let mut text = String::new();
    for value in values.iter().take(VALUES_SHOWN) {
        text += &format!("    {}\n", value.replace(char::is_control, " "));
    }
    if values.len() > VALUES_SHOWN {
        text += "    …\n";
    }
    if let Some(place) = place {
        text += &format!("\nFrom `{}`, line {}", place.path(), place.line());
    }
    text
}

pub(in crate::lsp) fn definitions(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let mut locator = Locator::new(&snapshot.documents);
    let mut found = Vec::new();
    for template in templates(cursor, snapshot) {
        let mut locate =
            |place: Option<mist_build::Location>| locator.locate(&template.manifest.path, &place?);
        let location = match template.meaning() {
            Some(Meaning::Code(location, _)) => Some(location),
            Some(Meaning::Values(samples)) => locate(
                samples.data().chain(samples.items().data()).find_map(|data| data.location()),
            ),
            Some(Meaning::Run { values, .. }) => {
                locate(values.into_iter().find_map(|value| value.location))
            }
            None => None,
        };
        found.extend(location.filter(|location| !found.contains(location)));
    }
    found
}
