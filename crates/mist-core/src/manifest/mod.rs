//! Converts the TOML of `mist.toml` to typed and validated settings.

mod data_entry;
mod embedded;
mod group;
mod version;

pub(crate) use group::{GroupSettings, Header, LineEndings};
pub(crate) use version::check_version;

use crate::data::{DataEntry, Schemas, has_command, read_schemas};
use crate::fetch::DeclaredFetch;
use group::TOP_LEVEL_KEYS;
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::filter::Acronyms;
use mist_base::language::LetEntry;
use mist_base::limits::{self, Limits};
use mist_base::span::{Located, SourceMap};
use mist_base::value::{Setting, Table, Value, read_keys};

/// The settings of a `mist.toml`. Those outside `groups` apply to every group.
#[derive(Default)]
pub(crate) struct Manifest {
    pub out_dir: Option<String>,
    pub header: Option<Header>,
    pub values: Option<Value>,
    pub data: Vec<DataEntry>,
    pub fetches: Vec<DeclaredFetch>,
    pub schemas: Schemas,
    pub lets: Vec<LetEntry>,
    /// The `prelude` of each group that does not set its own.
    pub prelude: Option<Located<String>>,
    pub acronyms: Acronyms,
    pub limits: Limits,
    pub groups: Vec<DeclaredGroup>,
}

/// A `[groups.NAME]` table of the manifest, which may be invalid.
pub(crate) struct DeclaredGroup {
    pub name: String,
    /// The group's settings, or the errors in them. They are kept per group, so that one invalid
    /// group does not stop the others from running and reporting their own errors.
    pub settings: std::result::Result<GroupSettings, Vec<Problem>>,
}

impl Manifest {
    /// Reads the manifest's top-level table. Errors outside any group are added to `problems`.
    pub(crate) fn read(
        table: &Table,
        source_map: &mut SourceMap,
        problems: &mut Problems,
    ) -> Manifest {
        // `fetch` uses the values, wherever they stand in the file.
        let values = table.get("values").filter(|values| values.is_table()).cloned();
        let mut manifest = Manifest { values, ..Manifest::default() };
        read_keys(table, &TOP_LEVEL_KEYS, problems, &mut |setting, problems| {
            manifest.set(setting, source_map, problems)
        });
        for declared in &mut manifest.groups {
            if let Ok(GroupSettings { templates, .. }) = &mut declared.settings {
                templates.prelude = templates.prelude.take().or(manifest.prelude.clone());
            }
        }
        manifest
    }

    /// Returns whether any group reads environment variables, or runs a program that could read
    /// them.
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

    /// Returns whether any group may have other data than the top level has. A `build-only` group
    /// can get values that the others do not.
    pub(crate) fn has_group_data(&self) -> bool {
        let adds_data = |group: &GroupSettings| {
            !group.data.is_empty()
                || group.values.is_some()
                || !group.env.is_empty()
                || group.build_only
        };
        self.groups.iter().any(|group| group.settings.as_ref().is_ok_and(adds_data))
    }

    /// Validates and stores one top-level key.
    fn set(
        &mut self,
        setting: Setting,
        source_map: &mut SourceMap,
        problems: &mut Problems,
    ) -> Result<()> {
        match setting.key {
            // `check_version` has read this key already.
            "mist-version" => {}
            "out-dir" => self.out_dir = Some(setting.non_empty_string()?.value),
            "header" => self.header = Some(Header::read(setting)?),
            "values" => _ = setting.table()?,
            "data" => {
                for item in setting.items() {
                    data_entry::add(item, &mut self.data, problems)?;
                }
            }
            "fetch" => {
                self.fetches =
                    DeclaredFetch::read_all(setting.table()?, self.values.as_ref(), problems)
            }
            "schema" => {
                self.schemas = read_schemas(setting, embedded::template, source_map, problems)?;
            }
            "let" => self.lets = embedded::read_lets(setting, source_map)?,
            "prelude" => self.prelude = Some(setting.non_empty_string()?),
            "acronyms" => self.acronyms = Acronyms::read(setting)?,
            "limits" => {
                let keys = limits::LIMIT_KEYS.map(|(key, ..)| key);
                read_keys(setting.table()?, &keys, problems, &mut |limit, _| {
                    let index = keys.iter().position(|key| *key == limit.key).unwrap_or_default();
                    self.limits.0[index] = limit.positive_integer(limits::LIMIT_KEYS[index].2)?;
                    Ok(())
                });
            }
            "groups" => {
                for entry in setting.table()?.entries() {
                    let name = Located { value: entry.key.to_string(), span: entry.key_span };
                    let settings = match (Setting { key: entry.key, value: entry.value }).table() {
                        Ok(table) => GroupSettings::read(name, table, source_map),
                        Err(problem) => {
                            Err(vec![problem.help("a group starts with [groups.NAME]")])
                        }
                    };
                    self.groups.push(DeclaredGroup { name: entry.key.to_string(), settings });
                }
            }
            _ => return Err(setting.unhandled()),
        }
        Ok(())
    }
}
