//! From generated text to its template and data, and back.

#[path = "output_dirs.rs"]
mod folders;

use super::documents::{Cursor, File, Locator, path_of};
use super::projects::{Manifest, Snapshot};
use crate::workspace::cargo_manifest_around;
use gen_lsp_types::Location;
use mist_base::input::{is_same_file, real_path};
use mist_core::ide::Data;
use mist_core::postprocess::{Origin, Output};
use mist_core::project::Group;
use mist_core::write::Listing;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

const MOST_USES: usize = 10_000;

/// The bytes of `file` that are the group's.
fn extent(group: &Group, file: &File) -> Range<usize> {
    match group.region().map(|region| region.lines()) {
        Some(lines) => file.text.line(lines.start - 1).start..file.text.line(lines.end - 1).start,
        None => 0..file.text.all.len(),
    }
}

/// The template, and then the data, that wrote the text at the cursor. `None` if nothing did.
pub(super) fn sources(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<Location>> {
    let (manifest, origin) =
        listed_origin(cursor, snapshot).or_else(|| region_origin(cursor, snapshot))?;
    let mut locator = Locator::new(&snapshot.documents);
    let places = origin.template().into_iter().chain(origin.data());
    Some(places.filter_map(|place| locator.locate(&manifest, place)).collect())
}

fn origin_at(cursor: &Cursor, group: &Group, output: &Output) -> Option<Origin> {
    let bytes = extent(group, &cursor.file);
    if cursor.offset < bytes.start || (cursor.offset >= bytes.end && group.region().is_some()) {
        return None;
    }
    let offset = cursor.offset.min(bytes.end.checked_sub(1)?).checked_sub(bytes.start)?;
    output.found_as(&cursor.file.text.all[bytes]).origins(offset..offset + 1).into_iter().next()
}

fn listed_origin(cursor: &Cursor, snapshot: &Snapshot) -> Option<(PathBuf, Origin)> {
    let listing = Listing::of(&cursor.path)?;
    let root_of = |package: &str| {
        let cargo_manifests =
            snapshot.manifests.iter().filter_map(|known| cargo_manifest_around(&known.path));
        let mut roots = cargo_manifests.filter_map(|path| Some(path.parent()?.to_owned()));
        roots.find(|root| folders::package_name(root).as_deref() == Some(package))
    };
    let path = listing.manifest(root_of)?;
    let known = snapshot.manifests.iter().find(|known| is_same_file(&known.path, &path));
    let manifest = known.cloned().unwrap_or_else(|| Manifest::new(path));
    let evaluation = snapshot.project(&manifest).only_group(listing.group()).traced().evaluate();
    let group = evaluation.groups().first()?;
    let output = group.outputs().iter().find(|output| output.name() == listing.name())?;
    Some((manifest.path, origin_at(cursor, group, output)?))
}

fn region_origin(cursor: &Cursor, snapshot: &Snapshot) -> Option<(PathBuf, Origin)> {
    let (_, marked) = cursor.file.text.all[..cursor.offset].rsplit_once("mist:begin")?;
    let marker = marked.lines().next()?;
    let file = real_path(&cursor.path);
    for manifest in &snapshot.manifests {
        let names = snapshot.project(manifest).group_names().unwrap_or_default();
        for name in names.iter().filter(|name| marker.contains(name.as_str())) {
            let evaluation = snapshot.project(manifest).only_group(name).traced().evaluate();
            let is_here = |group: &&Group| {
                group.region().is_some_and(|region| real_path(region.path()) == file)
            };
            let group = evaluation.groups().iter().find(is_here);
            if let Some(origin) =
                group.and_then(|group| origin_at(cursor, group, group.outputs().first()?))
            {
                return Some((manifest.path.clone(), origin));
            }
        }
    }
    None
}

/// Some lines of one input.
struct Source<'a> {
    manifest: &'a Path,
    file: PathBuf,
    lines: HashSet<usize>,
    /// Whether a location's path means that file.
    verdicts: HashMap<String, bool>,
}

impl Source<'_> {
    fn is_in_file(&mut self, place: &mist_build::Location) -> bool {
        if let Some(known) = self.verdicts.get(place.path()) {
            return *known;
        }
        let is_it = real_path(&path_of(self.manifest, place)) == self.file;
        self.verdicts.insert(place.path().to_owned(), is_it);
        is_it
    }

    fn has_made(&mut self, origin: &Origin) -> bool {
        let calls = origin.chain().iter().filter_map(|call| call.location());
        origin.template().into_iter().chain(origin.data()).chain(calls).any(|place| {
            // A text that ends with its line's newline is not on the next.
            let last = place.line().max(place.end_line() - usize::from(place.end_column() == 1));
            self.lines.iter().any(|line| (place.line()..=last).contains(line))
                && self.is_in_file(place)
        })
    }

    /// A record that starts on `line` may have its fields on the next ones, as in TOML and JSON.
    fn add_record_at(&mut self, line: usize, roots: &[Data]) {
        const MOST_VALUES: usize = 2_000_000;
        let mut pending: Vec<(Data, bool)> =
            roots.iter().map(|root| (root.clone(), false)).collect();
        for _ in 0..MOST_VALUES {
            let Some((data, is_within)) = pending.pop() else { break };
            let place = data.location().filter(|place| self.is_in_file(place));
            if is_within {
                self.lines.extend(place.as_ref().map(mist_build::Location::line));
            }
            let starts_here =
                |item: &Data| item.location().is_some_and(|place| place.line() == line);
            let items = data.items().into_iter().flatten();
            pending.extend(
                items.map(|item| {
                    (item.clone(), is_within || (place.is_some() && starts_here(&item)))
                }),
            );
            pending.extend(data.entries().map(|(_, value)| (value, is_within)));
        }
    }
}

/// The places in the outputs that the cursor's line of data, or of a template, has made.
pub(super) fn uses(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let line = cursor.file.text.position(cursor.offset).line as usize + 1;
    let file = real_path(&cursor.path);
    let mut locator = Locator::new(&snapshot.documents);
    let mut found = Vec::new();
    for manifest in &snapshot.manifests {
        let reads_it = |group: &&Group| {
            file == real_path(&manifest.path)
                || group.inputs().files().iter().any(|input| real_path(input) == file)
        };
        // Tracing is slow, so a plain run first tells which groups matter.
        let plain = snapshot.project(manifest).evaluate();
        for name in plain.groups().iter().filter(reads_it).map(Group::name) {
            let project = snapshot.project(manifest).only_group(name).traced();
            let mut source = Source {
                manifest: &manifest.path,
                file: file.clone(),
                lines: [line].into(),
                verdicts: HashMap::new(),
            };
            for outline in mist_core::ide::outlines(&project, &manifest.path) {
                source.add_record_at(line, outline.data());
            }
            let evaluation = project.evaluate();
            let Some(group) = evaluation.groups().first() else { continue };
            let folders = folders::of(group, &evaluation, &manifest.path);
            for output in group.outputs().iter().take_while(|_| !snapshot.cancel.is_cancelled()) {
                let Some(path) = folders::newest(
                    folders.iter().map(|folder| group.path_of(output, folder)).collect(),
                ) else {
                    continue;
                };
                let Some(written) = locator.file(&path) else { continue };
                add_uses(group, output, &written, &mut source, &mut found);
            }
        }
    }
    found
}

/// One place for each line, from the first byte that `source` made to the last.
fn add_uses(
    group: &Group,
    output: &Output,
    file: &File,
    source: &mut Source,
    found: &mut Vec<Location>,
) {
    let bytes = extent(group, file);
    let output = output.found_as(&file.text.all[bytes.clone()]);
    let mut start = 0;
    for line in output.text().split_inclusive('\n') {
        let mut origins = output.origins(start..start + line.trim_end_matches(['\n', '\r']).len());
        origins.retain(|origin| source.has_made(origin));
        if let (Some(first), Some(last), ..MOST_USES) =
            (origins.first(), origins.last(), found.len())
        {
            found.push(
                file.location(bytes.start + first.bytes().start..bytes.start + last.bytes().end),
            );
        }
        start += line.len();
    }
}
