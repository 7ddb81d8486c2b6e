//! Putting groups' texts into the regions of their files, as those files are now.

use super::draft::Draft;
use crate::postprocess::GroupOutputs;
use crate::postprocess::region::{self, Region};
use crate::write::hand_edits::Replaced;
use crate::write::output_directory::OutputDirectory;
use crate::write::report::Status;
use crate::write::transaction::{Precondition, Write};
use crate::write::util::failure;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{RegionFile, markers, normalise};
use mist_base::span::SourceMap;

pub(crate) fn plan<'a>(
    site: &OutputDirectory<'a>,
    draft: &mut Draft<'a>,
) -> Result<(), Diagnostic> {
    let mut regions: Vec<(&Region, &GroupOutputs)> =
        site.regions.iter().filter_map(|group| Some((group.region.as_ref()?, *group))).collect();
    regions.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    for same_file in regions.chunk_by(|a, b| a.0.name == b.0.name) {
        let Region { path, name: shown, .. } = same_file[0].0;
        let name = shown.rsplit('/').next().unwrap_or(shown);
        let original = std::fs::read(path).map_err(|error| failure("read", path, &error))?;
        let mut host = RegionFile::decode(&original);
        for &(region, group) in same_file {
            if let Some(old) =
                fill(&mut host, region, group, name, draft)?.filter(|old| !old.trim().is_empty())
            {
                draft.note_loss(Replaced::region(name, original.clone(), old, group));
            }
        }
        let bytes = host.encode();
        let status = if bytes == original { Status::Unchanged } else { Status::Updated };
        draft.report(site, name, status, || normalise(host.text));
        if status == Status::Updated {
            draft.changes.regions.push(Write {
                name: name.into(),
                bytes: bytes.into(),
                precondition: Precondition::Original(original),
            });
        }
    }
    Ok(())
}

/// Returns the text that it has replaced, if that differs.
fn fill(
    host: &mut RegionFile,
    region: &Region,
    group: &GroupOutputs,
    file: &str,
    draft: &mut Draft,
) -> Result<Option<String>, Diagnostic> {
    let found = markers::find(&host.text, &group.name).map_err(|fault| {
        let mut files = SourceMap::default();
        let problem = region::problem(&fault, host, &region.name, &mut files);
        problem.or_kind(DiagnosticKind::Output).resolve(&files)
    })?;
    let text = group.outputs.first().map_or("", |output| &output.text);
    let text = host.respell(text, region.encoding).ok_or_else(|| {
        let message =
            format!("`{}` is not Unicode, and cannot hold the generated text", region.name);
        group.error(message).with_help("save it as UTF-8, or name its `encoding` in the group")
    })?;
    let new = text.replace("\r\n", "\n").replace('\n', found.line_end);
    let old = host.text[found.inside.clone()].to_owned();
    draft.remember(&Replaced::region_key(file, &group.name), new.as_bytes());
    if old.replace("\r\n", "\n") == new.replace("\r\n", "\n") {
        return Ok(None);
    }

    host.text = [&host.text[..found.inside.start], &new, &host.text[found.inside.end..]].concat();
    Ok(Some(old))
}
