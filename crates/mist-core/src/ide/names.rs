//! Finds everything in a project that has one name, with its definitions and its uses.
//!
//! The templates' text tells which variable a name means. It cannot tell which table `row.name`
//! reads, so the group is run, and records that. A use in code that the run did not reach is
//! resolved by its variable or its path, or else stands in the way of renaming.

use super::code::{find_mentions, for_each_group};
use super::columns::{ColumnId, Columns};
use crate::manifest::{GroupSettings, Manifest};
use crate::project::{GroupContext, Project};
use crate::render::{group_language, render};
use mist_base::diagnostic::Problem;
use mist_base::language::{
    KeyMention, KeyOwner, Mentions, RecordedTable, RenderContext, RenderMode, UndefinedPolicy,
    word_spans,
};
use mist_base::limits::ThreadBudget;
use mist_base::span::{Location, SourceMap, Span};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// What kind of thing a name refers to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ItemKind {
    /// A variable, a parameter or a macro of a Jinja template.
    Variable,
    /// A second name that an `import` gives a variable.
    Alias,
    /// A key of the data that a `let` sets.
    Let,
    /// Any other key of the data, such as a column.
    Key,
}

/// Something with a name, as one group sees it. Items that have a definition in common are the same
/// thing.
pub struct NamedItem {
    pub kind: ItemKind,
    pub group: String,
    /// Where the name is bound, or written as a key, a column's header or a schema's field.
    pub definitions: Vec<Location>,
    pub uses: Vec<Location>,
    /// The type that a schema declares for it.
    pub declared_type: Option<String>,
    /// Why these locations may not be all that renaming it has to change.
    pub doubt: Option<Doubt>,
}

/// A reason not to rename something.
#[derive(Clone)]
pub struct Doubt {
    pub reason: String,
    pub location: Option<Location>,
}

impl Doubt {
    fn new(reason: impl Into<String>, span: Span, source_map: &SourceMap) -> Doubt {
        Doubt { reason: reason.into(), location: source_map.locate(span) }
    }

    fn from_error(problem: &Problem, source_map: &SourceMap) -> Doubt {
        Doubt::new(format!("there is an error: {}", problem.message()), problem.span(), source_map)
    }
}

/// Returns all that is called `name` in the selected groups of `project`.
pub fn find_named_items(project: &Project, name: &str) -> Vec<NamedItem> {
    project.forget_changed_data();
    let mut items = Vec::new();
    // A group whose data is not known may read any column.
    let mut doubt_for_keys = project.manifest().and_then(|manifest| {
        let invalid = manifest.groups.iter().find(|group| group.settings.is_err())?;
        Some(Doubt { reason: format!("the group `{}` has an error", invalid.name), location: None })
    });
    for_each_group(project, |group, shared, context| {
        let language = group_language(group, context);
        let language_name = language.as_ref().map_or("", |language| language.name);
        let mentions = find_mentions(name, group, language_name, shared.manifest, context);
        context.session.problems.take();
        context.recording.watch_key(name);
        let (columns, data_error) = find_columns(name, group, shared, context);
        let needs_run = mentions.keys.iter().any(|mention| mention.lookup.is_some());
        if needs_run && language_name == "jinja" && columns.keys().next().is_some() {
            // What a failed run has recorded until then is still true.
            let threads = &ThreadBudget::new(1);
            let _ = render(group, language, &shared.data, RenderMode::Text, threads, context);
        }
        if mentions.keys.iter().any(|mention| !mention.is_computed) {
            doubt_for_keys = doubt_for_keys.take().or(data_error);
        }
        let search = GroupSearch { name, group, manifest: shared.manifest, context };
        items.append(&mut search.variables(&mentions));
        items.append(&mut search.keys(&mentions, &columns, language_name));
    });
    for item in items.iter_mut().filter(|item| matches!(item.kind, ItemKind::Let | ItemKind::Key)) {
        item.doubt = item.doubt.take().or(doubt_for_keys.clone());
    }
    items
}

/// Whether any schema of `project` declares a field that is called `name`.
pub fn declares_field(project: &Project, name: &str) -> bool {
    project.manifest().is_some_and(|manifest| {
        let groups = manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok());
        let mut schemas = groups.map(|group| &group.schemas).chain([&manifest.schemas]);
        schemas.any(|schemas| !schemas.fields_named(name).is_empty())
    })
}

/// Finds the columns called `name` in the group's data, before and after its schemas and `let`.
/// Also returns why some may be missing.
fn find_columns<'a>(
    name: &'a str,
    group: &GroupSettings,
    shared: &GroupContext,
    context: &mut RenderContext,
) -> (Columns<'a>, Option<Doubt>) {
    let mut columns = Columns::new(name);
    columns.search(&shared.data.load_group_data(group, &mut context.session), "");
    let error = context.session.problems.take().into_iter().find(Problem::is_error);
    let mut data = shared.data.load_checked_data(group, context);
    let _ = shared.data.evaluate_lets(group, UndefinedPolicy::Empty, &mut data, context);
    context.session.problems.take();
    columns.search(&data, "");
    for (records, span) in lets_named(name, group, shared.manifest) {
        columns.add_key(records, span);
    }
    for schemas in [&shared.manifest.schemas, &group.schemas] {
        schemas.fields_named(name).iter().for_each(|field| columns.add_field(field));
    }
    // An entry's `numbers` and `columns` name the columns of that entry alone.
    for entry in shared.manifest.data.iter().chain(&group.data) {
        let listed = entry.options.numbers.iter().chain(entry.options.columns.iter().flatten());
        for listed in listed.filter(|listed| listed.value.trim_end_matches("...") == name) {
            let mut own = Columns::new(name);
            own.search(&shared.data.load_entry(entry, &mut context.session), "");
            own.paths_with_key().for_each(|path| columns.add_key(path, listed.span));
        }
    }
    let source_map = &context.session.vfs.source_map;
    columns.finish(source_map);
    let too_large = || Doubt::new("the data is too large to search", Span::NONE, source_map);
    let doubt = error.map(|error| Doubt::from_error(&error, source_map));
    let doubt = doubt.or_else(|| columns.is_incomplete().then(too_large));
    (columns, doubt)
}

/// Returns the `let` entries that set `name`: the path of their records, and the span of their key.
fn lets_named<'a>(
    name: &str,
    group: &'a GroupSettings,
    manifest: &'a Manifest,
) -> Vec<(&'a str, Span)> {
    let mut found = Vec::new();
    for key in manifest.lets.iter().chain(&group.lets).map(|entry| &entry.name) {
        let (records, last) = key.value.rsplit_once('.').unwrap_or(("", &key.value));
        found.extend((last == name).then_some((records, key.span)));
    }
    found
}

/// What a mention of a key was found to read.
#[derive(Default)]
struct ResolvedKey {
    columns: BTreeSet<ColumnId>,
    /// Whether it also reads the name from a table that is not in the data.
    reads_other_table: bool,
}

/// Builds the items of one group, after its run.
struct GroupSearch<'a, 'c> {
    name: &'a str,
    group: &'a GroupSettings,
    manifest: &'a Manifest,
    context: &'a RenderContext<'c>,
}

impl GroupSearch<'_, '_> {
    fn source_map(&self) -> &SourceMap {
        &self.context.session.vfs.source_map
    }

    fn item(&self, kind: ItemKind, mentions: &Mentions) -> NamedItem {
        NamedItem {
            kind,
            group: self.group.name().value.clone(),
            definitions: Vec::new(),
            uses: Vec::new(),
            declared_type: None,
            doubt: mentions.gap.as_ref().map(|error| Doubt::from_error(error, self.source_map())),
        }
    }

    fn variables(&self, mentions: &Mentions) -> Vec<NamedItem> {
        let locate = |spans: &[Span]| {
            spans.iter().filter_map(|&span| self.source_map().locate(span)).collect()
        };
        let defined = mentions.variables.iter().filter(|variable| !variable.definitions.is_empty());
        defined
            .map(|variable| NamedItem {
                definitions: locate(&variable.definitions),
                uses: locate(&variable.uses),
                ..self.item(
                    if variable.is_alias { ItemKind::Alias } else { ItemKind::Variable },
                    mentions,
                )
            })
            .collect()
    }

    /// Returns an item for each column.
    fn keys(&self, mentions: &Mentions, columns: &Columns, language: &str) -> Vec<NamedItem> {
        let (name, source_map) = (self.name, self.source_map());
        let mut items: BTreeMap<ColumnId, NamedItem> = BTreeMap::new();
        let lets = lets_named(name, self.group, self.manifest);
        let fields =
            [&self.manifest.schemas, &self.group.schemas].map(|all| all.fields_named(name));
        for (column, span) in columns.keys() {
            let item = items.entry(column).or_insert_with(|| self.item(ItemKind::Key, mentions));
            if lets.iter().any(|(_, key)| *key == span) {
                item.kind = ItemKind::Let;
            }
            if let Some(field) = fields.iter().flatten().find(|field| field.span == span) {
                item.declared_type = Some(field.type_name.clone());
            }
            match name_in_key(name, span, source_map) {
                Some(span) => item.definitions.extend(source_map.locate(span)),
                // Cached data has the spans of `columns` from an earlier reading of the manifest.
                None if !span.is_none() && source_map.source(span.file).is_none() => {}
                None => {
                    let reason = "it is not written as a key or a header, but comes from a file's \
                                  name, from `as`, or from mist itself";
                    item.doubt.get_or_insert_with(|| Doubt::new(reason, span, source_map));
                }
            }
        }
        let recorded = self.recorded_tables();
        let mut doubt_for_all = (!matches!(language, "jinja" | "mist")).then(|| {
            let group = self.group.name();
            let reason =
                format!("only Jinja and MiST are searched, and `{}` is neither", group.value);
            Doubt::new(reason, group.span, source_map)
        });
        for mention in &mentions.keys {
            let doubt = |reason: &str| Doubt::new(reason, mention.span, source_map);
            let computed = "a key is computed, and may be this name";
            let Some(resolved) = self.resolve(mention, columns, &recorded) else {
                let unknown = "with today's data, mist cannot tell whether this is the same name";
                doubt_for_all.get_or_insert_with(|| {
                    doubt(if mention.is_computed { computed } else { unknown })
                });
                continue;
            };
            for column in &resolved.columns {
                let Some(item) = items.get_mut(column) else { continue };
                if mention.is_computed {
                    item.doubt.get_or_insert_with(|| doubt(computed));
                    continue;
                }
                item.uses.extend(source_map.locate(mention.span));
                if resolved.reads_other_table {
                    let reason = "this also reads a table that a template has built";
                    item.doubt.get_or_insert_with(|| doubt(reason));
                }
            }
        }
        let with_doubt =
            |item: NamedItem| NamedItem { doubt: item.doubt.or(doubt_for_all.clone()), ..item };
        items.into_values().map(with_doubt).collect()
    }

    /// Returns the tables that the run has recorded, by the location that they were recorded at. The
    /// run has read each template again, so its spans differ from those of the mentions.
    fn recorded_tables(&self) -> HashMap<Location, Vec<RecordedTable>> {
        let mut by_location: HashMap<Location, Vec<RecordedTable>> = HashMap::new();
        for (span, tables) in self.context.recording.tables() {
            if let Some(location) = self.source_map().locate(*span) {
                by_location.entry(location).or_default().extend(tables);
            }
        }
        by_location
    }

    /// Returns the columns that `mention` reads, or `None` if they are not known.
    fn resolve(
        &self,
        mention: &KeyMention,
        columns: &Columns,
        recorded: &HashMap<Location, Vec<RecordedTable>>,
    ) -> Option<ResolvedKey> {
        let tables_at = |span: &Span| recorded.get(&self.source_map().locate(*span)?);
        let first_column = |paths: &[String]| paths.iter().find_map(|path| columns.at_path(path));
        let of_column = |column: Option<ColumnId>| ResolvedKey {
            columns: column.into_iter().collect(),
            ..ResolvedKey::default()
        };
        let tables = match (mention.lookup.as_ref().and_then(tables_at), &mention.owner) {
            (Some(tables), _) => vec![tables],
            (None, KeyOwner::Recorded(spans)) if !spans.is_empty() => {
                spans.iter().map(tables_at).collect::<Option<_>>()?
            }
            (None, KeyOwner::Visible(paths)) => return Some(of_column(first_column(paths))),
            (None, KeyOwner::Path(paths)) => return Some(of_column(Some(first_column(paths)?))),
            (None, _) => return None,
        };
        let mut resolved = ResolvedKey::default();
        for &table in tables.into_iter().flatten() {
            match columns.of_table(table, self.source_map()) {
                Some(column) => _ = resolved.columns.insert(column),
                None => resolved.reads_other_table |= matches!(table, RecordedTable::WithKey(_)),
            }
        }
        Some(resolved)
    }
}

/// Returns the span of `name` within the key at `span`, which may have quotes or be the dotted key
/// of a `let`. Returns `None` if the span is not that of a key, as for a list that is named after
/// its file.
fn name_in_key(name: &str, span: Span, source_map: &SourceMap) -> Option<Span> {
    let file = source_map.source(span.file)?;
    let written = file.text_at(span)?;
    let key = written.trim().trim_matches(['"', '\'']).trim_end_matches("...").trim();
    let is_key = key.strip_suffix(name).is_some_and(|before| {
        before.is_empty() || (before.ends_with('.') && !before.contains('\n'))
    });
    word_spans(source_map, span, name).pop().filter(|_| is_key)
}
