//! The first and the last step of postprocessing: names and headers, and line endings.

use super::header::CommentSyntax;
use super::name;
use super::output::{GroupOutputs, Output};
use super::source_map::OutputTrace;
use crate::manifest::{GroupSettings, Header, LineEndings};
use crate::render::RenderedGroup;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{RenderContext, Sink};
use mist_base::span::{Located, Span};
use std::sync::{Arc, OnceLock};

/// Turns each rendered text into an output: gives it a name, and adds its header or the indentation
/// of its region. Returns the span that the names come from, which later errors about an output
/// point at.
pub(crate) fn make_outputs(
    group: &GroupSettings,
    default_header: Option<&Header>,
    mut rendered: RenderedGroup,
    result: &mut GroupOutputs,
    context: &RenderContext,
) -> Result<Span> {
    let source_map = &context.session.vfs.source_map;
    let Located { value: names, span } = match (&result.region, &group.into) {
        (Some(region), Some(into)) => Located { value: vec![region.name.clone()], span: into.span },
        _ => output_names(&mut rendered, group)?,
    };
    result.path_location = source_map.locate(span);
    result.has_line_endings = group.line_endings.is_some();
    result.undefined_in_paths =
        rendered.undefined_in_paths.iter().map(|warning| warning.resolve(source_map)).collect();
    let traced_map = context.is_traced().then(|| Arc::new(source_map.clone()));
    for (name, sink) in names.into_iter().zip(rendered.sinks) {
        let phf_tables = [&context.phf_tables[..], &sink.phf_tables].concat();
        let sink = match &result.region {
            Some(region) => region.indent_text(&sink, span)?,
            None => with_header(group, default_header, &name, sink)?,
        };
        let (text, marks) = sink.finish();
        let trace = traced_map.clone().map(|source_map| OutputTrace {
            source_map,
            rendered: text.clone(),
            marks,
            is_formatted: false,
            alignment: OnceLock::new(),
        });
        result.outputs.push(Output { name, text, trace, phf_tables });
    }
    Ok(span)
}

/// Adds the group's header, or else the manifest's, to the output `name`. An unknown comment syntax
/// is an error only if the group itself asks for a header.
fn with_header(
    group: &GroupSettings,
    default_header: Option<&Header>,
    name: &str,
    body: Sink,
) -> Result<Sink> {
    let Some(header) = group.header.as_ref().or(default_header) else { return Ok(body) };
    let Some(text) = &header.text else { return Ok(body) };
    match CommentSyntax::for_output(name, body.text()) {
        Some(comment) => comment.add_header(&body, &group.name().value, text, header.span),
        None if group.header.is_none() => Ok(body),
        None => Err(Problem::new(
            format!("cannot add a `header` to `{name}`, whose comment syntax is unknown"),
            header.span,
        )
        .help("remove the key, and write any comment in the template")),
    }
}

/// Applies `line-endings`, and checks the final texts against the limit on an output's size.
pub(crate) fn convert_line_endings(
    group: &GroupSettings,
    result: &mut GroupOutputs,
    span: Span,
    context: &RenderContext,
) -> Result<()> {
    for output in &mut result.outputs {
        if let Some(trace) = &mut output.trace {
            trace.is_formatted = trace.rendered != output.text;
        }
        if group.line_endings == Some(LineEndings::Crlf) && result.region.is_none() {
            output.text = with_crlf(&output.text, span, context)?;
        }
        context.sink().check_size_limit(output.text.len(), span)?;
    }
    Ok(())
}

/// Takes the output paths from `rendered` and validates them.
fn output_names(
    rendered: &mut RenderedGroup,
    group: &GroupSettings,
) -> Result<Located<Vec<String>>> {
    let count = rendered.sinks.len();
    let repeated =
        |path: Located<String>| Located { value: vec![path.value; count], span: path.span };
    let Some(mut paths) = rendered.paths.take().or(rendered.default_path.take().map(repeated))
    else {
        let Located { value: name, span } = group.name();
        return Err(Problem::new(format!("the group `{name}` has no `output`"), *span)
            .help(format!("add a line such as `output = \"{name}.rs\"`")));
    };
    for path in &mut paths.value {
        let error = |reason| {
            Problem::new(format!("the output path `{}` {reason}", path.escape_debug()), paths.span)
        };
        *path = name::validate(path).map_err(error)?;
    }
    Ok(paths)
}

/// Converts the line endings of `text` to CRLF. Fails if the result exceeds the output size limit.
pub(crate) fn with_crlf(text: &str, span: Span, context: &RenderContext) -> Result<String> {
    let mut converted = context.sink();
    for line in text.split_inclusive('\n') {
        let content =
            line.strip_suffix('\n').map(|content| content.strip_suffix('\r').unwrap_or(content));
        converted.write_value(content.unwrap_or(line), span, Span::NONE)?;
        converted.write_value(content.map_or("", |_| "\r\n"), span, Span::NONE)?;
    }
    Ok(converted.finish().0)
}
