//! The documents that are open in the editor, and access to any file's text, open or not.

use super::text::{IndexedText, PositionEncoding};
use super::uri;
use crate::files;
use gen_lsp_types::{Location, TextDocumentContentChangeEvent as ContentChange, Uri};
use mist_base::input::real_path;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
struct Document {
    /// The document's URI exactly as the editor sent it, since one file can have several URIs.
    uri: Uri,
    text: Arc<str>,
}

/// The current text of each document that is open in the editor. A clone is cheap, and does not
/// change while the user goes on typing.
#[derive(Clone, Default)]
pub(crate) struct OpenDocuments {
    by_real_path: HashMap<PathBuf, Document>,
    pub encoding: PositionEncoding,
}

impl OpenDocuments {
    pub(super) fn with_encoding(encoding: PositionEncoding) -> OpenDocuments {
        OpenDocuments { encoding, ..OpenDocuments::default() }
    }

    pub(super) fn open(&mut self, path: &Path, uri: Uri, text: &str) {
        self.by_real_path.insert(real_path(path), Document { uri, text: text.into() });
    }

    /// The real path under which a document was stored. It is looked up by URI first, because the
    /// real path of a file changes when the target of its symlink is deleted.
    fn stored_path(&self, path: &Path, uri: &Uri) -> PathBuf {
        let stored = self.by_real_path.iter().find(|(_, document)| document.uri == *uri);
        stored.map_or_else(|| real_path(path), |(stored_path, _)| stored_path.clone())
    }

    pub(super) fn close(&mut self, path: &Path, uri: &Uri) {
        self.by_real_path.remove(&self.stored_path(path, uri));
    }

    /// The URI that the editor uses for the file with this real path, if that file is open.
    pub(super) fn uri_of(&self, real_path: &Path) -> Option<&Uri> {
        self.by_real_path.get(real_path).map(|document| &document.uri)
    }

    /// The editor's text of the file with this real path, if that file is open.
    pub(super) fn text_of(&self, real_path: &Path) -> Option<&str> {
        self.by_real_path.get(real_path).map(|document| &*document.text)
    }

    /// Applies one edit from a `didChange` notification. An edit to a closed document is ignored.
    pub(super) fn apply_change(&mut self, path: &Path, uri: &Uri, change: ContentChange) {
        let Some(document) = self.by_real_path.get_mut(&self.stored_path(path, uri)) else {
            return;
        };
        document.text = match change {
            ContentChange::TextDocumentContentChangeWholeDocument(whole) => whole.text.into(),
            ContentChange::TextDocumentContentChangePartial(edit) => {
                let old = &document.text;
                let span = IndexedText::new(old.clone(), self.encoding).span(edit.range);
                [&old[..span.start], &edit.text, &old[span.end..]].concat().into()
            }
        };
    }

    /// The real path and the current text of each open document.
    pub(super) fn texts(&self) -> impl Iterator<Item = (&Path, Arc<str>)> {
        self.by_real_path.iter().map(|(path, document)| (path.as_path(), document.text.clone()))
    }

    /// Whether `path` is a file on disk or a document that is open in the editor.
    pub(super) fn exists(&self, path: &Path) -> bool {
        path.is_file() || self.by_real_path.contains_key(&real_path(path))
    }
}

/// A file's URI and text, taken from the editor if the file is open and otherwise from disk.
pub(crate) struct TextFile {
    pub uri: Uri,
    pub text: IndexedText,
}

impl TextFile {
    /// The protocol location of a byte range in this file.
    pub(crate) fn location(&self, span: std::ops::Range<usize>) -> Location {
        Location { uri: self.uri.clone(), range: self.text.range(span) }
    }
}

/// The document that a request is about, and the byte offset of the request's position in it.
pub(crate) struct Cursor {
    pub path: PathBuf,
    pub file: Rc<TextFile>,
    pub offset: usize,
}

impl Cursor {
    /// The whole text of the cursor's document.
    pub(crate) fn text(&self) -> &str {
        &self.file.text.content
    }

    /// The document's text from its start up to the cursor.
    pub(crate) fn text_before(&self) -> &str {
        &self.text()[..self.offset]
    }

    /// The byte range of the word that touches the cursor, which is empty if there is none.
    pub(crate) fn word_span(&self, is_word_character: fn(char) -> bool) -> std::ops::Range<usize> {
        let (before, after) = self.text().split_at(self.offset);
        let start = before.trim_end_matches(is_word_character).len();
        start..self.text().len() - after.trim_start_matches(is_word_character).len()
    }
}

/// Reads and indexes each file at most once, since a response may have many locations in one file.
pub(crate) struct FileCache<'a> {
    documents: &'a OpenDocuments,
    files: HashMap<PathBuf, Option<Rc<TextFile>>>,
}

impl<'a> FileCache<'a> {
    pub(crate) fn new(documents: &'a OpenDocuments) -> Self {
        FileCache { documents, files: HashMap::new() }
    }

    /// The file at `path`, or `None` if it is neither open nor a readable regular file.
    pub(crate) fn get(&mut self, path: &Path) -> Option<Rc<TextFile>> {
        let documents = self.documents;
        let read = || {
            let Document { uri, text } = match documents.by_real_path.get(&real_path(path)) {
                Some(document) => document.clone(),
                // Only regular files are read, because reading a named pipe could block forever.
                None if !path.is_file() => return None,
                None => Document {
                    uri: uri::from_path(path),
                    text: files::decode_text(&std::fs::read(path).ok()?).into(),
                },
            };
            Some(Rc::new(TextFile { uri, text: IndexedText::new(text, documents.encoding) }))
        };
        self.files.entry(path.to_owned()).or_insert_with(read).clone()
    }

    /// Converts a location from an evaluation of `manifest` to a protocol location. Returns `None`
    /// if the location is not in a text file, as with a cell of a spreadsheet.
    pub(crate) fn lsp_location(
        &mut self,
        manifest: &Path,
        location: &mist_build::Location,
    ) -> Option<Location> {
        if location.sheet().is_some() {
            return None;
        }
        let file = self.get(&location_path(manifest, location))?;
        let start = file.text.offset_of_line_and_column(location.line(), location.column());
        let end = file.text.offset_of_line_and_column(location.end_line(), location.end_column());
        Some(file.location(start..end))
    }
}

/// The path of the file that `location` is in. mist reports paths relative to the manifest.
pub(super) fn location_path(manifest: &Path, location: &mist_build::Location) -> PathBuf {
    manifest.parent().unwrap_or(manifest).join(location.path())
}
