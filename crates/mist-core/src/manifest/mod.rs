//! From mist.toml to typed, checked groups.

mod data_entry;
mod embedded;
mod group;

pub(crate) use group::{GroupSettings, Header, LineEndings};

use crate::data::{DataEntry, has_command};
use crate::fetch::DeclaredFetch;
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::language::LetEntry;
use mist_base::limits::{self, Limits};
use mist_base::span::{Located, SourceMap};
use mist_base::value::{Setting, Table, Value, read_keys};

#[derive(Default)]
pub(crate) struct Manifest {
    pub out_dir: Option<String>,
    pub header: Option<Header>,
    pub values: Option<Value>,
    pub data: Vec<DataEntry>,
    pub fetches: Vec<DeclaredFetch>,
    pub lets: Vec<LetEntry>,
    prelude: Option<Located<String>>,
    pub limits: Limits,
    pub groups: Vec<DeclaredGroup>,
}

pub(crate) struct DeclaredGroup {
    pub name: String,
    /// A group with errors does not keep the others from showing theirs.
    pub settings: std::result::Result<GroupSettings, Vec<Problem>>,
}

impl Manifest {
    /// Errors outside any group go to `problems`.
    pub(crate) fn read(table: &Table, files: &mut SourceMap, problems: &mut Problems) -> Manifest {
        let mut manifest = Manifest::default();
        let keys =
            ["out-dir", "header", "values", "data", "let", "prelude", "limits", "fetch", "groups"];
        read_keys(table, &keys, problems, &mut |field, more| manifest.set(field, files, more));
        for declared in &mut manifest.groups {
            if let Ok(GroupSettings { templates, .. }) = &mut declared.settings {
                templates.prelude = templates.prelude.take().or(manifest.prelude.clone());
            }
        }
        manifest
    }

    /// Whether a group reads variables, or starts a program that could.
    pub(crate) fn uses_environment(&self) -> bool {
        let uses = |group: &GroupSettings| {
            !group.env.is_empty()
                || group.rustfmt.is_some()
                || group.formatter.is_some()
                || has_command(&group.data)
        };
        has_command(&self.data)
            || self.groups.iter().any(|group| group.settings.as_ref().is_ok_and(uses))
    }

    fn set(
        &mut self,
        field: Setting,
        files: &mut SourceMap,
        problems: &mut Problems,
    ) -> Result<()> {
        match field.key {
            "out-dir" => self.out_dir = Some(field.name()?.value),
            "header" => self.header = Some(Header::read(field)?),
            "values" => self.values = field.table().map(|_| Some(field.value.clone()))?,
            "data" => {
                for item in field.items() {
                    data_entry::add(item, &mut self.data, problems)?;
                }
            }
            "fetch" => self.fetches = DeclaredFetch::read_all(field.table()?, problems),
            "let" => self.lets = embedded::read_lets(field, files)?,
            "prelude" => self.prelude = Some(field.name()?),
            "limits" => {
                let keys = limits::KEYS.map(|(key, ..)| key);
                read_keys(field.table()?, &keys, problems, &mut |limit, _| {
                    let position =
                        keys.iter().position(|key| *key == limit.key).unwrap_or_default();
                    self.limits.0[position] = limit.count(limits::KEYS[position].2)?;
                    Ok(())
                });
            }
            "groups" => {
                for entry in field.table()?.entries() {
                    let name = Located { value: entry.key.to_string(), span: entry.key_span };
                    let settings = match (Setting { key: entry.key, value: entry.value }).table() {
                        Ok(table) => GroupSettings::read(name, table, files),
                        Err(problem) => {
                            Err(vec![problem.help("a group starts with [groups.NAME]")])
                        }
                    };
                    self.groups.push(DeclaredGroup { name: entry.key.to_string(), settings });
                }
            }
            _ => return Err(field.unhandled()),
        }
        Ok(())
    }
}
