//! Why a value is undefined, which is kept until something needs the value.

use super::Value;
use mist_base::span::{Source, Span};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// A template, or an expression that stands alone.
pub(crate) struct Unit {
    pub source: Source,
    /// Every name that it binds anywhere.
    pub names: RefCell<Vec<Rc<str>>>,
}

/// A name, or an expression up to one of its attributes, items or filters.
pub(crate) struct Site {
    pub unit: Rc<Unit>,
    pub range: Range<usize>,
    /// The last part alone.
    pub word: Rc<str>,
    pub at: Span,
}

impl Site {
    pub(crate) fn spelled(&self) -> &str {
        &self.unit.source.text()[self.range.clone()]
    }
}

pub(crate) struct Miss {
    pub site: Option<Rc<Site>>,
    /// What was looked for, where that is not the site's word.
    pub key: Option<Value>,
    /// Where it was looked for. A name has none.
    pub record: Option<Value>,
}

impl Miss {
    /// The name that was not found, which may still be that of a function.
    pub(crate) fn name(&self) -> Option<&str> {
        let site = self.site.as_ref().filter(|site| site.range.len() == site.word.len())?;
        self.record.is_none().then_some(&*site.word)
    }
}
