//! Text in values. Most of it stays a slice of its file, and so costs no allocation.

use super::{Value, ValueKind};
use crate::span::{Buffer, Source, Span};
use std::sync::Arc;

/// Longer text gets a buffer of its own, as the length of a [`Window`] has few bits.
const LONGEST_SLICE: usize = 1024;

/// A part of a buffer. Packed, it fits beside the tag of a [`Kind`].
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub struct Window {
    start: u32,
    length: u16,
}

impl Window {
    const WHOLE: Window = Window { start: 0, length: u16::MAX };

    /// `None` if `part` is no slice of `source`, or too long a one.
    #[inline]
    fn onto(source: &Source, part: &str) -> Option<Window> {
        let text = source.text();
        let start = (part.as_ptr() as usize).wrapping_sub(text.as_ptr() as usize);
        if start < text.len() && part.len() <= LONGEST_SLICE {
            Some(Window { start: start as u32, length: part.len() as u16 })
        } else if part.is_empty() {
            Some(Window { start: 0, length: 0 })
        } else {
            None
        }
    }

    /// Its start and end in a buffer that is a file's.
    pub fn bounds(self) -> (u32, u32) {
        (self.start, self.start + self.length as u32)
    }

    #[inline]
    pub fn of(self, buffer: &Buffer) -> &str {
        match buffer {
            Buffer::Shared(text) => text,
            Buffer::Owned(text) => {
                &text.as_str()[self.start as usize..self.start as usize + self.length as usize]
            }
        }
    }
}

fn whole(text: Arc<str>) -> Arc<Buffer> {
    Arc::new(Buffer::Shared(text))
}

impl Value {
    pub fn string(text: &str, span: Span) -> Value {
        Value::shared_string(text.into(), span)
    }

    pub fn shared_string(text: Arc<str>, span: Span) -> Value {
        Value { kind: ValueKind::String(whole(text), Window::WHOLE), span }
    }

    /// `text` need not be a slice of `source`, and is copied if it is not.
    #[inline]
    pub fn string_in(source: &Source, text: &str, span: Span) -> Value {
        match Window::onto(source, text) {
            Some(window) => {
                Value { kind: ValueKind::String(source.buffer().clone(), window), span }
            }
            None => Value::string(text, span),
        }
    }

    pub fn number(digits: &str, span: Span) -> Value {
        Value { kind: ValueKind::Number(whole(digits.into()), Window::WHOLE), span }
    }

    pub fn number_in(source: &Source, digits: &str, span: Span) -> Value {
        match Window::onto(source, digits) {
            Some(window) => {
                Value { kind: ValueKind::Number(source.buffer().clone(), window), span }
            }
            None => Value::number(digits, span),
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let ValueKind::String(buffer, window) = &self.kind {
            Some(window.of(buffer))
        } else {
            None
        }
    }

    pub fn as_digits(&self) -> Option<&str> {
        if let ValueKind::Number(buffer, window) = &self.kind {
            Some(window.of(buffer))
        } else {
            None
        }
    }
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Value>() == 32, "large data is millions of these");
