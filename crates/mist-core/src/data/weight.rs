//! Telling the memory that a file's data will take, before it is parsed.

use super::formats::count_byte;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::limits::Limit;
use mist_base::span::Source;

/// What ordinary data takes for each byte of its file.
const USUAL: usize = 8;
/// What a byte of text takes: one in the file, and one in a copy without escapes.
const PROSE: usize = 2;

/// A format's cost in bytes, as measured.
pub(crate) struct Weight {
    /// The most that a byte of any file takes.
    pub densest: usize,
    pub a_byte: usize,
    /// The signs that start a value, a list or a table, each with its cost.
    pub signs: &'static [(u8, usize)],
    /// A file without the insides of its texts and comments.
    pub skeleton: fn(&[u8]) -> Vec<u8>,
}

impl Weight {
    /// For a format in which every byte costs the same.
    pub(crate) const fn flat(a_byte: usize) -> Weight {
        Weight { densest: a_byte, a_byte, signs: &[], skeleton: <[u8]>::to_vec }
    }

    pub(crate) fn charge(&self, source: &Source, session: &mut Session) -> Result<()> {
        let text = source.text().as_bytes();
        let most = session.limits.get(Limit::MemoryBytes);
        let mut bytes = text.len().saturating_mul(self.densest.min(self.a_byte + USUAL));
        // Counting is slow in a build script, and a small file cannot matter.
        if !self.signs.is_empty() && text.len().saturating_mul(self.densest) > most / 2 {
            bytes = self.count(text);
            // Telling syntax from text is slower still.
            if bytes > most / 8 {
                let skeleton = (self.skeleton)(text);
                let prose = (text.len() - skeleton.len()).saturating_mul(PROSE);
                bytes = self.count(&skeleton).saturating_add(prose);
            }
        }
        session.take_memory(bytes, source.at(0))
    }

    fn count(&self, text: &[u8]) -> usize {
        let mut bytes = text.len().saturating_mul(self.a_byte);
        for &(sign, cost) in self.signs {
            bytes = bytes.saturating_add(count_byte(text, sign).saturating_mul(cost));
        }
        bytes
    }
}
