//! Telling the memory that a file's data will take, before it is parsed.

use super::bytes::count_byte;
use crate::diagnostic::{Limit, Result, Source};
use crate::source::Session;

/// What ordinary data takes for each byte of its file.
const USUAL: usize = 8;

/// A format's cost in bytes, as measured. Signs within quotes count too.
pub(crate) struct Weight {
    /// The most that a byte of any file takes.
    pub densest: usize,
    pub a_byte: usize,
    /// The signs that start a value, a list or a table, each with its cost.
    pub signs: &'static [(u8, usize)],
}

impl Weight {
    pub(crate) fn charge(&self, source: &Source, session: &mut Session) -> Result<()> {
        let text = source.text();
        let mut bytes = text.len().saturating_mul(self.densest.min(self.a_byte + USUAL));
        // Counting is slow in a build script, and a small file cannot matter.
        if !self.signs.is_empty()
            && text.len().saturating_mul(self.densest) > session.limits.get(Limit::MemoryBytes) / 2
        {
            bytes = text.len().saturating_mul(self.a_byte);
            for &(sign, cost) in self.signs {
                bytes =
                    bytes.saturating_add(count_byte(text.as_bytes(), sign).saturating_mul(cost));
            }
        }
        session.take_memory(bytes, source.at(0))
    }
}
