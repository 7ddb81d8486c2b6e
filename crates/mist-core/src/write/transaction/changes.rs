//! The writes and removals that a transaction makes in one directory.

use std::borrow::Cow;
use std::path::PathBuf;

/// The changes to one directory. The lists are applied in the order of their fields.
#[derive(Default)]
pub(crate) struct DirectoryChanges<'a> {
    pub directory: PathBuf,
    /// The files that must be in place before anything is removed or replaced, such as a generated
    /// list with both the old and the new names.
    pub early_writes: Vec<FileWrite<'a>>,
    pub removals: Vec<Removal>,
    /// The outputs, followed by the generated list with only the new names.
    pub writes: Vec<FileWrite<'a>>,
    /// The hand-written files whose regions change.
    pub regions: Vec<FileWrite<'a>>,
    /// Whether only the generated list changes, in which case a read-only directory is no error.
    pub is_optional: bool,
}

/// The new content of one file.
pub(crate) struct FileWrite<'a> {
    /// The file's path relative to the directory of the changes.
    pub name: Cow<'a, str>,
    pub bytes: Cow<'a, [u8]>,
    pub precondition: Precondition,
}

/// What must be true for a file to be written, so that no work of the user's is lost.
pub(crate) enum Precondition {
    /// Whatever is at the path may be overwritten, as it can be generated again.
    None,
    /// No file may have appeared at the path since the plan was made.
    Absent,
    /// The generated file at the path must still contain these bytes.
    Unedited(Vec<u8>),
    /// The write is the only copy of the file at this path, so it is flushed to the disk before
    /// that file is replaced.
    CopyOf(PathBuf),
    /// The hand-written file at the path must still contain these bytes. It cannot be generated
    /// again, so its new content is flushed to the disk first.
    UneditedUserFile(Vec<u8>),
}

impl<'a> FileWrite<'a> {
    pub(crate) fn unconditional(
        name: impl Into<Cow<'a, str>>,
        bytes: impl Into<Cow<'a, [u8]>>,
    ) -> FileWrite<'a> {
        FileWrite { name: name.into(), bytes: bytes.into(), precondition: Precondition::None }
    }
}

/// The removal of a file that is no longer generated, and of the directories that this leaves
/// empty.
pub(crate) struct Removal {
    pub name: String,
    /// Whether the file exists. If not, only its empty parent directories are left to remove.
    pub exists: bool,
    /// The content that the file must still have, or `None` to remove it whatever it contains.
    pub original: Option<Vec<u8>>,
}

impl DirectoryChanges<'_> {
    /// Iterates over the writes of all kinds, in the order in which they are applied.
    pub(crate) fn all_writes(&self) -> impl Iterator<Item = &FileWrite<'_>> {
        self.early_writes.iter().chain(&self.writes).chain(&self.regions)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.early_writes.is_empty()
            && self.writes.is_empty()
            && self.regions.is_empty()
            && !self.removals.iter().any(|removal| removal.exists)
    }
}
