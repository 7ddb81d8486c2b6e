//! The editor's buffers, and the places in them or in the files that are not open.

use super::text::{Text, Units};
use super::uri;
use crate::files;
use gen_lsp_types::{Location, TextDocumentContentChangeEvent as Change, Uri};
use mist_base::input::real_path;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
struct Document {
    /// As the editor spells it.
    uri: Uri,
    text: Arc<str>,
}

/// A clone is cheap, and stays as it is while the user goes on typing.
#[derive(Clone, Default)]
pub(super) struct Documents {
    /// By their real paths.
    open: HashMap<PathBuf, Document>,
    pub units: Units,
}

/// A place in a document.
pub(super) struct Cursor {
    pub path: PathBuf,
    pub file: Rc<File>,
    pub offset: usize,
}

impl Documents {
    pub(super) fn open(&mut self, path: &Path, uri: Uri, text: &str) {
        self.open.insert(real_path(path), Document { uri, text: text.into() });
    }

    /// The URI finds a file that has been deleted behind a link, whose real path is another now.
    fn key(&self, path: &Path, uri: &Uri) -> PathBuf {
        let known = self.open.iter().find(|(_, document)| document.uri == *uri);
        known.map_or_else(|| real_path(path), |(key, _)| key.clone())
    }

    pub(super) fn close(&mut self, path: &Path, uri: &Uri) {
        self.open.remove(&self.key(path, uri));
    }

    /// As the editor spells it, if the file at this real path is open.
    pub(super) fn uri_of(&self, path: &Path) -> Option<&Uri> {
        self.open.get(path).map(|document| &document.uri)
    }

    pub(super) fn change(&mut self, path: &Path, uri: &Uri, change: Change) {
        let Some(document) = self.open.get_mut(&self.key(path, uri)) else {
            return;
        };
        document.text = match change {
            Change::TextDocumentContentChangeWholeDocument(whole) => whole.text.into(),
            Change::TextDocumentContentChangePartial(part) => {
                let old = &document.text;
                let bytes = Text::new(old.clone(), self.units).bytes(part.range);
                [&old[..bytes.start], &part.text, &old[bytes.end..]].concat().into()
            }
        };
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = (&Path, Arc<str>)> {
        self.open.iter().map(|(path, document)| (path.as_path(), document.text.clone()))
    }

    pub(super) fn exists(&self, path: &Path) -> bool {
        path.is_file() || self.open.contains_key(&real_path(path))
    }
}

pub(super) struct File {
    pub uri: Uri,
    pub text: Text,
}

impl File {
    pub(super) fn location(&self, bytes: std::ops::Range<usize>) -> Location {
        Location { uri: self.uri.clone(), range: self.text.range(bytes) }
    }
}

/// Reads each file once.
pub(super) struct Locator<'a> {
    documents: &'a Documents,
    files: HashMap<PathBuf, Option<Rc<File>>>,
}

impl<'a> Locator<'a> {
    pub(super) fn new(documents: &'a Documents) -> Self {
        Locator { documents, files: HashMap::new() }
    }

    pub(super) fn file(&mut self, path: &Path) -> Option<Rc<File>> {
        let documents = self.documents;
        let read = || {
            let Document { uri, text } = match documents.open.get(&real_path(path)) {
                Some(document) => document.clone(),
                // A pipe could block for ever.
                None if !path.is_file() => return None,
                None => Document {
                    uri: uri::of(path),
                    text: files::text_of(&std::fs::read(path).ok()?).into(),
                },
            };
            Some(Rc::new(File { uri, text: Text::new(text, documents.units) }))
        };
        self.files.entry(path.to_owned()).or_insert_with(read).clone()
    }

    /// `None` for a place in no file of text, such as a sheet's cell.
    pub(super) fn locate(
        &mut self,
        manifest: &Path,
        place: &mist_build::Location,
    ) -> Option<Location> {
        let file = self.file(&path_of(manifest, place))?;
        let start = file.text.offset_of_column(place.line(), place.column());
        let end = file.text.offset_of_column(place.end_line(), place.end_column());
        Some(file.location(start..end))
    }
}

pub(super) fn path_of(manifest: &Path, place: &mist_build::Location) -> PathBuf {
    manifest.parent().unwrap_or(manifest).join(place.path())
}
