//! Regular expressions.

use super::call::{Call, Outcome};
use crate::language::jinja::explain::shortened;
use minijinja::Value;
use regex_lite::Regex;
use std::sync::Arc;

/// Matching costs the text's length times the pattern's, and so many of those take one fuel.
const WORK_A_FUEL: usize = 32;
const MOST_KEPT: usize = 64;

/// The pattern, once the fuel for matching it against the text is paid.
fn pattern(call: &Call) -> Outcome<Arc<Regex>> {
    let spelled = call.text(1)?;
    let work = call.text(0)?.len().saturating_mul(spelled.len());
    call.state.consume_fuel((work / WORK_A_FUEL) as u64)?;
    if let Some(known) = call.session.state().patterns.get(&*spelled) {
        return Ok(known.clone());
    }
    if spelled.contains('\u{8}') {
        let problem = call.problem(r#"has a backspace in its pattern, which Jinja makes of "\b""#);
        return Err(problem.help(r#"for a word's edge, double the backslash: "\\b""#).into());
    }
    call.state.consume_fuel(spelled.len() as u64)?;
    let regex = Regex::new(&spelled).map_err(|error| {
        call.problem(&format!("cannot use the pattern `{}`: {error}", shortened(&spelled)))
    })?;
    let regex = Arc::new(regex);
    let patterns = &mut call.session.state().patterns;
    if patterns.len() == MOST_KEPT {
        patterns.clear();
    }
    patterns.insert(spelled.into_owned(), regex.clone());
    Ok(regex)
}

pub(crate) fn is_matching(call: &mut Call) -> Outcome {
    Ok(Value::from(pattern(call)?.is_match(&call.text(0)?)))
}

pub(crate) fn search(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    let Some(groups) = pattern(call)?.captures(&text) else { return Ok(Value::from(())) };
    let mut texts = Vec::new();
    for group in groups.iter() {
        texts.push(Value::from(group.map(|found| found.as_str())));
    }
    Ok(Value::from(texts))
}

pub(crate) fn find_all(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    parts(call, &mut pattern(call)?.find_iter(&text).map(|found| found.as_str()))
}

pub(crate) fn split(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    parts(call, &mut pattern(call)?.split(&text))
}

fn parts(call: &Call, found: &mut dyn Iterator<Item = &str>) -> Outcome {
    let mut parts = Vec::new();
    for part in found {
        call.state.consume_fuel(1)?;
        parts.push(Value::from(part));
    }
    Ok(Value::from(parts))
}

pub(crate) fn replace(call: &mut Call) -> Outcome {
    let regex = pattern(call)?;
    let text = call.text(0)?;
    let with = call.text(2)?;
    let pieces = replacement(call, &with, &regex)?;
    let mut result = String::with_capacity(text.len());
    let mut copied = 0;
    for groups in regex.captures_iter(&text) {
        let Some(whole) = groups.get(0) else { continue };
        call.state.consume_fuel(pieces.len() as u64)?;
        result.push_str(&text[copied..whole.start()]);
        for piece in &pieces {
            result.push_str(match *piece {
                Piece::Text(text) => text,
                Piece::Group(number) => groups.get(number).map_or("", |group| group.as_str()),
            });
            call.check_room(result.len())?;
        }
        copied = whole.end();
    }
    Ok(Value::from(result + &text[copied..]))
}

enum Piece<'t> {
    Text(&'t str),
    Group(usize),
}

fn replacement<'t>(call: &Call, mut rest: &'t str, regex: &Regex) -> Outcome<Vec<Piece<'t>>> {
    let mut pieces = Vec::new();
    while let Some((before, after)) = rest.split_once('$') {
        pieces.push(Piece::Text(before));
        let is_apart = |character: char| character != '_' && !character.is_ascii_alphanumeric();
        let braced = after.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let (name, later) =
            braced.unwrap_or(after.split_at(after.find(is_apart).unwrap_or(after.len())));
        if name.is_empty() && braced.is_none() {
            pieces.push(Piece::Text("$"));
            rest = later.strip_prefix('$').unwrap_or(later);
            continue;
        }
        let numbered = name.parse().ok().filter(|&number| number < regex.captures_len());
        let named = || regex.capture_names().position(|known| known == Some(name));
        let Some(number) = numbered.or_else(named) else {
            let problem =
                call.problem(&format!("has no group `{}` in its pattern", shortened(name)));
            return Err(problem
                .help("end a group before text as in `${1}_x`; `$$` is a dollar sign")
                .into());
        };
        pieces.push(Piece::Group(number));
        rest = later;
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}
