//! Estimates the memory that a YAML file takes: its values, and the tokens that the parser queues.
//!
//! The parser queues all the tokens of a `[…]` or `{…}` that might turn out to be a key, which is
//! any that does not directly follow `key: `. It reuses the queue, so only the largest one counts.

use crate::data::byte_search::count_byte;
use crate::data::input::DataFile;
use crate::data::memory_estimate::{MemoryCost, strip_yaml};
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::limits::Limit;
use mist_base::span::Source;

const VALUE_COST: MemoryCost = MemoryCost {
    max_per_byte: 256,
    per_byte: 2,
    punctuation: &[
        (b',', 144),
        (b':', 256),
        (b'-', 128),
        (b'[', 288),
        (b'{', 352),
        (b'?', 256),
        (b'&', 128),
    ],
    strip: strip_yaml,
};

/// The memory that each of these characters adds while its tokens are in the parser's queue.
const TOKEN_COSTS: [(u8, usize); 3] = [(b',', 240), (b'[', 160), (b'{', 96)];

/// Reads a YAML file, and counts the memory that parsing it will take against the limit.
pub(super) fn read_source(input: &DataFile, session: &mut Session) -> Result<Source> {
    let source = input.read_source(&VALUE_COST, session)?;
    let text = source.text().as_bytes();
    let limit = session.limits.get(Limit::MemoryBytes);
    // As for the values, the slow steps are only for a file that could come near the limit.
    if text.len().saturating_mul(VALUE_COST.max_per_byte) > limit / 2 {
        let cost = |&(byte, cost): &(u8, usize)| count_byte(text, byte).saturating_mul(cost);
        if TOKEN_COSTS.iter().map(cost).fold(0, usize::saturating_add) > limit / 8 {
            session.reserve_memory(largest_queue(&strip_yaml(text)), source.span_at(0))?;
        }
    }
    Ok(source)
}

/// Returns the most memory that the parser's queue takes. `stripped` is from [`strip_yaml`].
fn largest_queue(stripped: &[u8]) -> usize {
    let (mut largest, mut queued, mut depth) = (0, 0_usize, 0_usize);
    // Whether the outermost collection follows a key, so that only one item is queued at a time.
    let mut is_streamed = false;
    let mut previous = b'\n';
    for &byte in stripped {
        match byte {
            b'[' | b'{' => {
                if queued == 0 && depth == 0 {
                    is_streamed = previous == b':';
                }
                depth += 1;
            }
            b']' | b'}' => depth = depth.saturating_sub(1),
            // Strings in single quotes are not stripped, and their brackets would falsify `depth`.
            b'\'' => is_streamed = false,
            b',' if is_streamed && depth == 1 => queued = 0,
            b'\n' if depth == 0 => queued = 0,
            _ => {}
        }
        if let Some((_, cost)) = TOKEN_COSTS.iter().find(|(token, _)| *token == byte) {
            queued = queued.saturating_add(*cost);
            largest = largest.max(queued);
        }
        previous = byte;
    }
    largest
}
