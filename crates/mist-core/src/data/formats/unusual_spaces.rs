//! Characters that look like a space and are none, as pasted from a web page or a document.

use mist_base::diagnostic::Problem;
use mist_base::span::Source;

pub(crate) fn name(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{202f}' | '\u{2007}' => "no-break space",
        '\u{200b}' | '\u{2060}' | '\u{feff}' => "zero-width space",
        '\u{2000}'..='\u{200a}' | '\u{205f}' | '\u{3000}' => "typographic space",
        _ => return None,
    })
}

pub(crate) fn advice(character: char) -> String {
    let name = name(character).unwrap_or("blank");
    format!("this is a {name} (U+{:04X}); replace it with an ordinary one", character as u32)
}

/// Moves a syntax error to such a character on its line or the one before, outside any text.
pub(crate) fn explain(problem: Problem, source: &Source) -> Problem {
    let text = source.text();
    let Some(before) = text.get(..problem.span().start as usize) else { return problem };
    let earlier = &before[..before.rfind('\n').unwrap_or(0)];
    let start = earlier.rfind('\n').map_or(0, |newline| newline + 1);
    let end = text[before.len()..].find('\n').map_or(text.len(), |length| before.len() + length);
    for line in text[start..end].rsplit('\n') {
        if let Some((offset, blank)) = first_in_syntax(line) {
            let at = source.span_of(&line[offset..offset + blank.len_utf8()]);
            return problem.moved_to(at).help(advice(blank));
        }
    }
    problem
}

fn first_in_syntax(line: &str) -> Option<(usize, char)> {
    let mut quote = None;
    let mut previous = ' ';
    for (offset, character) in line.char_indices() {
        match (quote, character) {
            (None, '#') => return None,
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if character == open && previous != '\\' => quote = None,
            (None, _) if name(character).is_some() => {
                let next = line[offset + character.len_utf8()..].chars().next();
                // Between two words it is a part of unquoted text.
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
