//! Explains syntax errors caused by Unicode spaces that look like an ASCII space, as is common in
//! text pasted from a web page or a document.

use mist_base::diagnostic::Problem;
use mist_base::span::Source;

/// Returns what messages call `character`, if it is an unusual space.
pub(crate) fn name(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{202f}' | '\u{2007}' => "no-break space",
        '\u{200b}' | '\u{2060}' | '\u{feff}' => "zero-width space",
        '\u{2000}'..='\u{200a}' | '\u{205f}' | '\u{3000}' => "typographic space",
        _ => return None,
    })
}

/// Returns the help text for an error caused by the unusual space `character`.
pub(crate) fn help(character: char) -> String {
    let name = name(character).unwrap_or("whitespace character");
    format!("this is a {name} (U+{:04X}); replace it with an ordinary one", character as u32)
}

/// Moves a syntax error to an unusual space on the same or the previous line, and adds help. The
/// error is unchanged if those lines have no such space outside strings and comments.
pub(crate) fn explain(problem: Problem, source: &Source) -> Problem {
    let text = source.text();
    let Some(before) = text.get(..problem.span().start as usize) else { return problem };
    let earlier = &before[..before.rfind('\n').unwrap_or(0)];
    let start = earlier.rfind('\n').map_or(0, |newline| newline + 1);
    let end = text[before.len()..].find('\n').map_or(text.len(), |length| before.len() + length);
    for line in text[start..end].rsplit('\n') {
        if let Some((offset, space)) = find_outside_strings(line) {
            let span = source.span_of(&line[offset..offset + space.len_utf8()]);
            return problem.with_span(span).help(help(space));
        }
    }
    problem
}

/// Finds the first unusual space in `line` that is outside strings and comments, with its offset.
fn find_outside_strings(line: &str) -> Option<(usize, char)> {
    let mut quote = None;
    let mut previous = ' ';
    for (offset, character) in line.char_indices() {
        match (quote, character) {
            (None, '#') => return None,
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if character == open && previous != '\\' => quote = None,
            (None, _) if name(character).is_some() => {
                let next = line[offset + character.len_utf8()..].chars().next();
                // A space between two words belongs to an unquoted string, so it causes no error.
                if !previous.is_alphanumeric() || !next.is_some_and(char::is_alphanumeric) {
                    return Some((offset, character));
                }
            }
            _ => {}
        }
        previous = character;
    }
    None
}
