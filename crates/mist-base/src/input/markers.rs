//! Finds a generated region in a hand-written file. It lies between two marker lines, which contain
//! `mist:begin NAME` and `mist:end NAME`.

use std::ops::Range;

const PREFIX: &str = "mist:";

/// Where a region is in its file, and how the lines written into it should be formatted.
pub struct RegionBounds<'t> {
    /// The byte range of the lines between the two markers.
    pub body: Range<usize>,
    /// The indentation of the `mist:begin` line.
    pub indent: &'t str,
    /// The line ending of the `mist:begin` line.
    pub line_ending: &'t str,
}

/// The error for region markers that are missing, duplicated or misplaced.
pub struct MarkerError {
    pub message: String,
    /// The byte range in the file that the error points at.
    pub range: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum MarkerKind {
    Begin,
    End,
}

/// One occurrence of `mist:begin` or `mist:end` that is followed by a name.
#[derive(Clone)]
pub struct RegionMarker<'t> {
    kind: MarkerKind,
    /// The rest of the file, from the region's name on.
    rest: &'t str,
    /// The byte range of `mist:begin` or `mist:end`.
    pub keyword: Range<usize>,
}

impl<'t> RegionMarker<'t> {
    /// Whether this marker belongs to the region `name`. The end of a comment may follow the name
    /// directly, as in `colors-->`.
    fn is_for(&self, name: &str) -> bool {
        let Some(after) = self.rest.strip_prefix(name) else { return false };
        !after.strip_prefix(['-', '.']).unwrap_or(after).starts_with(is_word_char)
    }

    fn name(&self) -> &'t str {
        let end = self.rest.find(|next| !is_word_char(next) && !matches!(next, '-' | '.'));
        self.rest[..end.unwrap_or(self.rest.len())].trim_end_matches(['-', '.'])
    }
}

fn is_word_char(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Returns the markers of all regions in `text`, in order.
pub fn find_all(text: &str) -> Vec<RegionMarker<'_>> {
    let mut markers = Vec::new();
    for (start, _) in text.match_indices(PREFIX) {
        let after = &text[start + PREFIX.len()..];
        let Some(&verb) = ["begin", "end"].iter().find(|verb| after.starts_with(**verb)) else {
            continue;
        };
        let after_keyword = &after[verb.len()..];
        let rest = after_keyword.trim_start_matches([' ', '\t']);
        if rest.len() < after_keyword.len()
            && rest.starts_with(|first: char| !first.is_whitespace())
        {
            let end = start + PREFIX.len() + verb.len();
            let kind = if verb == "begin" { MarkerKind::Begin } else { MarkerKind::End };
            markers.push(RegionMarker { kind, rest, keyword: start..end });
        }
    }
    markers
}

/// Finds the region `name` in `text`. It must have exactly one marker of each kind, on separate
/// lines, and must not overlap another region.
pub fn find_region<'t>(text: &'t str, name: &str) -> Result<RegionBounds<'t>, MarkerError> {
    let markers = find_all(text);
    let error_at = |message: String, marker: &RegionMarker| MarkerError {
        message,
        range: marker.keyword.clone(),
    };
    let unique_marker = |kind: MarkerKind| {
        let mut found = markers.iter().filter(|marker| marker.kind == kind && marker.is_for(name));
        match (found.next(), found.next()) {
            (_, Some(second)) => {
                Err(error_at(format!("this is a duplicate marker of the region `{name}`"), second))
            }
            (first, None) => Ok(first),
        }
    };
    let (begin, end) = match (unique_marker(MarkerKind::Begin)?, unique_marker(MarkerKind::End)?) {
        (None, None) => {
            return Err(MarkerError {
                message: format!("this file has no `mist:begin {name}`"),
                range: 0..0,
            });
        }
        (Some(begin), None) => {
            return Err(error_at(format!("no `mist:end {name}` follows this"), begin));
        }
        (Some(begin), Some(end)) if begin.keyword.start < end.keyword.start => (begin, end),
        (_, Some(end)) => {
            return Err(error_at(format!("no `mist:begin {name}` comes before this"), end));
        }
    };
    let before = markers.partition_point(|marker| marker.keyword.start < begin.keyword.start);
    if markers[before + 1].keyword != end.keyword {
        return Err(error_at(
            format!("this marker is within the region `{name}`"),
            &markers[before + 1],
        ));
    }
    let after = &markers[before + 2..];
    let encloses = |outer: &&RegionMarker| {
        let next = after.iter().find(|later| later.name() == outer.name());
        outer.kind == MarkerKind::Begin && next.is_some_and(|next| next.kind == MarkerKind::End)
    };
    if let Some(outer) = markers[..before].last().filter(encloses) {
        return Err(error_at(
            format!("this marker is within the region `{}`", outer.name()),
            begin,
        ));
    }
    // A file with no LF is taken to end its lines with CR alone, as classic Mac OS did.
    let newline = if text.contains('\n') { '\n' } else { '\r' };
    let line_start = |offset: usize| text[..offset].rfind(newline).map_or(0, |found| found + 1);
    let Some(length) = text[begin.keyword.end..end.keyword.start].find(newline) else {
        return Err(error_at("each marker needs a line of its own".to_owned(), end));
    };
    let start = begin.keyword.end + length + 1;
    let line = text[line_start(begin.keyword.start)..start].trim_start_matches('\u{feff}');
    Ok(RegionBounds {
        body: start..line_start(end.keyword.start),
        indent: &line[..line.len() - line.trim_start_matches([' ', '\t']).len()],
        line_ending: if line.ends_with("\r\n") { "\r\n" } else { &text[start - 1..start] },
    })
}
