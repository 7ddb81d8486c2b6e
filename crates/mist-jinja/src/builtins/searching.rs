//! Methods and tests that search a string or classify its characters. Indexes count characters, not
//! bytes.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, method, test};
use super::strings::python_title;
use crate::value::{JinjaKind, JinjaValue};
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    method(
        "startswith",
        &["text", "prefix", "start?", "end?"],
        "Returns whether the string starts with `prefix`, or with any of a list of prefixes. \
         `start` and `end` limit the test to that range of characters.",
        &[(r#""main.rs".startswith("main")"#, "true"), (r#""main.rs".startswith(".rs")"#, "false")],
        |call| has_affix(call, |text, part| text.starts_with(part)),
    ),
    method(
        "endswith",
        &["text", "suffix", "start?", "end?"],
        "Returns whether the string ends with `suffix`, or with any of a list of suffixes. \
         `start` and `end` limit the test to that range of characters.",
        &[
            (r#""main.rs".endswith([".c", ".rs"])"#, "true"),
            (r#""main.rs".endswith("main")"#, "false"),
        ],
        |call| has_affix(call, |text, part| text.ends_with(part)),
    ),
    test(
        "startingwith",
        &["text", "prefix"],
        "Tests whether a string starts with `prefix`.",
        &[
            (r#""main.rs" is startingwith("main")"#, "true"),
            (r#""main.rs" is startingwith(".rs")"#, "false"),
        ],
        |call| {
            Ok(JinjaValue::bool(
                call.printed(0)?.str_or_empty().starts_with(call.printed(1)?.str_or_empty()),
            ))
        },
    ),
    test(
        "endingwith",
        &["text", "suffix"],
        "Tests whether a string ends with `suffix`.",
        &[
            (r#""main.rs" is endingwith(".rs")"#, "true"),
            (r#""main.rs" is endingwith("main")"#, "false"),
        ],
        |call| {
            Ok(JinjaValue::bool(
                call.printed(0)?.str_or_empty().ends_with(call.printed(1)?.str_or_empty()),
            ))
        },
    ),
    method(
        "find",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the first occurrence of `part` in the string, or -1 \
         if there is none. `start` and `end` limit the search to that range.",
        &[(r#""é.b.c".find(".")"#, "1"), (r#""abc".find(".")"#, "-1")],
        find,
    ),
    method(
        "rfind",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the last occurrence of `part` in the string, or -1 \
         if there is none. `start` and `end` limit the search to that range.",
        &[(r#""é.b.c".rfind(".")"#, "3"), (r#""abc".rfind(".")"#, "-1")],
        find,
    ),
    method(
        "index",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the first occurrence of `part` in the string. It is \
         an error if there is none. `start` and `end` limit the search to that range.",
        &[(r#""a.b.c".index(".")"#, "1"), (r#""a.b.c".index(".", 2)"#, "3")],
        find,
    ),
    method(
        "rindex",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the last occurrence of `part` in the string. It is \
         an error if there is none. `start` and `end` limit the search to that range.",
        &[(r#""a.b.c".rindex(".")"#, "3")],
        find,
    ),
    method(
        "count",
        &["text", "part", "start?", "end?"],
        "Counts the occurrences of `part` in the string that do not overlap. `start` and `end` \
         limit the search to that range of characters.",
        &[(r#""banana".count("a")"#, "3"), (r#""banana".count("ana")"#, "1")],
        count,
    ),
    method(
        "isalpha",
        &["text"],
        "Returns whether the string is not empty and has only letters.",
        &[(r#""café".isalpha()"#, "true"), (r#""u8".isalpha()"#, "false")],
        |call| all_chars_are(call, char::is_alphabetic),
    ),
    method(
        "isdigit isnumeric isdecimal",
        &["text"],
        "Returns whether the string is not empty and has only numeric characters, as \
         `char::is_numeric` defines them.",
        &[
            (r#""042".isdigit()"#, "true"),
            (r#""4f".isdigit()"#, "false"),
            (r#""".isdigit()"#, "false"),
        ],
        |call| all_chars_are(call, char::is_numeric),
    ),
    method(
        "isalnum",
        &["text"],
        "Returns whether the string is not empty and has only letters and numeric characters.",
        &[(r#""u8".isalnum()"#, "true"), (r#""u_8".isalnum()"#, "false")],
        |call| all_chars_are(call, char::is_alphanumeric),
    ),
    method(
        "isspace",
        &["text"],
        "Returns whether the string is not empty and has only whitespace.",
        &[(r#"" \t\n".isspace()"#, "true"), (r#"" a".isspace()"#, "false")],
        |call| all_chars_are(call, char::is_whitespace),
    ),
    method(
        "isascii",
        &["text"],
        "Returns whether the string has only ASCII characters. An empty string does.",
        &[(r#""cafe!".isascii()"#, "true"), (r#""café".isascii()"#, "false")],
        |call| Ok(JinjaValue::bool(charged_string(call)?.is_ascii())),
    ),
    method(
        "isidentifier",
        &["text"],
        "Returns whether the string has the form of a Unicode identifier: a letter or an \
         underscore, and then letters, digits and underscores. Keywords count as identifiers.",
        &[
            (r#""_x1".isidentifier()"#, "true"),
            (r#""1x".isidentifier()"#, "false"),
            (r#""a-b".isidentifier()"#, "false"),
        ],
        is_identifier,
    ),
    method(
        "islower",
        &["text"],
        "Returns whether the string has a lowercase letter and no uppercase letter.",
        &[(r#""u8".islower()"#, "true"), (r#""Vec".islower()"#, "false")],
        |call| has_one_case(call, char::is_lowercase, char::is_uppercase),
    ),
    method(
        "isupper",
        &["text"],
        "Returns whether the string has an uppercase letter and no lowercase letter.",
        &[(r#""MAX_2".isupper()"#, "true"), (r#""Max".isupper()"#, "false")],
        |call| has_one_case(call, char::is_uppercase, char::is_lowercase),
    ),
    method(
        "istitle",
        &["text"],
        "Returns whether the string has a word, and each word is one uppercase letter followed \
         only by lowercase letters.",
        &[(r#""Hello World".istitle()"#, "true"), (r#""Hello world".istitle()"#, "false")],
        is_title,
    ),
    test(
        "lower",
        &["text?"],
        "Tests whether a string has a lowercase letter and no uppercase letter.",
        &[(r#""u8" is lower"#, "true"), (r#""Vec" is lower"#, "false")],
        |call| has_one_case(call, char::is_lowercase, char::is_uppercase),
    ),
    test(
        "upper",
        &["text?"],
        "Tests whether a string has an uppercase letter and no lowercase letter.",
        &[(r#""MAX_2" is upper"#, "true"), (r#""Max" is upper"#, "false")],
        |call| has_one_case(call, char::is_uppercase, char::is_lowercase),
    ),
];

/// Returns the method's string, after spending the fuel for a pass over it.
fn charged_string<'c>(call: &'c BuiltinCall) -> Result<&'c str> {
    call.runtime.spend_on_search(call.arguments[0].str_or_empty().len())?;
    call.str(0)
}

/// Returns the part of the method's string between its arguments `start` and `end`.
fn search_range(call: &BuiltinCall) -> BuiltinResult {
    let bound = |index: usize| call.optional(index).cloned().unwrap_or(JinjaValue::NULL);
    if call.optional(2).or(call.optional(3)).is_none() {
        return Ok(call.arguments[0].clone());
    }
    call.runtime.slice(&call.arguments[0], &[bound(2), bound(3), JinjaValue::NULL])
}

/// Implements `startswith` and `endswith`, whose argument is a string or a list of strings.
fn has_affix(call: &BuiltinCall, has: fn(&str, &str) -> bool) -> BuiltinResult {
    let text = search_range(call)?;
    if call.arguments[1].as_list().is_none() {
        return Ok(JinjaValue::bool(has(text.str_or_empty(), call.str(1)?)));
    }
    for part in call.items(1)? {
        if has(
            text.str_or_empty(),
            part.as_str().ok_or_else(|| call.type_error("a string", &part))?,
        ) {
            return Ok(JinjaValue::bool(true));
        }
    }
    Ok(JinjaValue::bool(false))
}

fn find(call: &mut BuiltinCall) -> BuiltinResult {
    let whole = call.str(0)?;
    let window = search_range(call)?;
    let window = window.str_or_empty();
    let part = call.str(1)?;
    let is_backward = call.name.starts_with('r');
    let found = if is_backward { window.rfind(part) } else { window.find(part) };
    call.runtime.spend_on_substring_search(match found {
        Some(offset) if is_backward => window.len() - offset,
        Some(offset) => offset + part.len(),
        None => window.len(),
    })?;
    let skipped = window.as_ptr() as usize - whole.as_ptr() as usize;
    match found {
        Some(offset) => chars_before(call, skipped + offset).map(JinjaValue::from_usize),
        None if call.name.ends_with("find") => Ok(JinjaValue::int(-1)),
        None => Err(call.type_error("a substring of the string", &call.arguments[1])),
    }
}

/// Counts the characters of the method's string that precede the byte `offset`.
fn chars_before(call: &BuiltinCall, offset: usize) -> Result<usize> {
    let JinjaKind::String(text) = &call.arguments[0].kind else { return Ok(offset) };
    if call.runtime.char_count(text)? == text.len() {
        return Ok(offset);
    }
    // Counting characters is several times quicker than searching.
    call.runtime.spend_on_substring_search(offset / 4)?;
    Ok(text.as_str()[..offset].chars().count())
}

fn count(call: &mut BuiltinCall) -> BuiltinResult {
    let text = search_range(call)?;
    let count = text.str_or_empty().matches(call.str(1)?).count();
    call.runtime.spend_on_substring_search(text.str_or_empty().len())?;
    call.runtime.spend(count / 16)?;
    Ok(JinjaValue::from_usize(count))
}

fn all_chars_are(call: &BuiltinCall, is_wanted: fn(char) -> bool) -> BuiltinResult {
    let text = charged_string(call)?;
    Ok(JinjaValue::bool(!text.is_empty() && text.chars().all(is_wanted)))
}

fn is_identifier(call: &mut BuiltinCall) -> BuiltinResult {
    let text = charged_string(call)?;
    let has_valid_start =
        text.starts_with(|first| first == '_' || unicode_ident::is_xid_start(first));
    Ok(JinjaValue::bool(has_valid_start && text.chars().all(unicode_ident::is_xid_continue)))
}

fn has_one_case(
    call: &BuiltinCall,
    is_wanted: fn(char) -> bool,
    is_other: fn(char) -> bool,
) -> BuiltinResult {
    let text = call.printed(0)?;
    call.runtime.spend_on_bytes(text.str_or_empty().len())?;
    Ok(JinjaValue::bool(
        text.str_or_empty().contains(is_wanted) && !text.str_or_empty().contains(is_other),
    ))
}

fn is_title(call: &mut BuiltinCall) -> BuiltinResult {
    let text = charged_string(call)?;
    call.runtime.spend_on_bytes(text.len())?;
    Ok(JinjaValue::bool(text.contains(char::is_uppercase) && python_title(text) == text))
}
