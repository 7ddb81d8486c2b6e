//! From a group's texts to its outputs.

use super::Settings;
use super::name;
use super::render::Texts;
use super::rustfmt::Rustfmt;
use crate::diagnostic::{Located, Problem, Result, Span};
use crate::evaluate::trace::Trace;
use crate::evaluate::{Group, Output};
use crate::language::Context;
use crate::manifest::{GroupSettings, LineEndings, Package};
use std::path::Path;
use std::sync::Arc;

/// Outside any package, the newest edition that every supported toolchain has.
const DEFAULT_EDITION: &str = "2024";

pub(crate) struct Finisher<'a> {
    edition: &'a str,
    /// Where the search for rustfmt's settings starts.
    folder: std::path::PathBuf,
    /// A build must not fail for the lack of rustfmt.
    is_build: bool,
}

impl<'a> Finisher<'a> {
    pub(crate) fn new(
        package: Option<&'a Package>,
        manifest_folder: &Path,
        settings: &Settings,
    ) -> Self {
        let edition = package.map_or(DEFAULT_EDITION, |package| package.field("edition"));
        let folder = package.map_or(manifest_folder, |package| &package.root).to_owned();
        Finisher { edition, folder, is_build: settings.is_build }
    }

    pub(crate) fn finish(
        &self,
        group: &GroupSettings,
        texts: Texts,
        result: &mut Group,
        context: &mut Context,
    ) -> Result<()> {
        let count = texts.sinks.len();
        let repeated =
            |path: Located<String>| Located { value: vec![path.value; count], span: path.span };
        let paths = texts.paths.or(texts.default_path.map(repeated));
        let Located { value: paths, span } = paths.ok_or_else(|| {
            Problem::new(format!("the group `{}` has no `output`", result.name), group.name().span)
                .help(format!("add a line such as `output = \"{}.rs\"`", result.name))
        })?;
        result.place = context.sources.files.locate(span);
        let rustfmt = self.rustfmt(group, context)?;
        let files = context.trace.then(|| Arc::new(context.sources.files.clone()));
        for (path, sink) in paths.iter().zip(texts.sinks) {
            let refuse = |why| {
                Problem::new(format!("the output path `{}` {why}", path.escape_debug()), span)
            };
            let name = name::clean(path).map_err(refuse)?;
            let (mut text, marks) = sink.finish();
            let stretches = Default::default();
            let written = files.as_ref().map(|_| text.clone());
            if let Some(rustfmt) = &rustfmt {
                text = rustfmt.format(&text, &name)?;
            }
            let trace = files.clone().zip(written).map(|(files, written)| Trace {
                files,
                is_formatted: written != text,
                written,
                marks,
                stretches,
            });
            if group.line_endings == Some(LineEndings::Crlf) {
                text = with_crlf(&text, span, context)?;
            }
            context.sink().check_room(text.len(), span)?;
            result.outputs.push(Output { name, text, trace });
        }
        Ok(())
    }

    fn rustfmt(&self, group: &GroupSettings, context: &mut Context) -> Result<Option<Rustfmt>> {
        let Some(span) = group.rustfmt else { return Ok(None) };
        match Rustfmt::find(self.edition, &self.folder, span, &mut context.sources) {
            Err(problem) if self.is_build => context.warn(problem),
            found => return found.map(Some),
        }
        Ok(None)
    }
}

/// `text` with CRLF line ends, if that fits the limit.
pub(crate) fn with_crlf(text: &str, at: Span, context: &Context) -> Result<String> {
    let mut converted = context.sink();
    for line in text.split_inclusive('\n') {
        let bare = line.strip_suffix('\n').map(|bare| bare.strip_suffix('\r').unwrap_or(bare));
        converted.value(bare.unwrap_or(line), at, Span::NONE)?;
        converted.value(bare.map_or("", |_| "\r\n"), at, Span::NONE)?;
    }
    Ok(converted.finish().0)
}
