//! The names in a Jinja tag. What they stand for is learnt by running the group.

#[path = "../handlers/completion/jinja.rs"]
mod completion;
#[path = "../handlers/symbols.rs"]
mod structure;

pub(super) use completion::complete;
pub(super) use structure::{folds, symbols};

use super::{Meaning, Syntax, Template};
use crate::lsp::documents::{Locator, path_of};
use gen_lsp_types::Location;
use mist_base::input::real_path;
use mist_base::language::{Recorded, Sample};
use mist_core::ide::recorded;
use mist_core::project::Evaluation;
use mist_jinja::editor::{self, Tag, Token};
use mist_jinja::glossary::{self, BuiltinDoc, Use};

const KEYWORDS: &str = "and or not in is if else for as import with without context true false none True False None recursive";

fn markers(template: &Template) -> Vec<String> {
    match template.syntax {
        Syntax::Prelude => glossary::MARKERS.map(str::to_owned).into(),
        _ => template.outline.markers().to_vec(),
    }
}

fn tags_of<'t>(template: &'t Template) -> Vec<Tag<'t>> {
    let text = template.text();
    match template.syntax {
        Syntax::JinjaExpression => {
            vec![editor::expression(text, template.start, template.closing_quote())]
        }
        _ => editor::tags(text, template.start, &markers(template)),
    }
}

fn tag_at<'t>(template: &'t Template) -> Option<Tag<'t>> {
    let offset = template.cursor.offset;
    tags_of(template).into_iter().find(|tag| tag.inside.start <= offset && offset <= tag.inside.end)
}

fn recording(evaluation: &Evaluation) -> Option<&Recorded> {
    evaluation.groups().first().map(recorded)
}

/// Whether what follows `before` in `tag` names a template.
fn names_a_template(tag: &Tag, before: &[Token]) -> bool {
    let is_named = |word: &Token| matches!(word.text, "include" | "import" | "from" | "extends");
    tag.is_block
        && before.split_first().is_some_and(|(first, rest)| {
            is_named(first) && rest.iter().all(|token| !token.is_word())
        })
}

/// How the word after `before` is used, if it can be a built-in.
fn use_after(tag: &Tag, before: &[Token]) -> Use {
    match before {
        [.., last] if last.text == "|" => Use::Filter,
        [only] if tag.is_block && only.text == "filter" => Use::Filter,
        [.., last] if last.text == "is" => Use::Test,
        [.., is, not] if is.text == "is" && not.text == "not" => Use::Test,
        [.., last] if last.text == "." => Use::Method,
        _ => Use::Function,
    }
}

fn values_at(template: &Template, evaluation: &Evaluation, offset: usize) -> Vec<Sample> {
    let file = real_path(&template.cursor.path);
    let is_it =
        |name: &str| real_path(&template.manifest.path.with_file_name("").join(name)) == file;
    let (line, column) = template.cursor.file.text.line_and_column(offset);
    recording(evaluation).map_or(Vec::new(), |recording| recording.at(&is_it, line, column))
}

/// The position of the name or the text at `offset`.
fn word_at(tag: &Tag, offset: usize) -> Option<usize> {
    let tokens = &tag.tokens;
    let is_name = |token: &Token| token.is_word() || token.string().is_some();
    tokens
        .iter()
        .rposition(|token| is_name(token) && token.start <= offset && offset <= token.end())
}

/// For the name of an argument, the position of what is called.
fn callee_of_argument(tokens: &[Token], at: usize) -> Option<usize> {
    let is_assigned = tokens.get(at + 1)?.text == "=";
    editor::open_brackets(&tokens[..at]).pop().filter(|_| is_assigned)?.checked_sub(1)
}

pub(super) fn meaning(template: &Template) -> Option<Meaning> {
    let tag = tag_at(template)?;
    let tokens = &tag.tokens;
    let mut at = word_at(&tag, template.cursor.offset)?;
    if let Some(name) = tokens[at].string() {
        if names_a_template(&tag, &tokens[..at]) {
            return named_template(template, name);
        }
        // A key in brackets has the value of the whole.
        at = at.checked_sub(1).filter(|&before| tokens[before].text == "[")?;
    }
    let used_as = use_after(&tag, &tokens[..at]);
    let is_keyword =
        (at == 0 && tag.is_block) || KEYWORDS.split(' ').any(|word| word == tokens[at].text);
    if is_keyword && matches!(used_as, Use::Function) {
        return None;
    }
    let evaluation = template.run(None);
    let mut values = values_at(template, &evaluation, tokens[at].start);
    if let Some(callee) = callee_of_argument(tokens, at)
        .filter(|_| tag.statement().is_none_or(|(word, _)| word != "macro"))
    {
        at = callee;
        values = values_at(template, &evaluation, tokens[at].start);
    }
    let used_as = use_after(&tag, &tokens[..at]);
    let is_called = matches!(used_as, Use::Filter | Use::Test)
        || tokens.get(at + 1).is_some_and(|next| next.text == "(");
    let mut built_in: Vec<BuiltinDoc> = glossary::jinja_builtins(used_as);
    built_in.retain(|doc| {
        doc.name == tokens[at].text && is_called && !values.iter().any(|value| value.is_macro)
    });
    (!built_in.is_empty() || !values.is_empty()).then_some(Meaning::Run { built_in, values })
}

fn named_template(template: &Template, name: &str) -> Option<Meaning> {
    template.named(name).or_else(|| {
        let mut locator = Locator::new(&template.snapshot.documents);
        let file = template
            .outline
            .folders()
            .iter()
            .find_map(|folder| locator.file(&folder.join(name)))?;
        Some(Meaning::Code(file.location(0..0), format!("The template `{name}`")))
    })
}

/// The macro at the cursor, by the place of its name.
pub(super) fn macro_at(template: &Template) -> Option<Location> {
    let Meaning::Run { values, .. } = meaning(template)? else { return None };
    let place = values.into_iter().find(|value| value.is_macro)?.location?;
    Locator::new(&template.snapshot.documents).locate(&template.manifest.path, &place)
}

/// Every word that stood for the macro at `definition` when the group ran.
pub(super) fn macro_uses(template: &Template, definition: &Location) -> Vec<Location> {
    let evaluation = template.run(None);
    let manifest = &template.manifest.path;
    let mut locator = Locator::new(&template.snapshot.documents);
    let mut uses = recording(&evaluation).map_or(Vec::new(), Recorded::macro_uses);
    uses.sort_by_key(|[word, _]| (path_of(manifest, word), word.line(), word.column()));
    let mut found = Vec::new();
    for [word, name] in uses {
        if locator.locate(manifest, &name).as_ref() == Some(definition) {
            found.extend(locator.locate(manifest, &word));
        }
    }
    found
}
