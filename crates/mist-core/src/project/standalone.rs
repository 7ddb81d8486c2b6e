//! Renders one group that has no manifest file, and returns its texts instead of writing them.

use crate::cargo::Features;
use crate::data::DataCaches;
use crate::manifest::{LineEndings, Manifest};
use crate::postprocess::with_crlf;
use crate::render::{CallerValues, SharedData, group_language, render};
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Error, Problem, Result, error_from};
use mist_base::filter::FilterRegistry;
use mist_base::input::{Inputs, Session, Vfs};
use mist_base::language::{RenderContext, RenderMode, Tracing};
use mist_base::limits::ThreadBudget;
use mist_base::span::Span;
use mist_base::value::Value;
use std::path::PathBuf;
use std::sync::Arc;

/// The settings, files and values of a group that a `Renderer` has put together.
pub struct StandaloneGroup<'a> {
    /// The table that a `mist.toml` with only this group would parse to.
    pub manifest: Value,
    /// The directory in which to look for the paths that are not among `files`. With `None`, the
    /// disk is not read.
    pub base_dir: Option<PathBuf>,
    /// The files that are held in memory, each with its path.
    pub files: Vec<(PathBuf, Vec<u8>)>,
    pub values: CallerValues,
    pub filters: &'a FilterRegistry,
    pub view: RenderMode,
}

/// The result of rendering a [`StandaloneGroup`].
#[derive(Default)]
pub struct StandaloneOutput {
    /// The rendered texts.
    pub values: Vec<String>,
    /// The output path that a MiST group's `.cfg` file gives.
    pub path: Option<String>,
    pub warnings: Vec<Diagnostic>,
    pub inputs: Inputs,
}

impl StandaloneGroup<'_> {
    pub fn render(mut self) -> std::result::Result<StandaloneOutput, Error> {
        let mut session = Session::new(Vfs::new(self.base_dir.clone(), self.files));
        let table = self.manifest.make_table();
        let manifest = Manifest::read(table, &mut session.vfs.source_map, &mut session.problems);
        session.limits = manifest.limits;

        let mut context = RenderContext::new(session, self.filters, Tracing::Off);
        let result = context
            .limits()
            .with_large_stack(|| render_group(manifest, &self.values, self.view, &mut context));
        if let Err(problem) = &result {
            context.report(problem.clone());
        }
        let warnings = context.session.take_diagnostics(DiagnosticKind::Manifest);
        match result {
            Ok(texts) => {
                Ok(StandaloneOutput { warnings, inputs: context.vfs().take_inputs(), ..texts })
            }
            Err(_) => Err(error_from(warnings)),
        }
    }
}

fn render_group(
    manifest: Manifest,
    values: &CallerValues,
    view: RenderMode,
    context: &mut RenderContext,
) -> Result<StandaloneOutput> {
    let mut result = StandaloneOutput::default();
    let caches = DataCaches { parsed: Arc::default(), commands: Some(Arc::default()) };
    let data = SharedData::new(&manifest, None, &Features::default(), values, caches);
    let threads = ThreadBudget::new(1);
    for declared in &manifest.groups {
        let settings = declared
            .settings
            .as_ref()
            .map_err(|problems| context.session.problems.extend(problems.clone()));
        context.stop_on_error()?;
        let Ok(group) = settings else { continue };
        if let Some(key) = group.first_key_among(&[
            "rustfmt",
            "formatter",
            "build-only",
            "required-features",
            "header",
            "into",
            "out-dir",
        ]) {
            return Err(Problem::new(format!("`{}` needs a manifest", key.value), key.span));
        }
        let language = group_language(group, context);
        let texts = render(group, language, &data, view, &threads, context)?;
        result.path = texts.paths.and_then(|mut paths| paths.value.pop());
        for sink in texts.sinks {
            let (mut text, _) = sink.finish();
            if group.line_endings == Some(LineEndings::Crlf) {
                text = with_crlf(&text, Span::NONE, context)?;
            }
            result.values.push(text);
        }
    }
    Ok(result)
}
