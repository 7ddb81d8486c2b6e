//! The paths that a group reads according to the manifest, which are known without evaluating it.

use crate::language::Language;
use crate::manifest::{GroupSettings, Manifest};
use mist_base::input::{FileSearch, is_glob, normalise_lexically, real_path};
use mist_base::span::Located;
use std::path::{Path, PathBuf};

/// The input paths of one group, as the manifest spells them.
pub(crate) struct DeclaredInputs {
    /// The data files and globs, and the declared `inputs` of data commands.
    pub data: Vec<String>,
    /// The template files and directories, the `search-path` and the `prelude`.
    pub templates: Vec<String>,
    /// The words of the data commands and the formatter, any of which may be a path. Of an option
    /// such as `--file=rules.sed`, it is the value.
    pub arguments: Vec<String>,
}

impl DeclaredInputs {
    pub(crate) fn of(group: &GroupSettings, manifest: &Manifest) -> DeclaredInputs {
        let mut inputs =
            DeclaredInputs { data: Vec::new(), templates: Vec::new(), arguments: Vec::new() };
        let add = |paths: &mut Vec<String>, more: &[Located<String>]| {
            paths.extend(more.iter().map(|path| path.value.clone()))
        };
        for entries in [&manifest.data, &group.data] {
            for entry in entries {
                match &entry.command {
                    Some(command) => add(&mut inputs.data, &command.inputs),
                    None => inputs.data.push(entry.path.value.clone()),
                }
            }
        }
        add(&mut inputs.templates, &group.templates.paths);
        add(
            &mut inputs.templates,
            &group.templates.non_empty_strings("search-path").unwrap_or_default(),
        );
        add(&mut inputs.templates, group.templates.prelude.as_slice());
        let commands = manifest.data.iter().chain(&group.data).flat_map(|entry| &entry.command);
        let words = commands.flat_map(|command| &command.words);
        for word in words.chain(group.formatter.iter().flat_map(|program| &program.value)) {
            let option = word.split_once('=').filter(|_| word.starts_with('-'));
            inputs.arguments.push(option.map_or(word.as_str(), |(_, value)| value).to_owned());
        }
        inputs
    }

    /// Whether the group reads anything in `directory`, which is relative to `manifest_dir`.
    pub(crate) fn reads_from(&self, directory: &str, manifest_dir: &Path) -> bool {
        let directory = normalise_lexically(&manifest_dir.join(directory));
        let resolve = |path: &Path| normalise_lexically(&manifest_dir.join(path));
        let can_reach_directory =
            |path: &String| match FileSearch::from_glob(path).ok().filter(|_| is_glob(path)) {
                Some(search) => directory
                    .strip_prefix(resolve(&search.base))
                    .is_ok_and(|rest| search.could_match_below(rest)),
                None => directory.starts_with(resolve(Path::new(path))),
            };
        let is_inside_directory = |path: &String| resolve(Path::new(path)).starts_with(&directory);
        self.templates.iter().chain(&self.arguments).any(is_inside_directory)
            || self.data.iter().any(|path| is_inside_directory(path) || can_reach_directory(path))
    }
}

/// The declared inputs of the groups that a run does not evaluate, as real paths. The writer must
/// not remove them, although this run has not read them.
#[derive(Clone, Debug, Default)]
pub struct SkippedInputs {
    files: Vec<PathBuf>,
    /// The directories in which a skipped group may read any template file.
    template_dirs: Vec<PathBuf>,
    /// The data globs, each with the real path of the directory that it starts in.
    globs: Vec<(FileSearch, PathBuf)>,
}

impl SkippedInputs {
    /// Adds the declared inputs of a group that is not evaluated.
    pub(crate) fn add(&mut self, group: &GroupSettings, manifest: &Manifest, manifest_dir: &Path) {
        let real = |path: &str| real_path(&manifest_dir.join(path));
        let inputs = DeclaredInputs::of(group, manifest);
        for path in &inputs.data {
            self.files.push(real(path));
            if let Some(search) = FileSearch::from_glob(path).ok().filter(|_| is_glob(path)) {
                let base = real_path(&manifest_dir.join(&search.base));
                self.globs.push((search, base));
            }
        }
        if let Some(file) = &group.into {
            self.files.push(real(&file.value));
        }
        for path in &inputs.templates {
            let path = real(path);
            let parent = path.parent().filter(|_| path.is_file());
            self.template_dirs.push(parent.unwrap_or(&path).to_owned());
            self.files.push(path);
        }
    }

    /// Whether a skipped group may read the file at `path`, which has its symlinks resolved.
    pub fn contains(&self, path: &Path) -> bool {
        let is_template = Language::from_extension(path).is_some()
            || path.extension().is_some_and(|found| found == "cfg");
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|(search, base)| search.would_find(base, path))
            || (is_template && self.template_dirs.iter().any(|dir| path.starts_with(dir)))
    }
}
