//! Finds the groups that evaluate the text at the cursor, and runs them on a handler's behalf.

use super::sample::{DataSample, Samples};
use crate::lsp::documents::{Cursor, FileCache};
use crate::lsp::manifest::context::{ManifestContext, TomlElement};
use crate::lsp::snapshot::{KnownManifest, Snapshot};
use gen_lsp_types::Location;
use mist_base::input::{has_extension, is_same_file, real_path};
use mist_base::language::{JINJA_EXTENSIONS, Tracing, ValueSample};
use mist_core::ide::{Outline, outlines, ownership};
use mist_core::project::{Caller, Evaluation, Project};
use mist_jinja::glossary::BuiltinDoc;

/// What a name in a template refers to.
pub(crate) enum Resolution {
    /// A name in a MiST placeholder, with the values that the group's data has for it.
    Data(Samples),
    /// A Jinja expression or a filter, with the built-ins of that name and the values that were
    /// recorded for it when the group ran. Either list may be empty.
    Expression { builtins: Vec<BuiltinDoc>, values: Vec<ValueSample> },
    /// The name of another template, with where that starts and a description to show on hover.
    Template { location: Location, description: String },
}

/// The syntax in which the text at the cursor is written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TemplateSyntax {
    Mist,
    Jinja,
    /// A Jinja expression without markers around it, as in the value of a `let` key.
    JinjaExpression,
    /// A Jinja prelude file, which uses the default markers even if the group sets its own.
    JinjaPrelude,
}

/// The template at the cursor, as one group sees it. Several groups can share a template, each
/// with its own data and markers.
pub(crate) struct TemplateView<'a> {
    pub cursor: &'a Cursor,
    pub snapshot: &'a Snapshot,
    pub manifest: &'a KnownManifest,
    /// The data, templates and filters that the group makes available to the template.
    pub outline: Outline,
    pub syntax: TemplateSyntax,
    /// The byte offset at which the template starts in its document. It is 0 unless the template
    /// is a string in the manifest.
    pub start: usize,
}

impl<'a> TemplateView<'a> {
    /// Returns one view for each group that evaluates the text at the cursor. That text can be a
    /// template file, or the value of an `inline`, `output` or `let` key in a manifest.
    pub(crate) fn all_at(cursor: &'a Cursor, snapshot: &'a Snapshot) -> Vec<TemplateView<'a>> {
        let context = ManifestContext::at(cursor, snapshot);
        let (group, key, start) = match &context {
            None => (None, "templates", 0),
            Some(ManifestContext { key_path, element: TomlElement::String { start } }) => {
                match &key_path[..] {
                    [table, group, key, ..] if table == "groups" && key != "templates" => {
                        (Some(group), key.as_str(), *start)
                    }
                    [table, ..] if table == "let" => (None, "let", *start),
                    _ => return Vec::new(),
                }
            }
            Some(_) => return Vec::new(),
        };
        let path = real_path(&cursor.path);
        let mut views = Vec::new();
        for manifest in &snapshot.manifests {
            let mut project = snapshot.project(manifest);
            if let Some(group) = group {
                project = project.only_group(group);
            }
            for outline in outlines(&project, &cursor.path) {
                let is_prelude = ownership(&outline).prelude.as_ref() == Some(&path);
                let syntax = match (key, outline.language()) {
                    ("let", _) => TemplateSyntax::JinjaExpression,
                    _ if is_prelude => TemplateSyntax::JinjaPrelude,
                    ("templates" | "inline" | "output", "mist") => TemplateSyntax::Mist,
                    ("templates" | "inline" | "output", "jinja") => TemplateSyntax::Jinja,
                    _ => continue,
                };
                let view = TemplateView { cursor, snapshot, manifest, outline, syntax, start };
                if view.is_really_a_template() {
                    views.push(view);
                }
            }
        }
        views
    }

    /// Whether the cursor's document is a template of the group. Any file can lie in a directory
    /// that includes are looked up in, so a file that the manifest does not name must have a
    /// template's extension, or contain tags and be read by the group.
    fn is_really_a_template(&self) -> bool {
        let path = &self.cursor.path;
        let has_mist_extension = self.syntax == TemplateSyntax::Mist
            && path.extension().is_some_and(|extension| extension == "tpl");
        let has_tags = || {
            let mut opening_markers = self.outline.markers().iter().step_by(2);
            opening_markers.any(|marker| self.text().contains(marker))
        };
        let is_read_by_group = || {
            let inputs = self.project(None).evaluate().inputs();
            inputs.files().iter().any(|file| is_same_file(file, path))
        };
        ownership(&self.outline).is_named
            || has_extension(path, JINJA_EXTENSIONS)
            || has_mist_extension
            || (has_tags() && is_read_by_group())
    }

    /// The text of the whole document that contains the template.
    pub(crate) fn text(&self) -> &str {
        self.cursor.text()
    }

    /// The quotes that end the template's TOML string, or `""` if the template is a whole file.
    pub(crate) fn closing_quote(&self) -> &str {
        let before = &self.text()[..self.start];
        let is_multiline = before.ends_with("\"\"\"") || before.ends_with("'''");
        &before[before.len().saturating_sub(if is_multiline { 3 } else { 1 })..]
    }

    /// Writes `text` as a Jinja string literal. It uses single quotes where a double quote would
    /// end the TOML string that contains the template.
    pub(crate) fn string_literal(&self, text: &str) -> String {
        let quote = if self.closing_quote() == "\"" { '\'' } else { '"' };
        let escaped =
            text.replace('\\', "\\\\").replace(quote, &format!("\\{quote}")).replace('\n', "\\n");
        format!("{quote}{escaped}{quote}")
    }

    /// Loads the project with only this view's group selected. If `replacement` is given, it is
    /// used as the text of the cursor's document.
    fn project(&self, replacement: Option<String>) -> Project {
        let overlay = replacement.map(|text| (self.cursor.path.as_path(), text.into()));
        let mut project = self.snapshot.project_with_overlay(self.manifest, overlay);
        let options = &mut project.options;
        options.selection.groups = vec![ownership(&self.outline).group.clone()];
        // Posing as a build script lets a `build-only` group run even if no build has recorded
        // it, though then without the values and functions of the real build script.
        options.selection.caller = Caller::Builder;
        options.programs.skip_formatting = true;
        options.execution.threads = Some(1);
        project
    }

    /// Evaluates the group while recording the value of each expression. If `replacement` is
    /// given, it is used as the text of the cursor's document.
    pub(crate) fn evaluate_recording(&self, replacement: Option<String>) -> Evaluation {
        let mut project = self.project(replacement);
        project.options.tracing = Tracing::Values;
        project.evaluate()
    }

    /// The top-level table of the group's data. A group with `each` has one for each of its first
    /// few outputs.
    pub(crate) fn root_data(&self) -> Samples {
        self.outline.data().iter().cloned().map(DataSample::Data).collect()
    }

    /// Looks up `name` among the group's named templates, which are its files and inline templates.
    pub(super) fn resolve_template_name(&self, name: &str) -> Option<Resolution> {
        let (_, start) = self.outline.templates().find(|(known, _)| *known == name)?;
        let mut files = FileCache::new(&self.snapshot.documents);
        Some(Resolution::Template {
            location: files.lsp_location(&self.manifest.path, start)?,
            description: format!("The template in `{}`", start.path()),
        })
    }
}
