//! From a group's texts to its outputs: names, header, formatting and line ends.

mod destination;
mod formatter;
mod header;
pub(crate) mod name;
#[cfg(feature = "phf")]
mod phf;
mod pulled_marker;
pub mod region;
mod rustfmt;
mod source_map;

pub use source_map::Origin;
pub(crate) use source_map::Trace;

use crate::cargo::Package;
use crate::manifest::{GroupSettings, LineEndings, Manifest};
use crate::project::{Group, Output, Settings};
use crate::render::Texts;
use destination::Destination;
use header::Comment;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::absolute;
use mist_base::language::{Context, Sink};
use mist_base::limits::Threads;
use mist_base::span::{Located, Span};
use rustfmt::Rustfmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(crate) struct Finisher<'a> {
    pub settings: &'a Settings,
    pub manifest: &'a Manifest,
    pub package: Option<&'a Package>,
    /// The manifest's.
    pub folder: &'a Path,
}

impl Finisher<'_> {
    pub(crate) fn finish(
        &self,
        group: &GroupSettings,
        mut texts: Texts,
        result: &mut Group,
        threads: &Threads,
        context: &mut Context,
    ) -> Result<()> {
        let Located { value: names, span } = match (&result.region, &group.into) {
            (Some(region), Some(into)) => {
                Located { value: vec![region.name.clone()], span: into.span }
            }
            _ => names(&mut texts, group)?,
        };
        result.place = context.session.vfs.source_map.locate(span);
        result.has_line_endings = group.line_endings.is_some();
        for warning in &texts.undefined_in_paths {
            result.undefined_in_paths.push(warning.resolve(&context.session.vfs.source_map));
        }
        let files = context.is_traced().then(|| Arc::new(context.session.vfs.source_map.clone()));
        for (name, mut sink) in names.into_iter().zip(texts.sinks) {
            sink = match &result.region {
                Some(region) => region.fit(&sink, span)?,
                None => self.with_header(group, &name, sink)?,
            };
            let (text, marks) = sink.finish();
            let trace = files.clone().map(|files| Trace {
                files,
                written: text.clone(),
                marks,
                is_formatted: false,
                stretches: OnceLock::new(),
            });
            result.outputs.push(Output { name, text, trace });
        }
        let destination = self.destination(group, result);
        #[cfg(feature = "phf")]
        phf::warn_of_misfits(&result.outputs, &destination, &mut context.session);
        if let Some(at) = group.rustfmt.filter(|_| !self.settings.skips_rustfmt) {
            self.format(&destination, at, result, context)?;
        }
        if let Some(program) = group.formatter.as_ref().filter(|_| !self.settings.skips_rustfmt) {
            formatter::format(program, &mut result.outputs, threads, &mut context.session)?;
        }
        for output in &mut result.outputs {
            if let Some(trace) = &mut output.trace {
                trace.is_formatted = trace.written != output.text;
            }
            if group.line_endings == Some(LineEndings::Crlf) && result.region.is_none() {
                output.text = with_crlf(&output.text, span, context)?;
            }
            context.sink().check_room(output.text.len(), span)?;
        }
        Ok(())
    }

    fn with_header(&self, group: &GroupSettings, name: &str, body: Sink) -> Result<Sink> {
        let Some(header) = group.header.as_ref().or(self.manifest.header.as_ref()) else {
            return Ok(body);
        };
        let Some(more) = &header.text else { return Ok(body) };
        match Comment::of(name, body.text()) {
            Some(comment) => comment.add_header(&body, &group.name().value, more, header.span),
            None if group.header.is_none() => Ok(body),
            None => Err(Problem::new(
                format!("`{name}` has no known comment for a `header`"),
                header.span,
            )
            .help("remove the key, and write any comment in the template")),
        }
    }

    fn destination(&self, group: &GroupSettings, result: &Group) -> Destination<'_> {
        let mut destination = Destination {
            package: self.package,
            folder: self.folder,
            named: Some(self.folder.to_owned()),
            real: Some(self.folder.to_owned()),
        };
        if result.region.is_none() {
            let own = group.out_dir.as_ref().map(|path| &path.value);
            let chosen = self.settings.out_dir.as_deref().filter(|_| own.is_none());
            destination.named =
                own.or(self.manifest.out_dir.as_ref()).map(|path| self.folder.join(path));
            destination.real = chosen.map(absolute).or(destination.named.clone());
        }
        destination
    }

    /// `at` is the key `rustfmt`.
    fn format(
        &self,
        destination: &Destination,
        at: Span,
        result: &mut Group,
        context: &mut Context,
    ) -> Result<()> {
        for outputs in result.outputs.chunk_by_mut(|a, b| destination.is_one_package(a, b)) {
            let rustfmt = Rustfmt::for_output(&outputs[0], destination, at, &mut context.session)?;
            let outcome = match &result.region {
                Some(region) => rustfmt.format_region(region, &result.name, &mut outputs[0]),
                None => rustfmt.format(outputs),
            };
            match outcome {
                Err(problem) if rustfmt.is_installed() => return Err(problem),
                Err(_) if self.settings.may_lack_rustfmt => context.warn(rustfmt.missing()),
                Err(_) => return Err(rustfmt.missing()),
                Ok(()) => {}
            }
        }
        Ok(())
    }
}

fn names(texts: &mut Texts, group: &GroupSettings) -> Result<Located<Vec<String>>> {
    let count = texts.sinks.len();
    let repeated =
        |path: Located<String>| Located { value: vec![path.value; count], span: path.span };
    let Some(mut paths) = texts.paths.take().or(texts.default_path.take().map(repeated)) else {
        let Located { value: name, span } = group.name();
        return Err(Problem::new(format!("the group `{name}` has no `output`"), *span)
            .help(format!("add a line such as `output = \"{name}.rs\"`")));
    };
    for path in &mut paths.value {
        let refuse = |why| {
            Problem::new(format!("the output path `{}` {why}", path.escape_debug()), paths.span)
        };
        *path = name::clean(path).map_err(refuse)?;
    }
    Ok(paths)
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
