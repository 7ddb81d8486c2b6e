//! What an editor needs of a project: unsaved texts, data that stays parsed, and the names.

use super::{Outline, Project};
use mist_base::input::{Overlay, absolute, real_path};
use mist_core::data::ParseCache;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The parsed data files of one manifest, kept from one evaluation to the next for as long as
/// they are used and unchanged. Its clones are the same cache.
#[derive(Clone, Default)]
pub struct DataCache(Arc<ParseCache>);

impl fmt::Debug for DataCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataCache").finish_non_exhaustive()
    }
}

impl Project {
    /// Reads `text` in place of the file at `path`. A [`DataCache`] knows it by its address, so
    /// give the same one again while it is unchanged.
    pub fn with_text(mut self, path: &Path, text: Arc<str>) -> Project {
        self.settings.stand_ins.insert(0, Overlay { file: real_path(&absolute(path)), text });
        self
    }

    /// Takes data from `cache`, and leaves it there.
    pub fn with_cache(mut self, cache: &DataCache) -> Project {
        self.settings.cache = Some(cache.0.clone());
        self
    }

    /// Leaves the outputs unformatted. A folder can name the program that rustfmt is.
    pub fn without_rustfmt(mut self) -> Project {
        self.settings.skips_rustfmt = true;
        self
    }

    /// Skips the groups whose templates are programs, as VeerTL's are, or whose data comes from one.
    pub fn without_code(mut self) -> Project {
        self.settings.skips_code = true;
        self.settings.skips_commands = true;
        self
    }

    /// The groups that `file` is a template of, or for the manifest all of them. No template is
    /// evaluated, so an unfinished one does no harm.
    pub fn outlines(&self, file: &Path) -> Vec<Outline> {
        if let Some(cache) = &self.settings.cache {
            cache.forget_changed();
        }
        mist_core::project::outlines(&self.settings, &absolute(file))
    }
}
