//! The macros that a template defines or imports, and the files that it names.

use super::super::{Meaning, Template};
use super::tags::{self, Tag, arguments};
use crate::commands::lsp::documents::{File, Locator};
use gen_lsp_types::Location;
use std::rc::Rc;

pub(super) struct Macro {
    /// As the template calls it, which may be `module.name`.
    pub name: String,
    pub signature: String,
    pub location: Location,
}

fn file(template: &Template, name: &str) -> Option<Rc<File>> {
    let mut locator = Locator::new(&template.snapshot.documents);
    template.outline.folders().iter().find_map(|folder| locator.file(&folder.join(name)))
}

pub(super) fn named_template(template: &Template, name: &str) -> Option<Meaning> {
    template.named(name).or_else(|| {
        Some(Meaning::Code(file(template, name)?.location(0..0), format!("The template `{name}`")))
    })
}

fn defined(tags: &[Tag], file: &File) -> Vec<Macro> {
    let mut macros = Vec::new();
    for tag in tags {
        if let Some(("macro", [name, .., last])) = tag.statement() {
            let signature = file.text.all[name.start..last.end()].to_owned();
            macros.push(Macro {
                name: name.text.to_owned(),
                signature,
                location: file.location(name.start..name.end()),
            });
        }
    }
    macros
}

pub(super) fn visible(template: &Template, tags: &[Tag]) -> Vec<Macro> {
    let mut macros = defined(tags, &template.cursor.file);
    for tag in tags {
        let Some((word @ ("import" | "from"), [path, _, names @ ..])) = tag.statement() else {
            continue;
        };
        let Some(file) = path.string().and_then(|path| file(template, path)) else { continue };
        for found in defined(&tags::all(&file.text.all, 0, template.outline.markers()), &file) {
            let imported = arguments(names)
                .into_iter()
                .find(|import| import.first().is_some_and(|name| name.text == found.name));
            let name = match (word, names.first(), imported) {
                ("import", Some(module), _) => format!("{}.{}", module.text, found.name),
                (_, _, Some([_, as_word, alias, ..])) if as_word.text == "as" => {
                    alias.text.to_owned()
                }
                (_, _, Some(_)) => found.name.clone(),
                _ => continue,
            };
            macros.push(Macro { name, ..found });
        }
    }
    macros
}
