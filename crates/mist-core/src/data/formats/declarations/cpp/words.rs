//! What a word in a header is likely to be, by its spelling and by how the file uses it.

use super::conditionals::split;
use super::tokens::{Kind, Token, tokens};
use std::collections::{HashMap, HashSet};

pub(crate) const ATTRIBUTES: &str = "__attribute__ __attribute __declspec __extension__ __asm__ __asm \
    alignas _Alignas _Pragma __restrict __restrict__ restrict __inline __inline__ __forceinline \
    __cdecl __stdcall __fastcall _Noreturn _Nullable _Nonnull";
/// Words of a declaration that do not name its type.
pub(crate) const QUALIFIERS: &str = "const volatile static inline extern virtual explicit constexpr \
    consteval friend typedef mutable struct class enum union typename";
pub(crate) const BUILT_IN: &str = "void bool char short int long float double signed unsigned auto";
pub(crate) const RECORDS: &str = "class struct union enum";
/// Types of some compilers that are spelled as macros are.
const SIZED: &str = "__int8 __int16 __int32 __int64 __int128 __int128_t __uint128_t __float128";
const SUFFIXES: &str =
    "API EXPORT IMPORT EXTERN DLL DECLSPEC PUBLIC CALL INLINE DEPRECATED NODISCARD CONSTEXPR DECLS";
/// Macros, at the end of a name, that never stand for a type.
const CONVENTIONS: &str = "APIENTRY CDECL PASCAL FAR NEAR PACKED EXPORTED VISIBLE FINAL SEALED \
    NORETURN NOEXCEPT UNUSED STDMETHODCALLTYPE ATTR ATTRIBUTE __packed __unused __user";
const COMMON_TYPES: &str = "BOOL BOOLEAN BYTE CHAR DWORD FILE HANDLE HRESULT INT LONG LRESULT \
    NTSTATUS SHORT UINT ULONG VOID WORD";

pub(crate) fn is_among(word: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|known| known == word)
}

pub(crate) fn is_shouting(text: &str) -> bool {
    text.len() > 1 && !text.contains(char::is_lowercase)
}

pub(crate) fn may_be_macro(token: &Token) -> bool {
    let text = token.text;
    let has_capitals = text.len() > 1 && text.contains(|c: char| c.is_ascii_uppercase());
    let last_part = text.rsplit('_').next().unwrap_or_default();
    let is_reserved = text.starts_with("__") && !is_among(text, SIZED);
    token.kind == Kind::Word
        && (is_reserved || has_capitals && (is_shouting(text) || is_shouting(last_part)))
}

/// Ordered from the surest type to the surest macro.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likelihood {
    Plain,
    Type,
    Unknown,
    /// As in `API_RESULT`.
    Hinted,
    Decoration,
    /// This file defines it so.
    Defined,
}

#[derive(Default)]
pub(crate) struct Vocabulary<'t> {
    /// The macros that this file defines as nothing or as an attribute.
    pub decorations: HashSet<&'t str>,
    /// The macros that it defines as calls or lists, and where.
    pub lists: HashMap<&'t str, usize>,
    /// What stands where only a type can.
    types: HashSet<&'t str>,
    pub classes: HashSet<&'t str>,
}

impl<'t> Vocabulary<'t> {
    /// `code` is `all` without comments and directives.
    pub(crate) fn new(all: &[Token<'t>], code: &[Token<'t>]) -> Self {
        let mut vocabulary = Vocabulary::default();
        for directive in all.iter().filter(|token| token.kind == Kind::Directive) {
            vocabulary.note_directive(directive);
        }
        for window in code.windows(4) {
            let [first, second, third, fourth] = [0, 1, 2, 3].map(|at| window[at].text);
            let is_named = window[2].kind == Kind::Word && !may_be_macro(&window[2]);
            if matches!(first, "(" | "," | "const") && is_named && matches!(fourth, "," | ")") {
                vocabulary.types.insert(second);
            }
            if matches!(first, "class" | "struct") {
                vocabulary.classes.insert(second);
                if window[2].kind == Kind::Word && matches!(fourth, "{" | ":" | "final") {
                    vocabulary.classes.insert(third);
                }
            }
            if first == "typedef" && fourth == ";" {
                vocabulary.types.insert(third);
            }
        }
        vocabulary
    }

    fn note_directive(&mut self, directive: &Token<'t>) {
        let ("define", definition) = split(directive.text) else { return };
        let words = tokens(definition);
        let words = words.iter().filter(|word| word.kind != Kind::Comment && word.text != "\\");
        let words: Vec<&str> = words.map(|word| word.text).collect();
        let [name, body @ ..] = &words[..] else { return };
        let decorates = |first: &&str| {
            is_among(first, ATTRIBUTES)
                || ["[", "extern"].contains(first)
                || self.decorations.contains(first)
        };
        if body.first().is_none_or(decorates) {
            self.decorations.insert(name);
        } else if body.contains(&",") || body.get(1) == Some(&"(") {
            self.lists.entry(name).or_insert(directive.start);
        }
    }

    pub(crate) fn is_decoration(&self, word: &str) -> bool {
        self.decorations.contains(word) || word.rsplit('_').take(2).any(has_suffix)
    }

    pub(crate) fn likelihood(&self, token: &Token) -> Likelihood {
        let word = token.text;
        let last_part = word.rsplit('_').next().unwrap_or_default();
        let is_convention = is_among(last_part, CONVENTIONS) || is_among(word, CONVENTIONS);
        match word {
            _ if self.decorations.contains(word) => Likelihood::Defined,
            _ if !may_be_macro(token) => Likelihood::Plain,
            _ if self.types.contains(word) || word.ends_with("_t") => Likelihood::Type,
            _ if is_among(word.trim_end_matches(char::is_numeric), COMMON_TYPES) => {
                Likelihood::Type
            }
            "CALLBACK" => Likelihood::Decoration,
            _ if is_convention || has_suffix(last_part) || word.contains("DEPRECATED") => {
                Likelihood::Decoration
            }
            _ if word.split('_').any(has_suffix) => Likelihood::Hinted,
            _ => Likelihood::Unknown,
        }
    }
}

fn has_suffix(part: &str) -> bool {
    SUFFIXES.split(' ').any(|end| part.ends_with(end))
}
