//! Explains an `as` with dots. It is one key, which only MiST and a group's `each` look up.

use crate::data::DataEntry;
use crate::manifest::GroupSettings;
use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::input::Session;

/// Warns about each entry of `data` whose name the templates of `group` cannot reach. Jinja never
/// can. The other languages, and the `top_level` entries, which may be meant for another group, get
/// the warning only if the group `has_undefined` names.
pub(super) fn warn_of_dotted_names(
    group: &GroupSettings,
    language: &str,
    top_level: &[DataEntry],
    has_undefined: bool,
    session: &mut Session,
) {
    let entries = match language {
        "mist" => return,
        _ if has_undefined => [top_level, &group.data],
        "jinja" => [&[], &group.data[..]],
        _ => return,
    };
    for entry in entries.into_iter().flatten() {
        let Some(name) = entry.name.as_deref().filter(|name| name.contains('.')) else { continue };
        if group.each.as_ref().is_some_and(|each| each.value.starts_with(name)) {
            continue;
        }
        let plain = name.replace('.', "_");
        let message = format!("`as = \"{name}\"` makes one name with a dot in it, and not a table");
        let help = format!("write `as = \"{plain}\"`, which a `let` can then put in a table");
        let warning = Problem::new(message, entry.path.span).help(help);
        session.warn(warning.or_kind(DiagnosticKind::Data));
    }
}
