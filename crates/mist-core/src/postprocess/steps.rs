//! The first and the last step of postprocessing: names and headers, and line endings.

use super::header::Comment;
use super::name;
use super::output::{GroupOutputs, Output};
use super::source_map::Trace;
use crate::manifest::{GroupSettings, Header, LineEndings};
use crate::render::Texts;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{Context, Sink};
use mist_base::span::{Located, Span};
use std::sync::{Arc, OnceLock};

/// Gives each text its name, and its header or the indentation of its region. Returns the span
/// that the names come from, which later errors about an output point at.
pub(crate) fn make_outputs(
    group: &GroupSettings,
    default_header: Option<&Header>,
    mut texts: Texts,
    result: &mut GroupOutputs,
    context: &Context,
) -> Result<Span> {
    let source_map = &context.session.vfs.source_map;
    let Located { value: names, span } = match (&result.region, &group.into) {
        (Some(region), Some(into)) => Located { value: vec![region.name.clone()], span: into.span },
        _ => names(&mut texts, group)?,
    };
    result.path_location = source_map.locate(span);
    result.has_line_endings = group.line_endings.is_some();
    result.undefined_in_paths =
        texts.undefined_in_paths.iter().map(|warning| warning.resolve(source_map)).collect();
    let files = context.is_traced().then(|| Arc::new(source_map.clone()));
    for (name, sink) in names.into_iter().zip(texts.sinks) {
        let phf_tables = [&context.phf_tables[..], &sink.phf_tables].concat();
        let sink = match &result.region {
            Some(region) => region.fit(&sink, span)?,
            None => with_header(group, default_header, &name, sink)?,
        };
        let (text, marks) = sink.finish();
        let trace = files.clone().map(|files| Trace {
            files,
            written: text.clone(),
            marks,
            is_formatted: false,
            stretches: OnceLock::new(),
        });
        result.outputs.push(Output { name, text, trace, phf_tables });
    }
    Ok(span)
}

fn with_header(
    group: &GroupSettings,
    default_header: Option<&Header>,
    name: &str,
    body: Sink,
) -> Result<Sink> {
    let Some(header) = group.header.as_ref().or(default_header) else { return Ok(body) };
    let Some(text) = &header.text else { return Ok(body) };
    match Comment::of(name, body.text()) {
        Some(comment) => comment.add_header(&body, &group.name().value, text, header.span),
        None if group.header.is_none() => Ok(body),
        None => {
            Err(Problem::new(format!("`{name}` has no known comment for a `header`"), header.span)
                .help("remove the key, and write any comment in the template"))
        }
    }
}

/// Applies `line-endings`, and checks that the final texts keep the limit on an output's size.
pub(crate) fn convert_line_endings(
    group: &GroupSettings,
    result: &mut GroupOutputs,
    at: Span,
    context: &Context,
) -> Result<()> {
    for output in &mut result.outputs {
        if let Some(trace) = &mut output.trace {
            trace.is_formatted = trace.written != output.text;
        }
        if group.line_endings == Some(LineEndings::Crlf) && result.region.is_none() {
            output.text = with_crlf(&output.text, at, context)?;
        }
        context.sink().check_room(output.text.len(), at)?;
    }
    Ok(())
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
