//! Finds the name at the cursor in a MiST placeholder, and looks it up in the group's data.

use super::sample::Samples;
use super::view::{Resolution, TemplateView};
use mist_jinja::glossary::{ExampleLanguage, shared_filters};

/// The steps of a MiST chain whose argument is a name from the data.
const STEPS_WITH_NAME_ARGUMENT: [&str; 3] = ["each", "entries", "concat"];
/// How many parts of a dotted name are looked up. No real name has more, and the work grows with
/// the square of their number.
const MAX_NAME_PARTS: usize = 50;

/// The part of a MiST placeholder that the cursor is in.
pub(crate) enum PlaceholderPart {
    /// The name of a value or a template.
    Name {
        /// The byte offset at which the name starts in the document.
        start: usize,
        /// Whether the name opens the placeholder, where a keyword such as `if` is also valid.
        is_first: bool,
    },
    /// A step after a colon, such as a filter.
    Step,
}

/// Whether `character` can be part of the name of a step, such as a filter.
pub(crate) fn is_step_character(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-')
}

/// The part of a placeholder that the cursor is in. Returns `None` outside placeholders, and in an
/// argument that is not a name. The placeholder does not have to be closed yet.
pub(crate) fn placeholder_part(template: &TemplateView) -> Option<PlaceholderPart> {
    let [opening, closing] = template.outline.markers() else { return None };
    let offset = template.cursor.offset;
    let before = &template.text()[template.start..offset];
    let (_, inside) = before.rsplit_once(opening.as_str())?;
    // If the opening and closing markers are the same, every second one closes a placeholder.
    let is_closed = if opening == closing {
        before.matches(opening.as_str()).count() % 2 == 0
    } else {
        inside.contains(closing.as_str())
    };
    if is_closed {
        return None;
    }
    let name_part = |typed: &str, is_first| PlaceholderPart::Name {
        start: offset - typed.trim_start().len(),
        is_first,
    };
    if let Some((call, argument)) =
        inside.rsplit_once('(').filter(|(_, argument)| !argument.contains(')'))
    {
        return STEPS_WITH_NAME_ARGUMENT
            .iter()
            .any(|step| call.trim_end().ends_with(step))
            .then(|| name_part(argument, false));
    }
    if inside.contains(':') {
        return Some(PlaceholderPart::Step);
    }
    let Some(condition) = inside.trim_start().strip_prefix("if ").map(str::trim_start) else {
        return Some(name_part(inside, true));
    };
    Some(name_part(condition.strip_prefix("not ").unwrap_or(condition), false))
}

/// The values that a dotted `name` reaches from `root`. As in MiST itself, the lookup continues
/// into the items of lists. A key can contain dots, so the longest matching key is tried first.
pub(crate) fn look_up(root: Samples, name: &str) -> Samples {
    let parts: Vec<&str> = name.split('.').take(MAX_NAME_PARTS).collect();
    let mut values = root;
    let mut start = 0;
    while start < parts.len() {
        let records = values.flattened();
        let mut fields = (start + 1..=parts.len())
            .rev()
            .map(|end| (records.field(&parts[start..end].join(".")), end));
        // Inside an `entries` step, a table's name can also be followed by `.key` or `.value`.
        let entry_field = || (records.entries().field(parts[start]), start + 1);
        (values, start) = fields.find(|(field, _)| !field.is_empty()).unwrap_or_else(entry_field);
    }
    values
}

/// Resolves the step at the cursor to the built-in filter of that name, if there is one.
fn resolve_filter(template: &TemplateView) -> Option<Resolution> {
    let name = &template.text()[template.cursor.word_span(is_step_character)];
    let mut builtins = shared_filters(ExampleLanguage::Mist);
    builtins.retain(|doc| doc.name == name);
    (!builtins.is_empty()).then_some(Resolution::Expression { builtins, values: Vec::new() })
}

/// Resolves the name at the cursor to a template, to values of the data, or to a filter.
pub(super) fn resolve_name(template: &TemplateView) -> Option<Resolution> {
    let PlaceholderPart::Name { start, .. } = placeholder_part(template)? else {
        return resolve_filter(template);
    };
    let text = template.text();
    let offset = template.cursor.offset;
    let after = &text[offset..];
    let closing = template.outline.markers().get(1)?;
    let mut rest_length = after.find([':', ')', '\n', '"']).unwrap_or(after.len());
    rest_length = after[..rest_length].find(closing.as_str()).unwrap_or(rest_length);
    let whole_name = text[start..offset + rest_length].trim();
    // With the cursor on `b` in `a.b.c`, look up `a.b`. If that finds nothing, the dot may be part
    // of a key, so fall back to the whole name.
    let part_end = offset + after[..rest_length].find('.').unwrap_or(rest_length);
    let mut values = look_up(template.root_data(), text[start..part_end].trim());
    if values.is_empty() {
        values = look_up(template.root_data(), whole_name);
    }
    template.resolve_template_name(whole_name).or(Some(Resolution::Data(values)))
}
