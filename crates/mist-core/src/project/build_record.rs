//! Writes a project's record after a build, and loads it for a tool.

use super::load::Project;
use crate::manifest::Manifest;
use crate::record::{BuildRecord, RecordError, RecordMode, RecordName};
use mist_base::input::Session;
use std::path::{Path, PathBuf};
use std::{fs, io};

impl Project {
    /// Writes what [`RecordMode::Record`] has collected into `cargo_out_dir`, in place of the last
    /// run's record. Returns the file's path, or `None` if no `build-only` group was evaluated.
    pub fn write_record(&self, cargo_out_dir: &Path) -> io::Result<Option<PathBuf>> {
        let options = &self.options;
        let (RecordMode::Record(recorder), Some(package)) = (&options.record, self.package())
        else {
            return Ok(None);
        };
        let out_dir = options.selection.out_dir.as_deref().unwrap_or(cargo_out_dir);
        let path = RecordName::new(package, self.manifest_path()).path(cargo_out_dir, out_dir);
        let Some(text) = recorder.finish(options.values.values.as_ref(), &options.filters) else {
            // Usually there is no earlier record, and one that stays is never read.
            let _ = fs::remove_file(path);
            return Ok(None);
        };
        // The file is renamed into place, because an editor may read it at any moment.
        let staged = cargo_out_dir.join(".mist-new-record");
        fs::create_dir_all(cargo_out_dir)?;
        fs::write(&staged, text)?;
        fs::rename(staged, &path)?;
        Ok(Some(path))
    }

    /// Finds and reads the record, and makes it an input of `session`. Returns `None` if the
    /// project replays none, or no selected group needs it.
    pub(super) fn load_record(
        &self,
        manifest: &Manifest,
        session: &mut Session,
    ) -> Option<Result<BuildRecord, RecordError>> {
        let RecordMode::Replay(build_directories) = &self.options.record else { return None };
        let selection = &self.options.selection;
        let mut groups = manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok());
        if !groups.any(|group| group.build_only && selection.includes(&group.name().value)) {
            return None;
        }
        let path = self.package().and_then(|package| {
            let name = RecordName::new(package, self.manifest_path());
            let of_out_dir = selection.out_dir.as_ref().and_then(|out_dir| name.find_for(out_dir));
            of_out_dir.or_else(|| name.find_newest(build_directories(&package.root)))
        });
        Some(path.ok_or(RecordError::Missing).and_then(|path| {
            session.depend_on(&path);
            BuildRecord::read(&path)
        }))
    }
}
