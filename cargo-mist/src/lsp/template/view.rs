//! Completion, hover and definition, for the names in templates and in the manifest.

#[path = "../handlers/completion/mod.rs"]
mod completion;
#[path = "../handlers/hover.rs"]
mod description;
#[path = "jinja.rs"]
mod jinja;
#[path = "../handlers/markup.rs"]
mod markup;
#[path = "mist.rs"]
mod mist;
#[path = "sample.rs"]
mod sample;

pub(super) use completion::complete;
pub(super) use description::{definitions, hover};

use super::documents::{Cursor, Locator};
use super::manifest;
use super::manifest::place::{Place, Slot};
use super::offers::{Kind, Offer, Offers};
use super::projects::{Manifest, Snapshot};
use gen_lsp_types::Location;
use mist_base::input::{is_same_file, real_path};
use mist_base::language::Tracing;
use mist_core::ide::{Outline, ownership};
use mist_core::project::{Caller, Evaluation, Project};
use mist_jinja::glossary::BuiltinDoc;
use sample::{Sample, Samples};
use std::path::Path;

/// The completion item for a built-in, with its signature and documentation.
fn builtin_offer(doc: &BuiltinDoc) -> Offer {
    Offer {
        documentation: Some(markup::builtin_documentation(doc)),
        ..Offer::new(doc.name.to_owned(), Kind::Filter, doc.signature.clone())
    }
}

/// What the name at the cursor stands for.
enum Meaning {
    Values(Samples),
    /// The built-ins that have the name, and the values that it had when a Jinja group ran.
    Run {
        built_in: Vec<BuiltinDoc>,
        values: Vec<mist_base::language::Sample>,
    },
    /// A template, with words that describe it.
    Code(Location, String),
}

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Mist,
    Jinja,
    /// The value of a `let`.
    JinjaExpression,
    /// It has Jinja's own markers in every group.
    Prelude,
}

/// A template as one group sees it.
struct Template<'a> {
    cursor: &'a Cursor,
    snapshot: &'a Snapshot,
    manifest: &'a Manifest,
    outline: Outline,
    syntax: Syntax,
    /// Its first byte in the document, which may be the manifest.
    start: usize,
}

impl Template<'_> {
    fn text(&self) -> &str {
        &self.cursor.file.text.all
    }

    /// Within the manifest, the quotes that end the template.
    fn closing_quote(&self) -> &str {
        let before = &self.text()[..self.start];
        let is_long = before.ends_with("\"\"\"") || before.ends_with("'''");
        &before[before.len().saturating_sub(if is_long { 3 } else { 1 })..]
    }

    /// `text` as a literal of Jinja that does not end the manifest's string.
    fn quoted(&self, text: &str) -> String {
        let quote = if self.closing_quote() == "\"" { '\'' } else { '"' };
        format!(
            "{quote}{}{quote}",
            text.replace('\\', "\\\\").replace(quote, &format!("\\{quote}")).replace('\n', "\\n")
        )
    }

    /// The project with only this template's group, and with `text` in place of the document's.
    fn project(&self, text: Option<String>) -> Project {
        let replacement = text.map(|text| (self.cursor.path.as_path(), text.into()));
        let mut project = self.snapshot.project_with_text(self.manifest, replacement);
        let options = &mut project.options;
        options.selection.groups = vec![ownership(&self.outline).group.clone()];
        // Without the build's values, the rest of a `build-only` group can still be run.
        options.selection.caller = Caller::Builder;
        options.programs.skip_formatting = true;
        options.execution.threads = Some(1);
        project
    }

    /// Runs the group and records its values, with `text` in place of the document's.
    fn run(&self, text: Option<String>) -> Evaluation {
        let mut project = self.project(text);
        project.options.tracing = Tracing::Values;
        project.evaluate()
    }

    /// Any file can lie where an include would find it, and few of those are templates.
    fn is_real(&self) -> bool {
        let path = &self.cursor.path;
        let is_read = || {
            self.project(None)
                .evaluate()
                .inputs()
                .files()
                .iter()
                .any(|file| is_same_file(file, path))
        };
        let has_tags =
            || self.outline.markers().iter().step_by(2).any(|marker| self.text().contains(marker));
        ownership(&self.outline).is_named
            || has_jinja_extension(path)
            || self.syntax == Syntax::Mist && path.extension().is_some_and(|end| end == "tpl")
            || (has_tags() && is_read())
    }

    fn roots(&self) -> Samples {
        self.outline.data().iter().cloned().map(Sample::Data).collect()
    }

    fn named(&self, name: &str) -> Option<Meaning> {
        let (_, start) = self.outline.templates().find(|(known, _)| *known == name)?;
        let location = Locator::new(&self.snapshot.documents).locate(&self.manifest.path, start)?;
        Some(Meaning::Code(location, format!("The template in `{}`", start.path())))
    }

    fn offers(&self) -> Option<Offers> {
        if self.syntax == Syntax::Mist { mist::complete(self) } else { jinja::complete(self) }
    }

    fn meaning(&self) -> Option<Meaning> {
        let meaning =
            if self.syntax == Syntax::Mist { mist::meaning(self) } else { jinja::meaning(self) };
        meaning.filter(|meaning| !matches!(meaning, Meaning::Values(samples) if samples.is_empty()))
    }
}

fn manifest_place(cursor: &Cursor, snapshot: &Snapshot) -> Option<Place> {
    snapshot.manifest_at(&cursor.path)?;
    Some(manifest::place::at_end_of(&cursor.file.text.all[..cursor.offset]))
}

/// One for each group that evaluates the text at the cursor.
fn templates<'a>(cursor: &'a Cursor, snapshot: &'a Snapshot) -> Vec<Template<'a>> {
    let place = manifest_place(cursor, snapshot);
    let (group, key, start) = match &place {
        None => (None, "templates", 0),
        Some(Place { keys, slot: Slot::Text(start) }) => match &keys[..] {
            [top, group, key, ..] if top == "groups" && key != "templates" => {
                (Some(group), key.as_str(), *start)
            }
            [top, ..] if top == "let" => (None, "let", *start),
            _ => return Vec::new(),
        },
        Some(_) => return Vec::new(),
    };
    let file = real_path(&cursor.path);
    let mut templates = Vec::new();
    for manifest in &snapshot.manifests {
        let project = group
            .into_iter()
            .fold(snapshot.project(manifest), |project, group| project.only_group(group));
        for outline in mist_core::ide::outlines(&project, &cursor.path) {
            let syntax = match (key, outline.language()) {
                ("let", _) => Syntax::JinjaExpression,
                _ if ownership(&outline).prelude.as_ref() == Some(&file) => Syntax::Prelude,
                ("templates" | "inline" | "output", "mist") => Syntax::Mist,
                ("templates" | "inline" | "output", "jinja") => Syntax::Jinja,
                _ => continue,
            };
            templates.extend(
                Some(Template { cursor, snapshot, manifest, outline, syntax, start })
                    .filter(Template::is_real),
            );
        }
    }
    templates
}

fn has_jinja_extension(path: &Path) -> bool {
    path.extension().is_some_and(|found| {
        ["jinja", "jinja2", "j2"].iter().any(|known| found.eq_ignore_ascii_case(known))
    })
}

/// If the cursor is in Jinja, `name` as it is written in brackets there.
pub(super) fn jinja_subscript(name: &str, cursor: &Cursor, snapshot: &Snapshot) -> Option<String> {
    let all = templates(cursor, snapshot);
    let template = all.iter().find(|template| template.syntax != Syntax::Mist)?;
    Some(format!("[{}]", template.quoted(name)))
}

/// The uses of the macro at the cursor, if there is one.
pub(super) fn macro_uses(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<Location>> {
    let mut all = templates(cursor, snapshot);
    all.retain(|template| template.syntax != Syntax::Mist);
    let definition = all.iter().find_map(jinja::macro_at)?;
    let mut found = Vec::new();
    for location in all.iter().flat_map(|template| jinja::macro_uses(template, &definition)) {
        if !found.contains(&location) {
            found.push(location);
        }
    }
    Some(found)
}

fn jinja_file<'a>(cursor: &'a Cursor, snapshot: &'a Snapshot) -> Option<Template<'a>> {
    templates(cursor, snapshot)
        .into_iter()
        .find(|template| matches!(template.syntax, Syntax::Jinja | Syntax::Prelude))
}

pub(super) fn symbols(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<serde_json::Value>> {
    jinja_file(cursor, snapshot).as_ref().map(jinja::symbols)
}

pub(super) fn folds(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<serde_json::Value>> {
    jinja_file(cursor, snapshot).as_ref().map(jinja::folds)
}
