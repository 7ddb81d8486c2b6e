//! The manifest's `acronyms`, which the case filters take as one word each.

use crate::diagnostic::Result;
use crate::value::Setting;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::Arc;

/// Words such as `IPv6`, which the usual rules of case conversion would split.
#[derive(Clone, Default)]
pub struct Acronyms {
    longest_first: Arc<[String]>,
}

impl Acronyms {
    /// Reads a string or a list of strings.
    pub fn read(setting: Setting) -> Result<Acronyms> {
        let mut acronyms = Vec::new();
        for item in setting.items() {
            let acronym = item.string()?.value;
            if !acronym.chars().any(char::is_alphanumeric) {
                return Err(item.expected("a word, such as \"IPv6\""));
            }
            acronyms.push(acronym);
        }
        acronyms.sort_by_key(|acronym| Reverse(acronym.len()));
        Ok(Acronyms { longest_first: acronyms.into() })
    }

    /// Rewrites each acronym in `text` in lowercase and between spaces, so that `heck` reads it as
    /// one word.
    pub(super) fn separate<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if self.longest_first.is_empty() {
            return text.into();
        }
        let mut separated = String::with_capacity(text.len());
        let mut rest = text;
        let mut follows_capital = false;
        while let Some(character) = rest.chars().next() {
            let acronym = if follows_capital { None } else { self.at_start_of(rest) };
            if let Some(acronym) = acronym {
                separated.push(' ');
                separated.extend(acronym.to_lowercase().matches(char::is_alphanumeric));
                separated.push(' ');
                rest = &rest[acronym.len()..];
            } else {
                separated.push(character);
                follows_capital = character.is_uppercase();
                rest = &rest[character.len_utf8()..];
            }
        }
        separated.into()
    }

    /// Returns the longest acronym that starts `text`, and that no lowercase letter follows.
    fn at_start_of(&self, text: &str) -> Option<&str> {
        self.longest_first.iter().map(String::as_str).find(|acronym| {
            text.strip_prefix(acronym).is_some_and(|rest| !rest.starts_with(char::is_lowercase))
        })
    }
}
