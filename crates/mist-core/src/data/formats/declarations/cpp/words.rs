//! Guesses whether an identifier in a header is a type or a macro, from its spelling and from how
//! the file uses it. The word lists here are separated by spaces.

use super::conditionals::split_directive;
use super::tokens::{Token, TokenKind, tokenize};
use std::collections::{HashMap, HashSet};

/// Compiler keywords that annotate a declaration without changing its name or type.
pub(crate) const ATTRIBUTES: &str = "__attribute__ __attribute __declspec __extension__ __asm__ __asm \
    alignas _Alignas _Pragma __restrict __restrict__ restrict __inline __inline__ __forceinline \
    __cdecl __stdcall __fastcall _Noreturn _Nullable _Nonnull";
/// Keywords that can appear in a declaration but do not name its type.
pub(crate) const QUALIFIERS: &str = "const volatile static inline extern virtual explicit constexpr \
    consteval friend typedef mutable struct class enum union typename";
pub(crate) const BUILT_IN_TYPES: &str =
    "void bool char short int long float double signed unsigned auto";
/// Keywords that start the definition of a type.
pub(crate) const TYPE_KEYWORDS: &str = "class struct union enum";
/// Compiler-specific types, which would otherwise be taken for macros because they start with `__`.
const COMPILER_TYPES: &str =
    "__int8 __int16 __int32 __int64 __int128 __int128_t __uint128_t __float128";
/// Typical endings of the names of export and attribute macros, as in `MYLIB_API`.
const MACRO_SUFFIXES: &str =
    "API EXPORT IMPORT EXTERN DLL DECLSPEC PUBLIC CALL INLINE DEPRECATED NODISCARD CONSTEXPR DECLS";
/// Macros that never stand for a type, whether they are a whole name or its last part.
const NON_TYPE_MACROS: &str = "APIENTRY CDECL PASCAL FAR NEAR PACKED EXPORTED VISIBLE FINAL SEALED \
    NORETURN NOEXCEPT UNUSED STDMETHODCALLTYPE ATTR ATTRIBUTE __packed __unused __user";
/// Well-known types, mostly from Windows, that are written in uppercase like macros.
const COMMON_TYPES: &str = "BOOL BOOLEAN BYTE CHAR DWORD FILE HANDLE HRESULT INT LONG LRESULT \
    NTSTATUS SHORT UINT ULONG VOID WORD";

/// Returns whether `word` is in the space-separated list `words`.
pub(crate) fn is_in_list(word: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|known| known == word)
}

/// Returns whether `text` is longer than one character and has no lowercase letters.
pub(crate) fn is_all_caps(text: &str) -> bool {
    text.len() > 1 && !text.contains(char::is_lowercase)
}

/// Returns whether `token` is spelled like a macro: it starts with `__`, or it or its last part is
/// in uppercase.
pub(crate) fn may_be_macro(token: &Token) -> bool {
    let text = token.text;
    let has_capitals = text.len() > 1 && text.contains(|c: char| c.is_ascii_uppercase());
    let last_part = text.rsplit('_').next().unwrap_or_default();
    let is_reserved = text.starts_with("__") && !is_in_list(text, COMPILER_TYPES);
    token.kind == TokenKind::Word
        && (is_reserved || has_capitals && (is_all_caps(text) || is_all_caps(last_part)))
}

/// How likely an identifier is to be a macro, from least to most likely.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MacroLikelihood {
    /// The identifier is not spelled like a macro.
    NotMacro,
    /// The identifier is spelled like a macro, but is known or used as a type.
    Type,
    /// The identifier is spelled like a macro, and nothing else is known about it.
    Unknown,
    /// A part of the name other than the last is typical of macros, as in `API_RESULT`.
    Hinted,
    /// The name is typical of an export or attribute macro, as `MYLIB_API` is.
    Annotation,
    /// The header itself defines the name as an empty macro or an attribute.
    Defined,
}

/// What a header reveals about its identifiers: which are macros, types and classes.
#[derive(Default)]
pub(crate) struct KnownIdentifiers<'t> {
    /// The macros that the header defines as empty or as an attribute.
    pub annotation_macros: HashSet<&'t str>,
    /// The macros that the header defines as a call or a comma-separated list, each with the offset
    /// of its `#define`.
    pub list_macros: HashMap<&'t str, usize>,
    /// The identifiers that the header uses where only a type is possible.
    types: HashSet<&'t str>,
    /// The identifiers that follow `class` or `struct` somewhere in the header.
    pub classes: HashSet<&'t str>,
}

impl<'t> KnownIdentifiers<'t> {
    /// Scans a header. `all` is all its tokens, and `code` is those without comments and
    /// directives.
    pub(crate) fn new(all: &[Token<'t>], code: &[Token<'t>]) -> Self {
        let mut identifiers = KnownIdentifiers::default();
        for directive in all.iter().filter(|token| token.kind == TokenKind::Directive) {
            identifiers.note_directive(directive);
        }
        for window in code.windows(4) {
            let [first, second, third, fourth] = [0, 1, 2, 3].map(|index| window[index].text);
            let is_named = window[2].kind == TokenKind::Word && !may_be_macro(&window[2]);
            if matches!(first, "(" | "," | "const") && is_named && matches!(fourth, "," | ")") {
                identifiers.types.insert(second);
            }
            if matches!(first, "class" | "struct") {
                identifiers.classes.insert(second);
                if window[2].kind == TokenKind::Word && matches!(fourth, "{" | ":" | "final") {
                    identifiers.classes.insert(third);
                }
            }
            if first == "typedef" && fourth == ";" {
                identifiers.types.insert(third);
            }
        }
        identifiers
    }

    /// Records the macro that `directive` defines, if it is an annotation or a list.
    fn note_directive(&mut self, directive: &Token<'t>) {
        let ("define", definition) = split_directive(directive.text) else { return };
        let words = tokenize(definition);
        let words =
            words.iter().filter(|word| word.kind != TokenKind::Comment && word.text != "\\");
        let words: Vec<&str> = words.map(|word| word.text).collect();
        let [name, body @ ..] = &words[..] else { return };
        let is_attribute = |first: &&str| {
            is_in_list(first, ATTRIBUTES)
                || ["[", "extern"].contains(first)
                || self.annotation_macros.contains(first)
        };
        if body.first().is_none_or(is_attribute) {
            self.annotation_macros.insert(name);
        } else if body.contains(&",") || body.get(1) == Some(&"(") {
            self.list_macros.entry(name).or_insert(directive.start);
        }
    }

    /// Returns whether `word` is an export or attribute macro, by its definition or by its name.
    pub(crate) fn is_annotation_macro(&self, word: &str) -> bool {
        self.annotation_macros.contains(word) || word.rsplit('_').take(2).any(has_macro_suffix)
    }

    pub(crate) fn likelihood(&self, token: &Token) -> MacroLikelihood {
        let word = token.text;
        let last_part = word.rsplit('_').next().unwrap_or_default();
        let is_convention =
            is_in_list(last_part, NON_TYPE_MACROS) || is_in_list(word, NON_TYPE_MACROS);
        match word {
            _ if self.annotation_macros.contains(word) => MacroLikelihood::Defined,
            _ if !may_be_macro(token) => MacroLikelihood::NotMacro,
            _ if self.types.contains(word) || word.ends_with("_t") => MacroLikelihood::Type,
            _ if is_in_list(word.trim_end_matches(char::is_numeric), COMMON_TYPES) => {
                MacroLikelihood::Type
            }
            "CALLBACK" => MacroLikelihood::Annotation,
            _ if is_convention || has_macro_suffix(last_part) || word.contains("DEPRECATED") => {
                MacroLikelihood::Annotation
            }
            _ if word.split('_').any(has_macro_suffix) => MacroLikelihood::Hinted,
            _ => MacroLikelihood::Unknown,
        }
    }
}

fn has_macro_suffix(part: &str) -> bool {
    MACRO_SUFFIXES.split(' ').any(|end| part.ends_with(end))
}
