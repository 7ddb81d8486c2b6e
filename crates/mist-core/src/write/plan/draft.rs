//! The plan for one site, as it grows.

use crate::write::Mode;
use crate::write::generated_list::Entry;
use crate::write::hand_edits::{Memory, Replaced};
use crate::write::output_directory::Site;
use crate::write::report::{GeneratedFile, Status};
use crate::write::transaction::Changes;
use mist_base::diagnostic::Diagnostic;

pub(crate) struct Draft<'a> {
    pub mode: Mode,
    pub changes: Changes<'a>,
    pub memory: Memory,
    /// The texts that would be lost, and that mist does not remember writing.
    pub replaced: Vec<Replaced<'a>>,
    pub files: Vec<GeneratedFile>,
    pub diagnostics: Vec<Diagnostic>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(site: &Site, mode: Mode) -> Self {
        Draft {
            mode,
            changes: Changes { folder: site.real.clone(), ..Changes::default() },
            memory: Memory::new(&site.real),
            replaced: Vec::new(),
            files: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    pub(crate) fn report(
        &mut self,
        site: &Site,
        name: &str,
        status: Status,
        text: impl FnOnce() -> String,
    ) {
        let is_wanted = self.mode == Mode::Check && status != Status::Unchanged;
        let path = site.folder.join(name).components().collect();
        self.files.push(GeneratedFile {
            name: name.to_owned(),
            path,
            status,
            text: is_wanted.then(text),
        });
    }

    pub(crate) fn note_loss(&mut self, replaced: Replaced<'a>) {
        if self.mode != Mode::Scratch && !self.memory.has(&replaced.key(), replaced.text()) {
            self.replaced.push(replaced);
        }
    }

    pub(crate) fn remember_found(&mut self, key: &str, text: &[u8], listed: Option<&Entry>) {
        if !matches!(self.mode, Mode::Scratch | Mode::Check) {
            self.memory.add_found(key, text, listed);
        }
    }

    pub(crate) fn remember(&mut self, key: &str, text: &[u8]) {
        if !matches!(self.mode, Mode::Scratch | Mode::Check) {
            self.memory.add(key, text);
        }
    }
}
