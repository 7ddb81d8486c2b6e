//! Infers schemas for a project's top level and its groups, for `cargo mist schema`.

use super::inspect::{Inspection, Inspector};
use super::load::Project;
use crate::data::infer::{Existing, append_toml, infer_schemas};
use crate::manifest::GroupSettings;
use crate::render::FEATURES_KEY;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Error, Problem};
use mist_base::input::Encoding;
use mist_base::span::Span;
use mist_base::value::Value;

/// The data of one group after its schemas.
struct GroupData<'a> {
    settings: &'a GroupSettings,
    data: Value,
}

/// The data that gets schemas.
struct LoadedData<'a> {
    /// The top level's data, unless a group is selected.
    top_level: Option<Value>,
    /// The selected group, or else all those that have data of their own.
    groups: Vec<GroupData<'a>>,
}

impl Project {
    /// Returns schemas that the data passes, as TOML to append to the manifest. They describe all
    /// the data of the selected group, or without a selection the top level's and each group's own.
    /// Records that have a schema already are left out.
    pub fn infer_schemas(&self) -> Result<Inspection, Error> {
        let mut manifest_text = String::new();
        let mut inferred = self.inspect(|inspector| {
            let session = &mut *inspector.session;
            let read = session.read(self.manifest_path(), Encoding::Detect, Span::NONE);
            manifest_text = read.map_err(|problem| session.report(problem)).ok()?.text().to_owned();
            let loaded = self.load_for_inference(inspector)?;
            Some(self.schemas_as_toml(&loaded, inspector))
        })?;
        if !inferred.text.is_empty() {
            inferred.warnings.extend(self.conflict_warning(&(manifest_text + &inferred.text)));
        }
        Ok(inferred)
    }

    fn load_for_inference<'a>(&self, inspector: &mut Inspector<'a>) -> Option<LoadedData<'a>> {
        let is_group_selected = self.options.selection.is_partial();
        let mut loaded = LoadedData { top_level: None, groups: Vec::new() };
        if !is_group_selected {
            loaded.top_level = Some(inspector.with_data(inspector.top_level, |data, _| Ok(data))?);
        }
        for declared in inspector.selected {
            let settings = inspector.settings(declared)?;
            if !is_group_selected {
                if settings.data.is_empty() && settings.values.is_none() {
                    continue;
                }
                if let Some(problem) = inspector.unavailable(settings) {
                    let message = format!("{}, so its data is left out", problem.message());
                    inspector.session.warn(problem.with_message(message));
                    continue;
                }
            }
            let data = inspector.with_data(settings, |data, _| Ok(data))?;
            loaded.groups.push(GroupData { settings, data });
        }
        Some(loaded)
    }

    fn schemas_as_toml(&self, loaded: &LoadedData, inspector: &Inspector) -> String {
        let manifest = inspector.shared.manifest;
        let mut toml = String::new();
        let mut existing = Existing::default();
        existing.add(&manifest.schemas);
        if let Some(top_level) = &loaded.top_level {
            let of_groups = loaded.groups.iter().map(|group| &group.data);
            let data_sets: Vec<&Value> = std::iter::once(top_level).chain(of_groups).collect();
            // A top-level schema applies in every group, so it must suit the groups' schemas too.
            let mut in_any_group = existing.clone();
            for group in manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok()) {
                in_any_group.add(&group.schemas);
            }
            let ignored = self.built_in_names(inspector.top_level, top_level);
            let inferred = infer_schemas(&data_sets, &ignored, &in_any_group);
            append_toml(&inferred, None, &mut toml);
            existing.add_inferred(&inferred);
        }
        for GroupData { settings, data } in &loaded.groups {
            let mut existing = existing.clone();
            existing.add(&settings.schemas);
            let inferred = infer_schemas(&[data], &self.built_in_names(settings, data), &existing);
            append_toml(&inferred, Some(&settings.name().value), &mut toml);
        }
        toml
    }

    /// Returns the top-level names that mist itself has added to a group's `data`.
    fn built_in_names(&self, group: &GroupSettings, data: &Value) -> Vec<&'static str> {
        // A data file can replace `package`, as the list in a `Cargo.lock` does.
        let has_package = self.is_in_package() && data.get("package").is_some_and(Value::is_table);
        let names = [
            has_package.then_some("package"),
            self.is_in_package().then_some(FEATURES_KEY),
            (!group.env.is_empty()).then_some("env"),
        ];
        names.into_iter().flatten().collect()
    }

    /// Loads the data again as if the manifest were `extended`, and returns a warning if that
    /// fails. Nothing can be added to an inline table, for example.
    fn conflict_warning(&self, extended: &str) -> Option<Diagnostic> {
        let mut load_options = self.load_options().clone();
        load_options.add_overlay(self.manifest_path(), extended.into());
        let mut project = Project::load(self.manifest_path(), load_options);
        project.options = self.options.clone();
        let error = project
            .inspect(|inspector| project.load_for_inference(inspector).map(|_| String::new()))
            .err()?;
        let first = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error())?;
        let message = format!("these schemas cannot be appended as they are: {}", first.message());
        let help = "merge them into the manifest by hand; an inline table cannot be extended, and \
                    a new type can change what the present schemas see";
        let warning = Problem::new(message, Span::NONE).help(help).into_warning();
        Some(warning.or_kind(DiagnosticKind::Manifest).without_location())
    }
}
