//! The reason why a value is undefined. It is kept so that a later use of the value can report
//! where the lookup failed.

use super::JinjaValue;
use super::memory::{MemoryCharge, SHARED_OVERHEAD};
use mist_base::span::{Source, Span};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// The source of a template, or of an expression that stands alone.
pub(crate) struct SourceUnit {
    pub source: Source,
    /// The variables of each scope, with the bytes of the source in which that scope reads names.
    /// They are the candidates for "did you mean".
    pub bound_names: RefCell<Vec<(Rc<str>, Range<usize>)>>,
    /// The variables that `set` or a comprehension binds, each with the bytes of the expression that
    /// gives its value. The variable cannot be read within that expression, so it is not suggested.
    pub unset_names: RefCell<Vec<(Rc<str>, Range<usize>)>>,
}

/// The source of a variable, or of an expression up to one of its attributes, items or filters,
/// such as `a.b` in `a.b.c`.
pub(crate) struct AccessPath {
    pub unit: Rc<SourceUnit>,
    pub range: Range<usize>,
    /// The last part of the path, such as `b` in `a.b`.
    pub word: Rc<str>,
    pub word_span: Span,
}

impl AccessPath {
    /// Returns the names of the template's own variables that can be read at this access.
    pub(crate) fn visible_variables(&self) -> Vec<Rc<str>> {
        let names_here = |names: &RefCell<Vec<(Rc<str>, Range<usize>)>>| -> Vec<Rc<str>> {
            let names = names.borrow();
            let here = names.iter().filter(|(_, range)| range.contains(&self.range.start));
            here.map(|(name, _)| name.clone()).collect()
        };
        let (mut visible, unset) =
            (names_here(&self.unit.bound_names), names_here(&self.unit.unset_names));
        visible.retain(|name| !unset.contains(name));
        visible
    }

    /// Splits the template's whole source at the start of the last part of the path.
    pub(crate) fn split_source_at_word(&self) -> (&str, &str) {
        let start = self.source_text().rfind(&*self.word).unwrap_or_default();
        self.unit.source.text().split_at(self.range.start + start)
    }

    pub(crate) fn source_text(&self) -> &str {
        &self.unit.source.text()[self.range.clone()]
    }
}

/// A lookup of a variable, attribute or item that found nothing.
pub(crate) struct FailedLookup {
    pub access: Option<Rc<AccessPath>>,
    /// The key that was looked up, if that is not the last word of `access`.
    pub key: Option<JinjaValue>,
    /// The value in which the key was looked up, or `None` for a variable.
    pub container: Option<JinjaValue>,
    _charge: MemoryCharge,
}

impl FailedLookup {
    pub(crate) fn new(
        access: Option<Rc<AccessPath>>,
        key: Option<JinjaValue>,
        container: Option<JinjaValue>,
    ) -> FailedLookup {
        let _charge = MemoryCharge::of(size_of::<FailedLookup>() + SHARED_OVERHEAD);
        FailedLookup { access, key, container, _charge }
    }

    /// Returns the name if the lookup was that of a plain variable. The name may still be that of a
    /// built-in function.
    pub(crate) fn variable_name(&self) -> Option<&str> {
        let access =
            self.access.as_ref().filter(|access| access.range.len() == access.word.len())?;
        self.container.is_none().then_some(&*access.word)
    }
}
