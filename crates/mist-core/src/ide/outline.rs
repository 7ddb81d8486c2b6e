//! What a group's templates can name, found without evaluating them.

use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::project::{GroupContext, Project};
use crate::render::language_of;
use mist_base::input::{Session, absolute, is_same_file, real_path};
use mist_base::language::{Tracing, UndefinedPolicy, Vocabulary};
use mist_base::limits::with_cancel;
use mist_base::span::{Location, SourceMap};
use mist_base::value::{self, DropOnLargeStack, Iteration, Value};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// So many outputs of an `each` stand for all.
const SAMPLED_TURNS: usize = 20;

/// The names of one group, for an editor.
#[derive(Debug)]
pub struct Outline {
    ownership: Ownership,
    language: &'static str,
    markers: Vec<String>,
    templates: Vec<(String, Location)>,
    folders: Vec<PathBuf>,
    filters: Vec<String>,
    data: Vec<Data>,
}

/// What the file that an outline was asked for is to its group.
#[derive(Debug)]
pub struct Ownership {
    pub group: String,
    /// The manifest names the file or its folder. Otherwise it only lies where an include could find it.
    pub is_named: bool,
    /// The group's, without links.
    pub prelude: Option<PathBuf>,
}

pub fn ownership(outline: &Outline) -> &Ownership {
    &outline.ownership
}

impl Outline {
    /// As the manifest spells it.
    pub fn language(&self) -> &str {
        self.language
    }

    /// As the key `markers` lists them. Only MiST and Jinja have any here, or templates or filters.
    pub fn markers(&self) -> &[String] {
        &self.markers
    }

    /// The templates that have a name, each with its start.
    pub fn templates(&self) -> impl Iterator<Item = (&str, &Location)> {
        self.templates.iter().map(|(name, start)| (name.as_str(), start))
    }

    /// The folders in which a template can name a file by its path.
    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// The names of the filters.
    pub fn filters(&self) -> &[String] {
        &self.filters
    }

    /// The data, as far as it can be read; with `each`, that of the first few outputs.
    pub fn data(&self) -> &[Data] {
        &self.data
    }
}

/// A value of a group's data. A clone is cheap.
#[derive(Clone)]
pub struct Data {
    value: Value,
    files: Arc<SourceMap>,
    /// It holds `value` too and goes after it, so it is what frees all.
    whole: Arc<DropOnLargeStack>,
}

impl Data {
    fn part(&self, value: &Value) -> Data {
        Data { value: value.clone(), files: self.files.clone(), whole: self.whole.clone() }
    }

    /// The text of a scalar, which is empty for null.
    pub fn text(&self) -> Option<&str> {
        self.value.scalar()
    }

    /// The items, if it is a list.
    pub fn items(&self) -> Option<impl ExactSizeIterator<Item = Data>> {
        Some(self.value.as_list()?.iter().map(|item| self.part(item)))
    }

    /// A table's keys and values. Anything else has none.
    pub fn entries(&self) -> impl Iterator<Item = (Data, Data)> {
        self.value.entries().map(|entry| (self.part(&entry.key_value()), self.part(entry.value)))
    }

    /// A table's value for `key`.
    pub fn get(&self, key: &str) -> Option<Data> {
        self.value.get(key).map(|value| self.part(value))
    }

    /// Where it is written, if a file holds it.
    pub fn location(&self) -> Option<Location> {
        self.files.locate(self.value.span)
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.value.describe())
    }
}

/// How a file belongs to a group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Bond {
    None,
    /// It lies where an include would find it.
    Nearby,
    Named,
}

/// The groups that `file` may be a template of; for the manifest itself, all of them. No template is
/// evaluated, so an unfinished one does no harm.
pub fn outlines(project: &Project, file: &Path) -> Vec<Outline> {
    let Some(manifest) = project.manifest() else { return Vec::new() };
    if let Some(cache) = &project.options.caches.parsed {
        cache.forget_changed();
    }
    let outlines = with_cancel(&project.options.execution.cancel, || {
        let shared = GroupContext::new(project, manifest, &mut project.session())?;
        let groups = project.selected_groups(manifest)?;
        manifest.limits.with_stack(|| Ok(outlines_of(&absolute(file), &groups, &shared)))
    });
    outlines.unwrap_or_default()
}

fn outlines_of(file: &Path, groups: &[&DeclaredGroup], shared: &GroupContext) -> Vec<Outline> {
    let is_manifest = is_same_file(file, shared.project.manifest_path());
    let file = real_path(file);
    let session = &shared.language_context(Tracing::Off).session;
    let mut found = Vec::new();
    for group in groups.iter().filter_map(|group| group.settings.as_ref().ok()) {
        let mut context = shared.language_context(Tracing::Off);
        let Ok(language) = language_of(group, &mut context) else { continue };
        let vocabulary = language.vocabulary(&group.templates, &mut context).unwrap_or_default();
        let bond = if is_manifest { Bond::Named } else { bond(&file, group, &vocabulary, session) };
        found.push((bond, group, language.name, vocabulary, context));
    }
    let closest = found.iter().map(|(bond, ..)| *bond).max().filter(|bond| *bond != Bond::None);
    let mut outlines = Vec::new();
    for (_, group, language, vocabulary, mut context) in
        found.into_iter().filter(|(bond, ..)| Some(*bond) == closest)
    {
        let mut data = shared.data.gather(group, &mut context.session);
        // The entries before a broken one are still of use.
        let _ = shared.data.evaluate_lets(group, UndefinedPolicy::Empty, &mut data, &mut context);
        let bearing = Ownership {
            group: group.name().value.clone(),
            is_named: closest == Some(Bond::Named),
            prelude: prelude(group, session),
        };
        outlines.push(Outline {
            ownership: bearing,
            language,
            templates: starts(group, &vocabulary, &mut context.session),
            folders: vocabulary
                .directories
                .iter()
                .filter_map(|folder| session.vfs.on_disk(folder))
                .collect(),
            markers: vocabulary.markers,
            filters: vocabulary.filters,
            data: for_each_output(group, data, context.session),
        });
    }
    outlines
}

fn bond(file: &Path, group: &GroupSettings, vocabulary: &Vocabulary, session: &Session) -> Bond {
    let real = |path: &Path| real_path(&session.vfs.on_disk(path).unwrap_or_default());
    let named = group
        .templates
        .paths
        .iter()
        .chain(&group.templates.prelude)
        .map(|path| Path::new(&path.value));
    let mut templates = named.chain(vocabulary.files.iter().map(|(_, path)| path.as_path()));
    if templates.any(|path| file.starts_with(real(path))) {
        Bond::Named
    } else if vocabulary.directories.iter().any(|folder| file.starts_with(real(folder))) {
        Bond::Nearby
    } else {
        Bond::None
    }
}

fn prelude(group: &GroupSettings, session: &Session) -> Option<PathBuf> {
    let prelude = group
        .templates
        .prelude
        .as_ref()
        .and_then(|path| session.vfs.on_disk(Path::new(&path.value)));
    prelude.map(|prelude| real_path(&prelude))
}

fn starts(
    group: &GroupSettings,
    vocabulary: &Vocabulary,
    session: &mut Session,
) -> Vec<(String, Location)> {
    let mut spans: Vec<_> = group
        .templates
        .inline
        .entries()
        .iter()
        .map(|inline| (inline.key.to_string(), inline.key_span))
        .collect();
    for (name, path) in &vocabulary.files {
        spans.push((
            name.clone(),
            session.vfs.source_map.add(session.vfs.name_of(path), String::new()).at(0),
        ));
    }
    spans
        .into_iter()
        .filter_map(|(name, span)| Some((name, session.vfs.source_map.locate(span)?)))
        .collect()
}

fn for_each_output(group: &GroupSettings, data: Value, session: Session) -> Vec<Data> {
    let files = Arc::new(session.vfs.source_map);
    let kept = |value: Value| {
        let whole = Arc::new(DropOnLargeStack { value: value.clone(), limits: session.limits });
        Data { value, files: files.clone(), whole }
    };
    let mut all = Vec::new();
    if let Some(name) = &group.each {
        for turn in
            Iteration::all(&value::DataPath::new(&name.value), &data).iter().take(SAMPLED_TURNS)
        {
            let mut value = data.clone();
            turn.bind(&data, &mut value);
            all.push(kept(value));
        }
    }
    if all.is_empty() {
        all.push(kept(data));
    }
    all
}
