//! What is to be done in one folder, in the order in which it is done.

use std::borrow::Cow;
use std::path::PathBuf;

#[derive(Default)]
pub(crate) struct Changes<'a> {
    pub directory: PathBuf,
    /// What must be there before anything goes, such as a list with the old and the new names alike.
    pub first: Vec<Write<'a>>,
    pub removals: Vec<Removal>,
    /// The outputs, and then the list with only the new names.
    pub writes: Vec<Write<'a>>,
    pub regions: Vec<Write<'a>>,
    /// There is nothing but a list to write, which a read-only folder can do without.
    pub is_optional: bool,
}

pub(crate) struct Write<'a> {
    /// Inside the folder.
    pub name: Cow<'a, str>,
    pub bytes: Cow<'a, [u8]>,
    pub precondition: Precondition,
}

pub(crate) enum Precondition {
    /// It can be generated again.
    None,
    /// The same, and no file may have appeared in its place.
    New,
    /// The same, and the file that it replaces must still hold these bytes.
    Unedited(Vec<u8>),
    /// It is the only copy of this file, so it must be on the disk before that goes.
    Copy(PathBuf),
    /// It replaces the user's own file, which must still hold these bytes.
    Original(Vec<u8>),
}

impl<'a> Write<'a> {
    pub(crate) fn plain(
        name: impl Into<Cow<'a, str>>,
        bytes: impl Into<Cow<'a, [u8]>>,
    ) -> Write<'a> {
        Write { name: name.into(), bytes: bytes.into(), precondition: Precondition::None }
    }
}

/// A name that is listed and no longer generated.
pub(crate) struct Removal {
    pub name: String,
    /// Otherwise only its folders are left to remove.
    pub exists: bool,
    /// What it must still hold.
    pub original: Option<Vec<u8>>,
}

impl Changes<'_> {
    pub(crate) fn all_writes(&self) -> impl Iterator<Item = &Write<'_>> {
        self.first.iter().chain(&self.writes).chain(&self.regions)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_empty()
            && self.writes.is_empty()
            && self.regions.is_empty()
            && !self.removals.iter().any(|removal| removal.exists)
    }
}
