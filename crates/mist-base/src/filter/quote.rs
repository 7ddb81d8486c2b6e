//! Filters that turn a string into an identifier or a literal of another language.

use std::fmt::Write;

/// The strict and reserved Rust keywords, of every edition, that can be raw identifiers.
const RUST_KEYWORDS: &str = "abstract as async await become box break const continue do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return static struct trait true try type typeof unsafe unsized use virtual where while \
    yield";

pub(crate) fn rust_ident(text: &str) -> String {
    let legal = |character| if unicode_ident::is_xid_continue(character) { character } else { '_' };
    let name: String = text.chars().map(legal).collect();
    match name.as_str() {
        "" | "_" => "__".to_owned(),
        "self" | "Self" | "super" | "crate" => name + "_",
        _ if RUST_KEYWORDS.split(' ').any(|keyword| keyword == name) => format!("r#{name}"),
        _ if name.starts_with(|c| c == '_' || unicode_ident::is_xid_start(c)) => name,
        _ => format!("_{name}"),
    }
}

/// Writes `text` as a double-quoted literal. Quotes, backslashes, newlines, carriage returns and
/// tabs get their usual escapes, and `escape` writes any other character that `needs_escape`,
/// which printable ASCII never does.
fn quoted(text: &str, needs_escape: fn(char) -> bool, escape: fn(char, &mut String)) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    literal.push('"');
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\');
    let (plain, rest) = text.split_at(text.bytes().take_while(is_plain).count());
    literal.push_str(plain);
    for character in rest.chars() {
        match character {
            '"' => literal.push_str("\\\""),
            '\\' => literal.push_str("\\\\"),
            '\n' => literal.push_str("\\n"),
            '\r' => literal.push_str("\\r"),
            '\t' => literal.push_str("\\t"),
            _ if needs_escape(character) => escape(character, &mut literal),
            _ => literal.push(character),
        }
    }
    literal.push('"');
    literal
}

/// Whether `character` is a control character, a Unicode line separator or a text direction
/// control. These are escaped in literals, because compilers reject or warn about some of them.
pub fn is_invisible(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub fn rust_str(text: &str) -> String {
    quoted(text, is_invisible, |character, literal| {
        *literal += &character.escape_unicode().to_string()
    })
}

pub(crate) fn c_str(text: &str) -> String {
    // Octal escapes are used because they end after three digits, whereas `\x` would also consume
    // any hex digits that follow.
    let literal = quoted(text, is_invisible, |character, literal| {
        for byte in character.encode_utf8(&mut [0; 4]).bytes() {
            let _ = write!(literal, "\\{byte:03o}");
        }
    });
    // In C, `??` could start a trigraph, so it is escaped. The second pass handles longer runs.
    literal.replace("??", "?\\?").replace("??", "?\\?")
}

pub fn json(text: &str) -> String {
    let escape = |character, literal: &mut String| {
        let _ = write!(literal, "\\u{:04x}", character as u32);
    };
    quoted(text, |character| character < ' ', escape)
}

/// Writes `name` as a TOML key, in quotes if it needs them.
pub fn toml_key(name: &str) -> String {
    let is_bare = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    if !name.is_empty() && name.bytes().all(is_bare) { name.to_owned() } else { toml_string(name) }
}

/// Writes `text` as a TOML string, which is a JSON string in which DEL is escaped too.
pub fn toml_string(text: &str) -> String {
    json(text).replace('\u{7f}', "\\u007f")
}

pub fn html(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(character),
        }
    }
    escaped
}

pub fn shell(text: &str) -> Result<String, String> {
    if text.contains('\0') {
        return Err("a shell word cannot hold a NUL character".to_owned());
    }
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}
