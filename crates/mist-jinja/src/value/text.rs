//! Text: a window on the data's bytes or on some that a template made, so a part is no copy.

use super::memory::Charge;
use mist_base::language::Mark;
use mist_base::span::Buffer;
use mist_base::value::Window;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Text {
    store: Store,
    start: u32,
    end: u32,
    pub fit: Fit,
    pub form: Form,
}

#[derive(Clone)]
enum Store {
    File(Arc<Buffer>),
    Shared(Arc<str>),
    Made(Rc<Made>),
}

/// How the bytes of a text lie in the file that its place is in.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    /// They were computed from what is there.
    Loose,
    /// They are a slice of the file, at the same offsets.
    InFile,
    /// They were read from there, perhaps without quotes, escapes or indentation.
    Read,
    /// The place is just these bytes.
    Exact,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Plain,
    /// `autoescape` leaves it alone.
    Safe,
    /// A number that is too large to compute with.
    Digits,
}

/// Text that a template made. It only ever grows.
pub(crate) struct Made {
    pub text: String,
    /// Where its pieces came from. Only a traced run has any.
    pub marks: Vec<Mark>,
    /// So many of its first bytes have been counted, as so many characters.
    counted: Cell<(usize, usize)>,
    charge: Charge,
}

impl Made {
    pub(crate) fn new(text: String) -> Made {
        let charge = Charge::of(size_of::<Made>() + text.capacity());
        Made { text, marks: Vec::new(), counted: Cell::new((0, 0)), charge }
    }

    /// Brings the count of memory up to date.
    pub(crate) fn settle(&self) {
        let marks = self.marks.capacity() * size_of::<Mark>();
        self.charge.set(size_of::<Made>() + self.text.capacity() + marks);
    }

    fn characters(&self) -> usize {
        let (bytes, before) = self.counted.get();
        let characters = before + self.text[bytes..].chars().count();
        self.counted.set((self.text.len(), characters));
        characters
    }
}

impl Text {
    /// Offsets have 32 bits.
    pub(crate) const MOST_BYTES: usize = u32::MAX as usize;

    fn whole(store: Store, length: usize, fit: Fit) -> Text {
        Text { store, start: 0, end: length as u32, fit, form: Form::Plain }
    }

    pub(crate) fn made(made: Made) -> Text {
        let length = made.text.len();
        Text::whole(Store::Made(Rc::new(made)), length, Fit::Loose)
    }

    pub(super) fn shared(text: &Arc<str>) -> Text {
        Text::whole(Store::Shared(text.clone()), text.len(), Fit::Read)
    }

    pub(super) fn of_data(buffer: &Arc<Buffer>, window: Window) -> Text {
        if let Buffer::Shared(text) = &**buffer {
            return Text::shared(text);
        }
        let (start, end) = window.bounds();
        Text { store: Store::File(buffer.clone()), start, end, fit: Fit::InFile, form: Form::Plain }
    }

    /// All that it is a window on.
    pub(crate) fn behind(&self) -> &str {
        match &self.store {
            Store::File(buffer) => buffer.as_str(),
            Store::Shared(text) => text,
            Store::Made(made) => made.text.as_str(),
        }
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.behind()[self.start as usize..self.end as usize]
    }

    pub(crate) fn window(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    pub(crate) fn part(&self, range: &Range<usize>) -> Text {
        let start = self.start + range.start as u32;
        let end = self.start + range.end as u32;
        Text { store: self.store.clone(), start, end, fit: self.fit, form: Form::Plain }
    }

    /// The marks of the pieces that the window shows, with offsets from before it.
    pub(crate) fn marks(&self) -> &[Mark] {
        let Store::Made(made) = &self.store else { return &[] };
        Mark::within(&made.marks, &self.window())
    }

    /// The number of characters, where finding it takes no longer than making the text did.
    pub(crate) fn known_characters(&self) -> Option<usize> {
        let Store::Made(made) = &self.store else { return None };
        let all = made.characters();
        if all == made.text.len() {
            return Some(self.len());
        }
        (self.len() == made.text.len()).then_some(all)
    }

    /// Its bytes, to add to, if nothing else holds them.
    pub(crate) fn into_made(self) -> Result<Made, Text> {
        match self.store {
            Store::Made(made) if (self.end - self.start) as usize == made.text.len() => {
                Rc::try_unwrap(made).map_err(|made| Text { store: Store::Made(made), ..self })
            }
            _ => Err(self),
        }
    }

    /// The bytes as the data holds text, shared where they can be.
    pub(crate) fn to_shared(&self) -> Arc<str> {
        match &self.store {
            Store::Shared(text) if text.len() == self.len() => text.clone(),
            _ => self.as_str().into(),
        }
    }
}
