//! Strings. Each is a range of a shared buffer, so taking a substring copies nothing.

use super::memory::{MemoryCharge, SHARED_OVERHEAD};
use mist_base::language::TraceMark;
use mist_base::span::TextBuffer;
use mist_base::value::BufferRange;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// A string value: a byte range of a data file, of a shared string, or of a buffer that a template
/// built.
#[derive(Clone)]
pub(crate) struct JinjaString {
    storage: StringStorage,
    start: u32,
    end: u32,
    pub fit: SpanFit,
    pub form: StringForm,
}

/// The buffer that holds the bytes of a [`JinjaString`].
#[derive(Clone)]
enum StringStorage {
    File(Arc<TextBuffer>),
    Shared(Arc<str>),
    Owned(Rc<StringBuffer>),
}

/// How a string's bytes relate to the span of its value. This decides whether a substring can get a
/// narrower span.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SpanFit {
    /// The string was computed from the data at the span, so its substrings keep that span.
    Computed,
    /// The string is a slice of the span's file, and has the same offsets as there.
    FileSlice,
    /// The string was read from the span, but quotes, escapes or indentation may have been removed.
    Decoded,
    /// The span covers exactly the bytes of the string.
    Exact,
}

/// Marks a string that needs special treatment.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StringForm {
    Plain,
    /// The string is safe in HTML, so `autoescape` leaves it unchanged.
    Safe,
    /// The string holds the digits of a number in the data that is too large to compute with.
    OversizedNumber,
}

/// The buffer of a string that a template built. It is only ever appended to.
pub(crate) struct StringBuffer {
    pub text: String,
    /// The origin of each piece of the buffer. This is empty unless the run is traced.
    pub marks: Vec<TraceMark>,
    /// The length, in bytes and in characters, of the prefix whose characters have been counted.
    /// After an append, only the new bytes need counting.
    counted_prefix: Cell<(usize, usize)>,
    charge: MemoryCharge,
}

impl StringBuffer {
    pub(crate) fn new(text: String) -> StringBuffer {
        let charge =
            MemoryCharge::of(size_of::<StringBuffer>() + SHARED_OVERHEAD + text.capacity());
        StringBuffer { text, marks: Vec::new(), counted_prefix: Cell::new((0, 0)), charge }
    }

    /// Updates the memory accounting after the buffer has grown.
    pub(crate) fn update_charge(&self) {
        let marks = self.marks.capacity() * size_of::<TraceMark>();
        self.charge.set(size_of::<StringBuffer>() + SHARED_OVERHEAD + self.text.capacity() + marks);
    }

    fn char_count(&self) -> usize {
        let (bytes, before) = self.counted_prefix.get();
        let characters = before + self.text[bytes..].chars().count();
        self.counted_prefix.set((self.text.len(), characters));
        characters
    }
}

impl JinjaString {
    /// The maximum length of a string, which follows from its 32-bit offsets.
    pub(crate) const MAX_BYTES: usize = u32::MAX as usize;

    fn from_storage(storage: StringStorage, length: usize, fit: SpanFit) -> JinjaString {
        JinjaString { storage, start: 0, end: length as u32, fit, form: StringForm::Plain }
    }

    pub(crate) fn owned(buffer: StringBuffer) -> JinjaString {
        let length = buffer.text.len();
        JinjaString::from_storage(StringStorage::Owned(Rc::new(buffer)), length, SpanFit::Computed)
    }

    pub(super) fn shared(text: &Arc<str>) -> JinjaString {
        JinjaString::from_storage(StringStorage::Shared(text.clone()), text.len(), SpanFit::Decoded)
    }

    pub(super) fn from_data(buffer: &Arc<TextBuffer>, window: BufferRange) -> JinjaString {
        if let TextBuffer::Shared(text) = &**buffer {
            return JinjaString::shared(text);
        }
        let (start, end) = window.bounds();
        JinjaString {
            storage: StringStorage::File(buffer.clone()),
            start,
            end,
            fit: SpanFit::FileSlice,
            form: StringForm::Plain,
        }
    }

    /// Returns the whole buffer of which this string is a range.
    pub(crate) fn backing_str(&self) -> &str {
        match &self.storage {
            StringStorage::File(buffer) => buffer.as_str(),
            StringStorage::Shared(text) => text,
            StringStorage::Owned(buffer) => buffer.text.as_str(),
        }
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.backing_str()[self.start as usize..self.end as usize]
    }

    /// Returns the string's bytes, which is quicker than [`as_str`](Self::as_str) because no
    /// character boundary is checked.
    #[inline]
    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.backing_str().as_bytes()[self.start as usize..self.end as usize]
    }

    /// Returns the range of this string within its backing buffer.
    pub(crate) fn byte_range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    pub(crate) fn slice(&self, range: &Range<usize>) -> JinjaString {
        let start = self.start + range.start as u32;
        let end = self.start + range.end as u32;
        JinjaString {
            storage: self.storage.clone(),
            start,
            end,
            fit: self.fit,
            form: StringForm::Plain,
        }
    }

    /// Returns the trace marks that cover this string. Their offsets count from the start of the
    /// backing buffer.
    pub(crate) fn marks(&self) -> &[TraceMark] {
        let StringStorage::Owned(buffer) = &self.storage else { return &[] };
        TraceMark::covering(&buffer.marks, &self.byte_range())
    }

    /// Returns the bytes of the backing buffer from `mark`, which must be one of its marks, up to
    /// the next.
    pub(crate) fn piece_at(&self, mark: &TraceMark) -> &str {
        let StringStorage::Owned(buffer) = &self.storage else { return "" };
        let next = buffer.marks.partition_point(|other| other.start <= mark.start);
        let end = buffer.marks.get(next).map_or(buffer.text.len(), |next| next.start);
        buffer.text.get(mark.start..end).unwrap_or_default()
    }

    /// Returns the number of characters if the buffer's cached count gives it. Keeping that count
    /// costs no more than building the string did.
    pub(crate) fn cached_char_count(&self) -> Option<usize> {
        let StringStorage::Owned(buffer) = &self.storage else { return None };
        let all = buffer.char_count();
        if all == buffer.text.len() {
            return Some(self.len());
        }
        (self.len() == buffer.text.len()).then_some(all)
    }

    /// Takes the buffer for appending, if this string is all of it and is its only owner. Otherwise
    /// returns the string unchanged.
    pub(crate) fn into_buffer(self) -> Result<StringBuffer, JinjaString> {
        match self.storage {
            StringStorage::Owned(buffer)
                if (self.end - self.start) as usize == buffer.text.len() =>
            {
                Rc::try_unwrap(buffer)
                    .map_err(|buffer| JinjaString { storage: StringStorage::Owned(buffer), ..self })
            }
            _ => Err(self),
        }
    }

    /// Returns the string as an `Arc<str>`, the form that the data uses. It is copied only if it is
    /// not one already.
    pub(crate) fn to_shared(&self) -> Arc<str> {
        match &self.storage {
            StringStorage::Shared(text) if text.len() == self.len() => text.clone(),
            _ => self.as_str().into(),
        }
    }
}
