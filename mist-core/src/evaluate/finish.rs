//! From a group's texts to its outputs: names, header, formatting and line ends.

use super::header::Comment;
use super::render::Texts;
use super::rustfmt::{Rustfmt, Surroundings, other_root};
use super::trace::Trace;
use super::{Group, Output, Settings, Threads, formatter, name};
use crate::diagnostic::{Located, Problem, Result, Span};
use crate::language::{Context, Sink};
use crate::manifest::{GroupSettings, LineEndings, Manifest, Package};
use crate::source::{Reading, absolute};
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
        result.place = context.session.sources.files.locate(span);
        result.has_line_endings = group.line_endings.is_some();
        for warning in &texts.undefined_in_paths {
            result.undefined_in_paths.push(warning.resolve(&context.session.sources.files));
        }
        let files = context.is_traced().then(|| Arc::new(context.session.sources.files.clone()));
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
        if let Some(at) = group.rustfmt.filter(|_| !self.settings.skips_rustfmt) {
            self.format(group, at, result, context)?;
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

    fn format(
        &self,
        group: &GroupSettings,
        at: Span,
        result: &mut Group,
        context: &mut Context,
    ) -> Result<()> {
        let named =
            group.out_dir.as_ref().map(|path| &path.value).or(self.manifest.out_dir.as_ref());
        let named = if result.region.is_some() {
            Some(self.folder.to_owned())
        } else {
            named.map(|path| self.folder.join(path))
        };
        let chosen = self
            .settings
            .out_dir
            .as_deref()
            .filter(|_| group.out_dir.is_none() && result.region.is_none());
        let place = chosen.map(absolute).or(named.clone());
        let root_of =
            |output: &Output| other_root(&place.as_ref()?.join(&output.name), self.package);
        let same_root = |a: &Output, b: &Output| {
            Path::new(&a.name).parent() == Path::new(&b.name).parent() || root_of(a) == root_of(b)
        };
        for outputs in result.outputs.chunk_by_mut(same_root) {
            let root = root_of(&outputs[0]);
            let mut session = context.session.fresh();
            let other = root.as_ref().map_or(Ok(None), |root| Package::around(root, &mut session));
            let rustfmt = other.and_then(|other| {
                let folder =
                    if other.is_some() || result.region.is_some() { &place } else { &named };
                let file = folder.as_ref().map(|folder| folder.join(&outputs[0].name));
                let surroundings = Surroundings {
                    package: other.as_ref().or(self.package),
                    folder: self.folder,
                    out_dir: file.as_deref().and_then(Path::parent),
                };
                Rustfmt::new(&surroundings, at, &mut session)
            });
            // Another group may generate that package's Cargo.toml, which cannot be an input too.
            if root.is_some_and(|root| root.join(".mist-generated").exists()) {
                session.sources.take_inputs();
            }
            Reading::of(session).add_to(&mut context.session, at);
            let rustfmt = rustfmt?;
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
