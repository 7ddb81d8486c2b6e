//! Regular expressions.

use super::call::Call;
use super::splitting::{count_part, parts};
use super::{Builtin, Outcome, filter, test};
use crate::runtime::Builder;
use crate::value::{Entries, Flavour, Form, Value};
use mist_base::diagnostic::{Result, shortened};
use regex_lite::{Match, Regex};
use std::rc::Rc;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "regex_search",
        &["text", "pattern"],
        "Finds the first match of a regular expression in a string. Returns a list of the whole \
         match and its capture groups, with null for a group that did not match, or null if there \
         is no match.",
        &[
            (r#""u8 i16" | regex_search("([ui])(\\d+)(x)?")"#, r#"["u8", "u", "8", none]"#),
            (r#""bool" | regex_search("\\d")"#, "none"),
        ],
        search,
    ),
    filter(
        "regex_findall",
        &["text", "pattern"],
        "Returns a list of all matches of a regular expression in a string that do not overlap.",
        &[(r#""u8 i16" | regex_findall("\\d+")"#, r#"["8", "16"]"#)],
        find_all,
    ),
    filter(
        "regex_records",
        &["text", "pattern"],
        "Returns a table for each match of a regular expression in a string, with a key for each \
         named capture group. The value is null where the group did not match.",
        &[(
            r#""a=1 b" | regex_records("(?P<k>\\w)(=(?P<v>\\d))?")"#,
            r#"[{"k": "a", "v": "1"}, {"k": "b", "v": none}]"#,
        )],
        records,
    ),
    filter(
        "regex_split",
        &["text", "pattern"],
        "Splits a string into a list at each match of a regular expression.",
        &[(r#""a, b;c" | regex_split("[,;] *")"#, r#"["a", "b", "c"]"#)],
        split,
    ),
    filter(
        "regex_replace",
        &["text", "pattern", "with"],
        "Replaces every match of a regular expression in a string. In the replacement `with`, \
         `$1` and `${name}` stand for capture groups, and `$$` for a dollar sign.",
        &[(r#""a=1 b=2" | regex_replace("(\\w)=(\\d)", "$2:$1")"#, r#""1:a 2:b""#)],
        replace,
    ),
    test(
        "matching",
        &["text", "pattern"],
        "Tests whether a regular expression matches anywhere in a string.",
        &[(r#""u16" is matching("\\d+")"#, "true"), (r#""u16" is matching("^\\d+$")"#, "false")],
        is_matching,
    ),
];

/// Matching costs the text's length times the pattern's, and so many of those take one fuel.
const WORK_A_FUEL: usize = 16;
const MOST_KEPT: usize = 64;

/// The text and the pattern, once the fuel for matching them is paid.
fn prepared(call: &mut Call) -> Result<(Value, Rc<Regex>)> {
    let text = call.text(0)?.in_form(Form::Plain);
    let spelled = call.text(1)?;
    let spelled = spelled.str();
    call.run.spend(text.str().len().saturating_mul(spelled.len()) / WORK_A_FUEL)?;
    if let Some((_, known)) = call.host.patterns().iter().find(|(known, _)| known == spelled) {
        return Ok((text, known.clone()));
    }
    if spelled.contains('\u{8}') {
        let problem = call.problem(r#"has a backspace in its pattern, which Jinja makes of "\b""#);
        return Err(problem.help(r#"for a word's edge, double the backslash: "\\b""#));
    }
    call.run.spend(2 * spelled.len())?;
    let regex = Regex::new(spelled).map_err(|error| {
        call.problem(&format!("cannot use the pattern `{}`: {error}", shortened(spelled)))
    })?;
    let pattern = Rc::new(regex);
    let patterns = call.host.patterns();
    if patterns.len() == MOST_KEPT {
        patterns.remove(0);
    }
    patterns.push((spelled.to_owned(), pattern.clone()));
    Ok((text, pattern))
}

fn group(call: &Call, text: &Value, found: Option<Match>) -> Value {
    found.map_or(Value::NULL, |found| call.run.part(text, found.range()))
}

fn is_matching(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    Ok(Value::bool(regex.is_match(text.str())))
}

fn search(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    let Some(groups) = regex.captures(text.str()) else { return Ok(Value::NULL) };
    Ok(Value::list(groups.iter().map(|found| group(call, &text, found)).collect()))
}

fn find_all(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    parts(call, &text, &mut regex.find_iter(text.str()).map(|found| found.as_str()))
        .map(Value::list)
}

fn split(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    parts(call, &text, &mut regex.split(text.str())).map(Value::list)
}

fn records(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    let mut fields = Vec::new();
    for (number, name) in regex.capture_names().enumerate() {
        if let Some(name) = name {
            fields.push((number, Value::text(name)));
        }
    }
    if fields.is_empty() {
        let help = "name a group as in `(?P<name>\\\\w+)`";
        return Err(call.problem("needs a pattern with named groups").help(help));
    }
    let mut records = Vec::new();
    for groups in regex.captures_iter(text.str()) {
        let place = group(call, &text, groups.get(0)).place;
        let record = Entries::new(Flavour::Plain);
        for (number, name) in &fields {
            record.set_field(name, group(call, &text, groups.get(*number)).or_at(place));
        }
        records.push(Value::table(record).at(place));
        call.run.spend(fields.len())?;
        count_part(call, records.len())?;
    }
    Ok(Value::list(records))
}

fn replace(call: &mut Call) -> Outcome {
    let (text, regex) = prepared(call)?;
    let with = call.text(2)?;
    let pieces = replacement(call, with.str(), &regex)?;
    let mut builder = Builder::new(call.run);
    let mut copied = 0;
    for groups in regex.captures_iter(text.str()) {
        let Some(whole) = groups.get(0) else { continue };
        call.run.spend(pieces.len())?;
        builder.push_part(&text, copied..whole.start())?;
        for piece in &pieces {
            match *piece {
                Piece::Text(own) => builder.push_at(own, with.clone().or_at(text.place).place)?,
                Piece::Group(number) => {
                    builder
                        .push_part(&text, groups.get(number).map_or(0..0, |found| found.range()))?;
                }
            }
        }
        copied = whole.end();
    }
    builder.push_part(&text, copied..text.str().len())?;
    Ok(builder.finish())
}

enum Piece<'t> {
    Text(&'t str),
    Group(usize),
}

fn replacement<'t>(call: &Call, mut rest: &'t str, regex: &Regex) -> Result<Vec<Piece<'t>>> {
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
            return Err(
                problem.help("end a group before text as in `${1}_x`; `$$` is a dollar sign")
            );
        };
        pieces.push(Piece::Group(number));
        rest = later;
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}
