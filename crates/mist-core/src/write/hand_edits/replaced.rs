//! A text that a run is about to replace or remove.

use crate::postprocess::{GroupOutputs, Output};
use crate::write::util::with_lf;
use mist_base::input::{RegionFile, markers};

pub(crate) struct Replaced<'a> {
    /// The file's, inside its site.
    pub name: String,
    /// The whole file.
    pub bytes: Vec<u8>,
    /// The text of the region, if only that is replaced.
    pub region: Option<String>,
    pub successor: Option<(&'a GroupOutputs, &'a Output)>,
}

impl<'a> Replaced<'a> {
    pub(crate) fn file(
        name: &str,
        bytes: Vec<u8>,
        successor: Option<(&'a GroupOutputs, &'a Output)>,
    ) -> Self {
        Replaced { name: name.to_owned(), bytes, region: None, successor }
    }

    pub(crate) fn region(
        name: &str,
        bytes: Vec<u8>,
        text: String,
        group: &'a GroupOutputs,
    ) -> Self {
        let successor = group.outputs.first().map(|output| (group, output));
        Replaced { name: name.to_owned(), bytes, region: Some(text), successor }
    }

    pub(crate) fn region_key(file: &str, group: &str) -> String {
        format!("{file}\t{}", group.escape_debug())
    }

    /// In the memory.
    pub(crate) fn key(&self) -> String {
        match (&self.region, self.successor) {
            (Some(_), Some((group, _))) => Replaced::region_key(&self.name, &group.name),
            _ => self.name.clone(),
        }
    }

    pub(crate) fn text(&self) -> &[u8] {
        self.region.as_ref().map_or(&self.bytes, String::as_bytes)
    }

    /// The same part of another version of the file.
    pub(crate) fn part_of(&self, version: &[u8]) -> Option<String> {
        let (Some(_), Some((group, _))) = (&self.region, self.successor) else {
            return Some(with_lf(version).into_owned());
        };
        let host = RegionFile::decode(version);
        Some(host.text[markers::find(&host.text, &group.name).ok()?.inside].replace("\r\n", "\n"))
    }
}
