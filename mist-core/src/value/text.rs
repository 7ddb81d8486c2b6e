//! Text in values. Most of it stays a slice of its file, and so costs no allocation.

use super::{Kind, Value};
use crate::diagnostic::{Buffer, Source, Span};
use std::sync::Arc;

/// Longer text gets a buffer of its own, as the length of a [`Window`] has few bits.
const LONGEST_SLICE: usize = 1024;

/// A part of a buffer. Packed, it fits beside the tag of a [`Kind`].
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub(crate) struct Window {
    start: u32,
    length: u16,
}

impl Window {
    const WHOLE: Window = Window { start: 0, length: u16::MAX };

    /// Its start and end in a buffer that is a file's.
    pub(crate) fn bounds(self) -> (u32, u32) {
        (self.start, self.start + self.length as u32)
    }

    #[inline]
    pub(crate) fn of(self, buffer: &Buffer) -> &str {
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

/// `part` need not be a slice of `source`, and is copied if it is not.
#[inline]
fn slice(source: &Source, part: &str) -> (Arc<Buffer>, Window) {
    let text = source.text();
    let start = (part.as_ptr() as usize).wrapping_sub(text.as_ptr() as usize);
    if start < text.len() && part.len() <= LONGEST_SLICE {
        (source.buffer().clone(), Window { start: start as u32, length: part.len() as u16 })
    } else if part.is_empty() {
        (source.buffer().clone(), Window { start: 0, length: 0 })
    } else {
        (whole(part.into()), Window::WHOLE)
    }
}

impl Value {
    pub fn text(text: &str, span: Span) -> Value {
        Value::shared_text(text.into(), span)
    }

    pub(crate) fn shared_text(text: Arc<str>, span: Span) -> Value {
        Value { kind: Kind::Text(whole(text), Window::WHOLE), span }
    }

    #[inline]
    pub(crate) fn text_in(source: &Source, text: &str, span: Span) -> Value {
        let (buffer, window) = slice(source, text);
        Value { kind: Kind::Text(buffer, window), span }
    }

    pub fn number(digits: &str, span: Span) -> Value {
        Value { kind: Kind::Number(whole(digits.into()), Window::WHOLE), span }
    }

    pub(crate) fn number_in(source: &Source, digits: &str, span: Span) -> Value {
        let (buffer, window) = slice(source, digits);
        Value { kind: Kind::Number(buffer, window), span }
    }

    pub(crate) fn as_text(&self) -> Option<&str> {
        if let Kind::Text(buffer, window) = &self.kind { Some(window.of(buffer)) } else { None }
    }

    pub(crate) fn as_digits(&self) -> Option<&str> {
        if let Kind::Number(buffer, window) = &self.kind { Some(window.of(buffer)) } else { None }
    }
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Value>() == 32, "large data is millions of these");
