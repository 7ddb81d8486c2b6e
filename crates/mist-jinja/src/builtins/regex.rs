//! The filters and the test that use regular expressions.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, test};
use super::splitting::{collect_parts, spend_on_part};
use crate::runtime::StringBuilder;
use crate::value::{JinjaValue, OwnedTable, StringForm, TableKind};
use mist_base::diagnostic::{Result, truncate_for_message};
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

/// The work of matching is the length of the string times that of the pattern. This much of it
/// costs one fuel.
const MATCH_WORK_PER_FUEL: usize = 16;
const MAX_CACHED_REGEXES: usize = 64;

/// Returns the call's string and its compiled pattern, after spending the fuel for matching them.
fn string_and_regex(call: &mut BuiltinCall) -> Result<(JinjaValue, Rc<Regex>)> {
    let text = call.string(0)?.with_form(StringForm::Plain);
    let pattern_text = call.string(1)?;
    let pattern_text = pattern_text.str_or_empty();
    call.runtime.spend(
        text.str_or_empty().len().saturating_mul(pattern_text.len()) / MATCH_WORK_PER_FUEL,
    )?;
    if let Some((_, known)) =
        call.host.regex_cache().iter().find(|(known, _)| known == pattern_text)
    {
        return Ok((text, known.clone()));
    }
    if pattern_text.contains('\u{8}') {
        let problem =
            call.error(r#"has a backspace in its pattern, which is what "\b" means in a string"#);
        return Err(problem.help(r#"for a word boundary, double the backslash: "\\b""#));
    }
    call.runtime.spend(2 * pattern_text.len())?;
    let regex = Regex::new(pattern_text).map_err(|error| {
        call.error(&format!(
            "cannot use the pattern `{}`: {error}",
            truncate_for_message(pattern_text)
        ))
    })?;
    let pattern = Rc::new(regex);
    let patterns = call.host.regex_cache();
    if patterns.len() == MAX_CACHED_REGEXES {
        patterns.remove(0);
    }
    patterns.push((pattern_text.to_owned(), pattern.clone()));
    Ok((text, pattern))
}

fn capture_value(call: &BuiltinCall, text: &JinjaValue, found: Option<Match>) -> JinjaValue {
    found.map_or(JinjaValue::NULL, |found| call.runtime.substring(text, found.range()))
}

fn is_matching(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    Ok(JinjaValue::bool(regex.is_match(text.str_or_empty())))
}

fn search(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    let Some(groups) = regex.captures(text.str_or_empty()) else { return Ok(JinjaValue::NULL) };
    Ok(JinjaValue::list(groups.iter().map(|found| capture_value(call, &text, found)).collect()))
}

fn find_all(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    collect_parts(
        call,
        &text,
        &mut regex.find_iter(text.str_or_empty()).map(|found| found.as_str()),
    )
    .map(JinjaValue::list)
}

fn split(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    collect_parts(call, &text, &mut regex.split(text.str_or_empty())).map(JinjaValue::list)
}

fn records(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    let mut fields = Vec::new();
    for (number, name) in regex.capture_names().enumerate() {
        if let Some(name) = name {
            fields.push((number, JinjaValue::from_str(name)));
        }
    }
    if fields.is_empty() {
        let help = "name a group as in `(?P<name>\\\\w+)`";
        return Err(call.error("needs a pattern with named groups").help(help));
    }
    let mut records = Vec::new();
    for groups in regex.captures_iter(text.str_or_empty()) {
        let span = capture_value(call, &text, groups.get(0)).span;
        let record = OwnedTable::new(TableKind::Plain);
        for (number, name) in &fields {
            record.set_field(name, capture_value(call, &text, groups.get(*number)).or_span(span));
        }
        records.push(JinjaValue::table(record).with_span(span));
        call.runtime.spend(fields.len())?;
        spend_on_part(call, records.len())?;
    }
    Ok(JinjaValue::list(records))
}

fn replace(call: &mut BuiltinCall) -> BuiltinResult {
    let (text, regex) = string_and_regex(call)?;
    let with = call.string(2)?;
    let parts = parse_replacement(call, with.str_or_empty(), &regex)?;
    if !parts.iter().any(|part| matches!(part, ReplacementPart::Group(_))) {
        call.host.mistakes().check_replacement(with.str_or_empty(), &regex, call.at);
    }
    let mut builder = StringBuilder::new(call.runtime);
    let mut copied = 0;
    for groups in regex.captures_iter(text.str_or_empty()) {
        let Some(whole) = groups.get(0) else { continue };
        call.runtime.spend(parts.len())?;
        builder.push_substring(&text, copied..whole.start())?;
        for part in &parts {
            match *part {
                ReplacementPart::Literal(own) => {
                    builder.push_with_span(own, with.clone().or_span(text.span).span)?
                }
                ReplacementPart::Group(number) => {
                    builder.push_substring(
                        &text,
                        groups.get(number).map_or(0..0, |found| found.range()),
                    )?;
                }
            }
        }
        copied = whole.end();
    }
    builder.push_substring(&text, copied..text.str_or_empty().len())?;
    Ok(builder.finish())
}

/// Literal text or a reference to a capture group, in the replacement of `regex_replace`.
enum ReplacementPart<'t> {
    Literal(&'t str),
    Group(usize),
}

fn parse_replacement<'t>(
    call: &BuiltinCall,
    mut rest: &'t str,
    regex: &Regex,
) -> Result<Vec<ReplacementPart<'t>>> {
    let mut parts = Vec::new();
    while let Some((before, after)) = rest.split_once('$') {
        parts.push(ReplacementPart::Literal(before));
        let ends_name = |character: char| character != '_' && !character.is_ascii_alphanumeric();
        let braced = after.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let (name, later) =
            braced.unwrap_or(after.split_at(after.find(ends_name).unwrap_or(after.len())));
        if name.is_empty() && braced.is_none() {
            parts.push(ReplacementPart::Literal("$"));
            rest = later.strip_prefix('$').unwrap_or(later);
            continue;
        }
        let numbered = name.parse().ok().filter(|&number| number < regex.captures_len());
        let named = || regex.capture_names().position(|known| known == Some(name));
        let Some(number) = numbered.or_else(named) else {
            let problem = call
                .error(&format!("has no group `{}` in its pattern", truncate_for_message(name)));
            return Err(
                problem.help("end a group before text as in `${1}_x`; `$$` is a dollar sign")
            );
        };
        parts.push(ReplacementPart::Group(number));
        rest = later;
    }
    parts.push(ReplacementPart::Literal(rest));
    Ok(parts)
}
