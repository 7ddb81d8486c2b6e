//! Chooses the data to show for a piece of an output.

use mist_build::Location;
use mist_core::postprocess::{Origin, loop_record, related_data};
use std::collections::{HashMap, HashSet};

/// Returns the data behind `origins`, each location with its origin. The values themselves come
/// first, then the keys that asked for them, and then the loop records of text without data.
pub(crate) fn data_behind(origins: &[Origin]) -> Vec<(&Origin, &Location)> {
    let own = origins.iter().filter_map(|origin| Some((origin, origin.data()?)));
    let related = origins
        .iter()
        .flat_map(|origin| related_data(origin).iter().map(move |location| (origin, location)));
    let mut found: Vec<_> = own.chain(related).collect();
    let mut last_lines = HashMap::new();
    for (_, location) in &found {
        let last = last_lines.entry((location.path(), location.sheet())).or_insert(0);
        *last = location.line().max(*last);
    }
    // A record adds nothing beside one of its own values. The span of a record may cover only its
    // start, so any later value in its file counts as such.
    let is_needed = |record: &Location| {
        last_lines.get(&(record.path(), record.sheet())).is_none_or(|last| *last < record.line())
    };
    let records = origins.iter().filter_map(|origin| Some((origin, loop_record(origin)?)));
    found.extend(records.filter(|(_, record)| is_needed(record)));
    found
}

/// Returns the data behind `origin`, which is one of the origins of an output's `line`. Literal
/// text names its loop's record only if the rest of the line does not.
pub(crate) fn data_within_line<'o>(origin: &'o Origin, line: &'o [Origin]) -> Vec<&'o Location> {
    let origins = if origin.is_literal() { line } else { std::slice::from_ref(origin) };
    let found = data_behind(origins).into_iter();
    let own = found.filter(|(other, _)| other.bytes().contains(&origin.bytes().start));
    own.map(|(_, location)| location).collect()
}

/// Returns the location of the first value on each line of data that `origins` use.
pub(crate) fn first_value_per_line(origins: &[Origin]) -> Vec<Location> {
    let mut seen = HashSet::new();
    let locations = data_behind(origins).into_iter().map(|(_, location)| location);
    locations
        .filter(|data| seen.insert((data.path(), data.sheet(), data.line())))
        .cloned()
        .collect()
}
