//! The plan for one site, as it grows.

use crate::write::generated_list::ListedFile;
use crate::write::hand_edits::{History, Replaced};
use crate::write::output_directory::OutputDirectory;
use crate::write::report::{GeneratedFile, HandEdit, Status};
use crate::write::request::WriteMode;
use crate::write::transaction::Changes;
use mist_base::diagnostic::Diagnostic;

pub(crate) struct Draft<'a> {
    pub mode: WriteMode,
    pub changes: Changes<'a>,
    pub history: History,
    /// The texts that would be lost, and that mist does not remember writing.
    pub replaced: Vec<Replaced<'a>>,
    /// Those of `replaced` that git does not have either.
    pub hand_edits: Vec<HandEdit>,
    pub files: Vec<GeneratedFile>,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(site: &OutputDirectory, mode: WriteMode) -> Self {
        Draft {
            mode,
            changes: Changes { directory: site.real.clone(), ..Changes::default() },
            history: History::new(&site.real),
            replaced: Vec::new(),
            hand_edits: Vec::new(),
            files: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    pub(crate) fn report(
        &mut self,
        site: &OutputDirectory,
        name: &str,
        status: Status,
        text: impl FnOnce() -> String,
    ) {
        let is_wanted = self.mode == WriteMode::Check && status != Status::Unchanged;
        let path = site.folder.join(name).components().collect();
        self.files.push(GeneratedFile {
            name: name.to_owned(),
            path,
            status,
            text: is_wanted.then(text),
        });
    }

    pub(crate) fn note_loss(&mut self, replaced: Replaced<'a>) {
        if self.mode != WriteMode::Scratch && !self.history.has(&replaced.key(), replaced.text()) {
            self.replaced.push(replaced);
        }
    }

    pub(crate) fn remember_found(&mut self, key: &str, text: &[u8], listed: Option<&ListedFile>) {
        if !matches!(self.mode, WriteMode::Scratch | WriteMode::Check) {
            self.history.add_found(key, text, listed);
        }
    }

    pub(crate) fn remember(&mut self, key: &str, text: &[u8]) {
        if !matches!(self.mode, WriteMode::Scratch | WriteMode::Check) {
            self.history.add(key, text);
        }
    }
}
