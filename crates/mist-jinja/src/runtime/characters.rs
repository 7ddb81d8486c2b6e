//! Positions in text count characters. An index of a long text makes finding one quick.

use super::Run;
use crate::value::Text;
use mist_base::diagnostic::Result;
use std::cell::RefCell;
use std::rc::Rc;

/// A shorter text is counted from its start. A longer one has the offset of every so-manyth.
const STRIDE: usize = 128;
const MOST_INDEXES: usize = 16;

struct Index {
    /// It keeps the address from being used again.
    text: Text,
    characters: usize,
    /// Empty for ASCII.
    offsets: Vec<usize>,
}

/// The latest is last.
#[derive(Default)]
pub(super) struct Indexes(RefCell<Vec<Rc<Index>>>);

impl Run {
    pub(crate) fn characters(&self, text: &Text) -> Result<usize> {
        if text.len() <= STRIDE {
            let text = text.as_str();
            return Ok(if text.is_ascii() { text.len() } else { text.chars().count() });
        }
        match text.known_characters() {
            Some(count) => Ok(count),
            None => Ok(self.index(text)?.characters),
        }
    }

    /// The offset of the character at `position`, in a text that has `count` of them.
    pub(crate) fn offset(&self, text: &Text, count: usize, position: usize) -> Result<usize> {
        if count == text.len() || position == 0 {
            return Ok(position.min(text.len()));
        }
        if position >= count {
            return Ok(text.len());
        }
        let start =
            if position < STRIDE { 0 } else { self.index(text)?.offsets[position / STRIDE] };
        let mut characters = text.as_str()[start..].char_indices();
        Ok(characters.nth(position % STRIDE).map_or(text.len(), |(offset, _)| start + offset))
    }

    fn index(&self, text: &Text) -> Result<Rc<Index>> {
        let mut indexes = self.indexes.0.borrow_mut();
        let whole = text.as_str();
        let known = indexes.iter().rposition(|index| std::ptr::eq(index.text.as_str(), whole));
        let index = match known {
            Some(position) => indexes.remove(position),
            None => {
                let mut offsets = Vec::new();
                let characters = whole.chars().count();
                self.spend(whole.len() / 512)?;
                if characters < whole.len() {
                    self.spend_on_search(whole.len())?;
                    offsets.extend(whole.char_indices().step_by(STRIDE).map(|found| found.0));
                }
                Rc::new(Index { text: text.clone(), characters, offsets })
            }
        };
        if indexes.len() == MOST_INDEXES {
            indexes.remove(0);
        }
        indexes.push(index.clone());
        Ok(index)
    }
}
