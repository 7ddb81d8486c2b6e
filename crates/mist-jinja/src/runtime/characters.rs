//! Positions in text count characters. An index of a long text makes finding one quick.

use super::Runtime;
use crate::value::JinjaString;
use mist_base::diagnostic::Result;
use std::cell::RefCell;
use std::rc::Rc;

/// The character index of a string stores the byte offset of one in this many characters. A shorter
/// string needs no index.
const CHAR_INDEX_STRIDE: usize = 128;
const MAX_CHAR_INDEXES: usize = 16;

/// Maps character indexes to byte offsets in one long string, so that indexing it in a loop is not
/// quadratic.
struct CharIndex {
    /// The indexed string. It is kept alive because the cache finds it by its address, which
    /// another allocation could reuse.
    string: JinjaString,
    char_count: usize,
    /// The byte offset of every [`CHAR_INDEX_STRIDE`]th character. This is empty for an ASCII
    /// string.
    offsets: Vec<usize>,
}

/// The character indexes of recently used strings, with the most recent last.
#[derive(Default)]
pub(super) struct CharIndexCache(RefCell<Vec<Rc<CharIndex>>>);

impl Runtime {
    pub(crate) fn char_count(&self, text: &JinjaString) -> Result<usize> {
        if text.len() <= CHAR_INDEX_STRIDE {
            let text = text.as_str();
            return Ok(if text.is_ascii() { text.len() } else { text.chars().count() });
        }
        match text.cached_char_count() {
            Some(count) => Ok(count),
            None => Ok(self.char_index(text)?.char_count),
        }
    }

    /// Returns the byte offset of the character at `char_index`, in a string of `count` characters.
    pub(crate) fn char_offset(
        &self,
        text: &JinjaString,
        count: usize,
        char_index: usize,
    ) -> Result<usize> {
        if count == text.len() || char_index == 0 {
            return Ok(char_index.min(text.len()));
        }
        if char_index >= count {
            return Ok(text.len());
        }
        let start = if char_index < CHAR_INDEX_STRIDE {
            0
        } else {
            self.char_index(text)?.offsets[char_index / CHAR_INDEX_STRIDE]
        };
        let mut characters = text.as_str()[start..].char_indices();
        Ok(characters
            .nth(char_index % CHAR_INDEX_STRIDE)
            .map_or(text.len(), |(offset, _)| start + offset))
    }

    fn char_index(&self, text: &JinjaString) -> Result<Rc<CharIndex>> {
        let mut indexes = self.char_indexes.0.borrow_mut();
        let whole = text.as_str();
        let known = indexes.iter().rposition(|index| std::ptr::eq(index.string.as_str(), whole));
        let index = match known {
            Some(char_index) => indexes.remove(char_index),
            None => {
                let mut offsets = Vec::new();
                let characters = whole.chars().count();
                self.spend(whole.len() / 512)?;
                if characters < whole.len() {
                    self.spend_on_search(whole.len())?;
                    offsets.extend(
                        whole.char_indices().step_by(CHAR_INDEX_STRIDE).map(|found| found.0),
                    );
                }
                Rc::new(CharIndex { string: text.clone(), char_count: characters, offsets })
            }
        };
        if indexes.len() == MAX_CHAR_INDEXES {
            indexes.remove(0);
        }
        indexes.push(index.clone());
        Ok(index)
    }
}
