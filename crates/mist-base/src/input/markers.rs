//! The markers of a region: lines that hold `mist:begin NAME` and `mist:end NAME`.

use std::ops::Range;

const PREFIX: &str = "mist:";

pub struct RegionBounds<'t> {
    /// The lines between the markers.
    pub inside: Range<usize>,
    /// Of the first marker's line.
    pub indent: &'t str,
    pub line_end: &'t str,
}

pub struct MarkerError {
    pub message: String,
    pub at: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Begin,
    End,
}

#[derive(Clone)]
pub struct Marker<'t> {
    side: Side,
    /// What follows the word, which starts with the name.
    rest: &'t str,
    pub word: Range<usize>,
}

impl<'t> Marker<'t> {
    /// A comment's end may follow the name directly, as in `colors-->`.
    fn is_for(&self, name: &str) -> bool {
        let Some(after) = self.rest.strip_prefix(name) else { return false };
        !after.strip_prefix(['-', '.']).unwrap_or(after).starts_with(is_word)
    }

    fn name(&self) -> &'t str {
        let end = self.rest.find(|next| !is_word(next) && !matches!(next, '-' | '.'));
        self.rest[..end.unwrap_or(self.rest.len())].trim_end_matches(['-', '.'])
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub fn all(text: &str) -> Vec<Marker<'_>> {
    let mut markers = Vec::new();
    for (start, _) in text.match_indices(PREFIX) {
        let after = &text[start + PREFIX.len()..];
        let Some(&word) = ["begin", "end"].iter().find(|word| after.starts_with(**word)) else {
            continue;
        };
        let spaced = &after[word.len()..];
        let rest = spaced.trim_start_matches([' ', '\t']);
        if rest.len() < spaced.len() && rest.starts_with(|first: char| !first.is_whitespace()) {
            let end = start + PREFIX.len() + word.len();
            let side = if word == "begin" { Side::Begin } else { Side::End };
            markers.push(Marker { side, rest, word: start..end });
        }
    }
    markers
}

pub fn find<'t>(text: &'t str, name: &str) -> Result<RegionBounds<'t>, MarkerError> {
    let markers = all(text);
    let fault = |message: String, marker: &Marker| MarkerError { message, at: marker.word.clone() };
    let own = |side: Side| {
        let mut found = markers.iter().filter(|m| m.side == side && m.is_for(name));
        match (found.next(), found.next()) {
            (_, Some(second)) => {
                Err(fault(format!("this marker of `{name}` is the second"), second))
            }
            (first, None) => Ok(first),
        }
    };
    let (begin, end) = match (own(Side::Begin)?, own(Side::End)?) {
        (None, None) => {
            return Err(MarkerError {
                message: format!("this file has no `mist:begin {name}`"),
                at: 0..0,
            });
        }
        (Some(begin), None) => {
            return Err(fault(format!("no `mist:end {name}` follows this"), begin));
        }
        (Some(begin), Some(end)) if begin.word.start < end.word.start => (begin, end),
        (_, Some(end)) => {
            return Err(fault(format!("no `mist:begin {name}` comes before this"), end));
        }
    };
    let before = markers.partition_point(|marker| marker.word.start < begin.word.start);
    if markers[before + 1].word != end.word {
        return Err(fault(
            format!("this marker is within the region `{name}`"),
            &markers[before + 1],
        ));
    }
    let after = &markers[before + 2..];
    let encloses = |outer: &&Marker| {
        let next = after.iter().find(|later| later.name() == outer.name());
        outer.side == Side::Begin && next.is_some_and(|next| next.side == Side::End)
    };
    if let Some(outer) = markers[..before].last().filter(encloses) {
        return Err(fault(format!("this marker is within the region `{}`", outer.name()), begin));
    }
    // Classic Mac OS ended lines with CR alone.
    let newline = if text.contains('\n') { '\n' } else { '\r' };
    let line_start = |offset: usize| text[..offset].rfind(newline).map_or(0, |found| found + 1);
    let Some(length) = text[begin.word.end..end.word.start].find(newline) else {
        return Err(fault("each marker needs a line of its own".to_owned(), end));
    };
    let start = begin.word.end + length + 1;
    let line = text[line_start(begin.word.start)..start].trim_start_matches('\u{feff}');
    Ok(RegionBounds {
        inside: start..line_start(end.word.start),
        indent: &line[..line.len() - line.trim_start_matches([' ', '\t']).len()],
        line_end: if line.ends_with("\r\n") { "\r\n" } else { &text[start - 1..start] },
    })
}
