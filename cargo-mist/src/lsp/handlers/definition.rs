//! Handles `textDocument/definition` and `mist/sources`.
//!
//! In a template, a name leads to its binding, and then to the template, macro or data that it
//! stands for. In a manifest, a path leads to its files. In a generated file or region, any text
//! leads to the template and the data that generated it.

use super::output_files::{generated_span, package_name};
use crate::lsp::documents::{Cursor, FileCache};
use crate::lsp::manifest::context::ManifestContext;
use crate::lsp::manifest::paths::{PathString, path_string};
use crate::lsp::names::{GroupItem, ResolvedName};
use crate::lsp::snapshot::{KnownManifest, Snapshot};
use crate::lsp::template::{Resolution, TemplateView, resolve_name};
use crate::lsp::uri;
use crate::trace::data_within_line;
use crate::workspace::enclosing_cargo_manifest;
use gen_lsp_types::{Location, Range};
use mist_base::input::{FileSearch, SearchDepth, is_glob, is_same_file, real_path};
use mist_core::ide::ItemKind;
use mist_core::postprocess::{Origin, Output};
use mist_core::project::Group;
use mist_core::write::Listing;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// How many of the files of a glob or a directory are offered.
const MAX_FILES_OF_PATH: usize = 200;

pub(super) fn find_definitions(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    generated_text_sources(cursor, snapshot)
        .or_else(|| files_of_manifest_path(cursor, snapshot))
        .unwrap_or_else(|| name_definitions(cursor, snapshot))
}

/// The files that the path or glob at the cursor names, or those in the directory that it names.
/// Returns `None` unless the cursor is on a path in a manifest.
fn files_of_manifest_path(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<Location>> {
    let PathString { start, .. } = path_string(&ManifestContext::at(cursor, snapshot)?)?;
    let quote = cursor.text()[..start].chars().next_back()?;
    let written = cursor.text()[start..].split([quote, '\n']).next()?;
    let manifest_dir = cursor.path.with_file_name("");
    let path = manifest_dir.join(written);
    let mut paths = vec![path.clone()];
    if !path.is_file() {
        let mut search = match FileSearch::from_glob(written) {
            Ok(search) if is_glob(written) => search,
            _ => FileSearch::in_directory(Path::new(written), SearchDepth::TopLevel, &[]),
        };
        search.base = manifest_dir.join(&search.base);
        paths = search.run().ok()?.files.iter().map(|file| search.base.join(file)).collect();
    }
    let location = |path: &PathBuf| Location { uri: uri::from_path(path), range: Range::default() };
    Some(paths.iter().take(MAX_FILES_OF_PATH).map(location).collect())
}

/// Where the name at the cursor is bound: by `let` in the manifest, or by `set`, `for`, `with`,
/// `import` or `macro` in a template.
fn bindings(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let Some(resolved) = ResolvedName::at(cursor, snapshot) else { return Vec::new() };
    let mut bindings = BTreeSet::new();
    for GroupItem { manifest, item, definitions, .. } in &resolved.items {
        let manifest = real_path(&snapshot.manifests[*manifest].path);
        bindings.extend(definitions.iter().filter(|definition| match item.kind {
            ItemKind::Variable => true,
            ItemKind::Let => definition.path == manifest,
            ItemKind::Alias | ItemKind::Key => false,
        }));
    }
    let mut files = FileCache::new(&snapshot.documents);
    bindings.into_iter().filter_map(|binding| binding.location(&mut files)).collect()
}

/// Where the template name at the cursor is defined. Each group that uses the template can define
/// it somewhere else.
fn name_definitions(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let mut files = FileCache::new(&snapshot.documents);
    let templates = TemplateView::all_at(cursor, snapshot);
    let mut definitions =
        if templates.is_empty() { Vec::new() } else { bindings(cursor, snapshot) };
    for template in templates {
        let mut to_lsp = |location: Option<mist_build::Location>| {
            files.lsp_location(&template.manifest.path, &location?)
        };
        let definition = match resolve_name(&template) {
            Some(Resolution::Template { location, .. }) => Some(location),
            Some(Resolution::Data(samples)) => to_lsp(
                samples.data().chain(samples.items().data()).find_map(|data| data.location()),
            ),
            Some(Resolution::Expression { values, .. }) => {
                to_lsp(values.into_iter().find_map(|value| value.location))
            }
            None => None,
        };
        definitions.extend(definition.filter(|definition| !definitions.contains(definition)));
    }
    definitions
}

/// The origin of one byte of an output, and the origins of its whole line.
struct TracedByte {
    origin: Origin,
    line: Vec<Origin>,
}

/// The location of the template, and then that of the data, which generated the text at the
/// cursor. Returns `None` if mist did not generate that text.
pub(super) fn generated_text_sources(
    cursor: &Cursor,
    snapshot: &Snapshot,
) -> Option<Vec<Location>> {
    let (manifest, TracedByte { origin, line }) = origin_in_generated_file(cursor, snapshot)
        .or_else(|| origin_in_region(cursor, snapshot))?;
    let mut files = FileCache::new(&snapshot.documents);
    let locations = origin.template().into_iter().chain(data_within_line(&origin, &line));
    Some(locations.filter_map(|location| files.lsp_location(&manifest, location)).collect())
}

/// Traces the text at the cursor, if its file is in the generated list of an output directory.
/// Returns the path of the manifest that generated the file, and the origin of the text.
fn origin_in_generated_file(cursor: &Cursor, snapshot: &Snapshot) -> Option<(PathBuf, TracedByte)> {
    let listed = Listing::of(&cursor.path)?;
    let find_package_root = |package: &str| {
        let cargo_manifests =
            snapshot.manifests.iter().filter_map(|known| enclosing_cargo_manifest(&known.path));
        let mut roots = cargo_manifests.filter_map(|path| Some(path.parent()?.to_owned()));
        roots.find(|root| package_name(root).as_deref() == Some(package))
    };
    let path = listed.manifest(find_package_root)?;
    let known = snapshot.manifests.iter().find(|known| is_same_file(&known.path, &path));
    let manifest = known.cloned().unwrap_or_else(|| KnownManifest::new(path));
    let evaluation = snapshot.project(&manifest).only_group(listed.group()).traced().evaluate();
    let group = evaluation.groups().first()?;
    let output = group.outputs().iter().find(|output| output.name() == listed.name())?;
    Some((manifest.path, origin_at_cursor(cursor, group, output)?))
}

/// Traces the text at the cursor, if it is in a region that starts with a `mist:begin` marker.
/// Returns the path of the manifest that generated the region, and the origin of the text.
fn origin_in_region(cursor: &Cursor, snapshot: &Snapshot) -> Option<(PathBuf, TracedByte)> {
    let (_, after_marker) = cursor.text_before().rsplit_once("mist:begin")?;
    let marker_line = after_marker.lines().next()?;
    let path = real_path(&cursor.path);
    let writes_into_file =
        |group: &&Group| group.region().is_some_and(|region| real_path(region.path()) == path);
    for manifest in &snapshot.manifests {
        let group_names = snapshot.project(manifest).group_names().unwrap_or_default();
        for name in group_names.iter().filter(|name| marker_line.contains(name.as_str())) {
            let evaluation = snapshot.project(manifest).only_group(name).traced().evaluate();
            let group = evaluation.groups().iter().find(writes_into_file);
            if let Some(origin) =
                group.and_then(|group| origin_at_cursor(cursor, group, group.outputs().first()?))
            {
                return Some((manifest.path.clone(), origin));
            }
        }
    }
    None
}

/// The origin of the byte at the cursor, whose document holds the traced `output` of `group`. The
/// result is approximate if the document has been formatted or edited since it was generated.
fn origin_at_cursor(cursor: &Cursor, group: &Group, output: &Output) -> Option<TracedByte> {
    let span = generated_span(group, &cursor.file);
    if cursor.offset < span.start || (cursor.offset >= span.end && group.region().is_some()) {
        return None;
    }
    let offset = cursor.offset.min(span.end.checked_sub(1)?).checked_sub(span.start)?;
    let output = output.found_as(&cursor.text()[span]);
    let (before, after) = output.text().as_bytes().split_at_checked(offset)?;
    let is_newline = |byte: &u8| *byte == b'\n';
    let start = before.iter().rposition(is_newline).map_or(0, |newline| newline + 1);
    let end = offset + after.iter().position(is_newline).map_or(after.len(), |newline| newline + 1);
    let origin = output.origins(offset..offset + 1).into_iter().next()?;
    Some(TracedByte { origin, line: output.origins(start..end) })
}
