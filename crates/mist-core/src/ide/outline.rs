//! Finds the templates, filters and data that a group's templates can refer to, without rendering
//! them.

use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::project::{GroupContext, Project};
use crate::render::{group_language, top_level_templates};
use mist_base::input::{Session, absolute, is_same_file, real_path};
use mist_base::language::{TemplateEnvironment, Tracing, UndefinedPolicy};
use mist_base::limits::with_cancel;
use mist_base::span::{Location, SourceMap};
use mist_base::value::{self, DropOnLargeStack, Iteration, Value};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many iterations of an `each` are sampled to show an editor the shape of the data.
const MAX_SAMPLED_ITERATIONS: usize = 20;

/// The names that one group's templates can use, for completion and navigation in an editor.
#[derive(Debug)]
pub struct Outline {
    ownership: Ownership,
    language: &'static str,
    markers: Vec<String>,
    templates: Vec<(String, Location)>,
    directories: Vec<PathBuf>,
    filters: Vec<String>,
    data: Vec<Data>,
}

/// The group that an outline describes, and how the file that was asked about belongs to it.
#[derive(Debug)]
pub struct Ownership {
    /// The group's name.
    pub group: String,
    /// Whether the manifest names the file or its directory. If not, the file is only in a
    /// directory where an include could find it.
    pub is_named: bool,
    /// The path of the group's `prelude` file, with symlinks resolved.
    pub prelude: Option<PathBuf>,
}

/// Returns the group of `outline`. This is not a method, because `Outline` is public API.
pub fn ownership(outline: &Outline) -> &Ownership {
    &outline.ownership
}

impl Outline {
    /// The group's template language, as the manifest spells it.
    pub fn language(&self) -> &str {
        self.language
    }

    /// The markers that delimit tags in the templates, in the order of the `markers` key. Only MiST
    /// and Jinja groups report markers, templates and filters.
    pub fn markers(&self) -> &[String] {
        &self.markers
    }

    /// The group's named templates, each with the location where it starts.
    pub fn templates(&self) -> impl Iterator<Item = (&str, &Location)> {
        self.templates.iter().map(|(name, start)| (name.as_str(), start))
    }

    /// The directories in which a template can refer to a file by its path.
    pub fn folders(&self) -> &[PathBuf] {
        &self.directories
    }

    /// The names of the filters that the templates can use.
    pub fn filters(&self) -> &[String] {
        &self.filters
    }

    /// The group's data, as far as it could be loaded. With `each`, there is one value for each of
    /// the first few iterations.
    pub fn data(&self) -> &[Data] {
        &self.data
    }
}

/// A value in a group's data, such as a string, a list or a table. A clone is cheap.
#[derive(Clone)]
pub struct Data {
    value: Value,
    source_map: Arc<SourceMap>,
    /// The whole data that `value` is part of. This field is dropped after `value`, so deeply
    /// nested data is always freed on the large stack.
    root: Arc<DropOnLargeStack>,
}

impl Data {
    /// Wraps a value that is nested in this one.
    fn child(&self, value: &Value) -> Data {
        Data { value: value.clone(), source_map: self.source_map.clone(), root: self.root.clone() }
    }

    /// The value as a string, if it is a scalar. Null gives the empty string.
    pub fn text(&self) -> Option<&str> {
        self.value.scalar_text()
    }

    /// The value's items, if it is a list.
    pub fn items(&self) -> Option<impl ExactSizeIterator<Item = Data>> {
        Some(self.value.as_list()?.iter().map(|item| self.child(item)))
    }

    /// The value's keys and values, if it is a table. Any other value has no entries.
    pub fn entries(&self) -> impl Iterator<Item = (Data, Data)> {
        self.value
            .entries()
            .map(|entry| (self.child(&entry.key_as_value()), self.child(entry.value)))
    }

    /// Looks up `key`, if the value is a table.
    pub fn get(&self, key: &str) -> Option<Data> {
        self.value.get(key).map(|value| self.child(value))
    }

    /// The location of the value in its file, if it was read from one.
    pub fn location(&self) -> Option<Location> {
        self.source_map.locate(self.value.span)
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.value.describe_type())
    }
}

/// How closely a file belongs to a group, from the weakest relation to the strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FileRelation {
    Unrelated,
    /// The file is in a directory where an include would find it.
    Includable,
    /// The manifest names the file, or a directory that contains it, as the group's templates.
    Named,
}

/// Returns an outline for each group that `file` may be a template of, or for every group if `file`
/// is the manifest. No template is rendered, so an unfinished one does no harm.
pub fn outlines(project: &Project, file: &Path) -> Vec<Outline> {
    let Some(manifest) = project.manifest() else { return Vec::new() };
    if let Some(cache) = &project.options.caches.parsed {
        cache.forget_changed();
    }
    let outlines = with_cancel(&project.options.execution.cancel, || {
        let shared = GroupContext::new(project, manifest, &mut project.session())?;
        let groups = project.selected_groups(manifest)?;
        manifest.limits.with_large_stack(|| Ok(outlines_of(&absolute(file), &groups, &shared)))
    });
    outlines.unwrap_or_default()
}

/// Returns the data of `group`, or else of the top level, as its schemas get it.
pub fn untyped_data(project: &Project, group: Option<&str>) -> Option<Data> {
    let manifest = project.manifest()?;
    project.forget_changed_data();
    let top_level = GroupSettings::new(top_level_templates(manifest));
    let settings = match group {
        Some(name) => {
            manifest.groups.iter().find(|group| group.name == name)?.settings.as_ref().ok()?
        }
        None => &top_level,
    };
    let data = with_cancel(&project.options.execution.cancel, || {
        let shared = GroupContext::new(project, manifest, &mut project.session())?;
        manifest.limits.with_large_stack(|| {
            let mut session = shared.language_context(Tracing::Off).session;
            let data = shared.data.load_group_data(settings, &mut session);
            Ok(sample_data(&top_level, data, session))
        })
    });
    data.ok()?.pop()
}

/// Outlines those `groups` that have the strongest relation to `file`.
fn outlines_of(file: &Path, groups: &[&DeclaredGroup], shared: &GroupContext) -> Vec<Outline> {
    let is_manifest = is_same_file(file, shared.project.manifest_path());
    let file = real_path(file);
    let session = &shared.language_context(Tracing::Off).session;
    let groups = groups.iter().filter_map(|group| group.settings.as_ref().ok());
    let groups: Vec<_> = groups.map(|group| (group, shared.filters_for(group))).collect();
    let mut candidates = Vec::new();
    for &(group, ref filters) in &groups {
        let mut context = shared.language_context(Tracing::Off);
        context.filters = filters;
        let Ok(language) = group_language(group, &mut context) else { continue };
        let vocabulary = language.vocabulary(&group.templates, &mut context).unwrap_or_default();
        let relation = if is_manifest {
            FileRelation::Named
        } else {
            relation_to_group(&file, group, &vocabulary, session)
        };
        candidates.push((relation, group, language.name, vocabulary, context));
    }
    let closest = candidates
        .iter()
        .map(|(relation, ..)| *relation)
        .max()
        .filter(|relation| *relation != FileRelation::Unrelated);
    let mut outlines = Vec::new();
    for (_, group, language, vocabulary, mut context) in
        candidates.into_iter().filter(|(relation, ..)| Some(*relation) == closest)
    {
        let mut data = shared.data.load_checked_data(group, &mut context);
        // An error is ignored, because the `let` entries before the broken one are still useful.
        let _ = shared.data.evaluate_lets(group, UndefinedPolicy::Empty, &mut data, &mut context);
        let ownership = Ownership {
            group: group.name().value.clone(),
            is_named: closest == Some(FileRelation::Named),
            prelude: prelude_path(group, session),
        };
        outlines.push(Outline {
            ownership,
            language,
            templates: template_locations(group, &vocabulary, &mut context.session),
            directories: vocabulary
                .directories
                .iter()
                .filter_map(|directory| session.vfs.disk_path(directory))
                .collect(),
            markers: vocabulary.markers,
            filters: vocabulary.filters,
            data: sample_data(group, data, context.session),
        });
    }
    outlines
}

fn relation_to_group(
    file: &Path,
    group: &GroupSettings,
    vocabulary: &TemplateEnvironment,
    session: &Session,
) -> FileRelation {
    let real = |path: &Path| real_path(&session.vfs.disk_path(path).unwrap_or_default());
    let named = group
        .templates
        .paths
        .iter()
        .chain(&group.templates.prelude)
        .map(|path| Path::new(&path.value));
    let mut templates = named.chain(vocabulary.files.iter().map(|(_, path)| path.as_path()));
    if templates.any(|path| file.starts_with(real(path))) {
        FileRelation::Named
    } else if vocabulary.directories.iter().any(|directory| file.starts_with(real(directory))) {
        FileRelation::Includable
    } else {
        FileRelation::Unrelated
    }
}

fn prelude_path(group: &GroupSettings, session: &Session) -> Option<PathBuf> {
    let prelude = group
        .templates
        .prelude
        .as_ref()
        .and_then(|path| session.vfs.disk_path(Path::new(&path.value)));
    prelude.map(|prelude| real_path(&prelude))
}

/// Returns the name and start of each template: its key if it is inline, or else the top of its
/// file.
fn template_locations(
    group: &GroupSettings,
    vocabulary: &TemplateEnvironment,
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
            session.vfs.source_map.add(session.vfs.display_name(path), String::new()).span_at(0),
        ));
    }
    spans
        .into_iter()
        .filter_map(|(name, span)| Some((name, session.vfs.source_map.locate(span)?)))
        .collect()
}

/// Returns the data as the first few iterations of `each` see it, or as it is if there are none.
fn sample_data(group: &GroupSettings, data: Value, session: Session) -> Vec<Data> {
    let source_map = Arc::new(session.vfs.source_map);
    let wrap = |value: Value| {
        let root = Arc::new(DropOnLargeStack { value: value.clone(), limits: session.limits });
        Data { value, source_map: source_map.clone(), root }
    };
    let mut samples = Vec::new();
    if let Some(name) = &group.each {
        for iteration in Iteration::all(&value::DataPath::new(&name.value), &data)
            .iter()
            .take(MAX_SAMPLED_ITERATIONS)
        {
            let mut value = data.clone();
            iteration.bind(&data, &mut value);
            samples.push(wrap(value));
        }
    }
    if samples.is_empty() {
        samples.push(wrap(data));
    }
    samples
}
