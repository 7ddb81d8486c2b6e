//! Evaluates one Jinja expression over a project's data, for `cargo mist eval`.

use super::group::GroupContext;
use super::inspect::Inspection;
use super::load::Project;
use crate::data::write_json;
use crate::language;
use crate::manifest::GroupSettings;
use crate::render::group_language;
use mist_base::diagnostic::{DiagnosticKind, Error, Problem, Result};
use mist_base::input::normalise_text;
use mist_base::language::{LetEntry, LetJob, RenderContext, Tracing, UndefinedPolicy};
use mist_base::span::{Located, Span};
use mist_base::value::Value;

/// The expression's file name in diagnostics, and the name of the `let` entry that computes it.
const EXPRESSION_NAME: &str = "<expression>";

impl Project {
    /// Returns the value of `expression` as indented JSON. It sees the data of the selected group
    /// if there is exactly one, and otherwise that of the top level.
    pub fn evaluate_expression(&self, expression: &str) -> std::result::Result<Inspection, Error> {
        self.inspect(|inspector| {
            let shared = inspector.shared;
            let group = match inspector.selected {
                [only] => inspector.settings(only)?,
                _ => inspector.top_level,
            };
            let hides_groups = inspector.selected.len() > 1;
            inspector.with_data(group, |mut data, context| {
                let policy = undefined_policy(group, shared);
                shared.data.evaluate_lets(group, policy, &mut data, context)?;
                let json = expression_as_json(expression, group, data, context);
                if hides_groups { json.map_err(mention_groups) } else { json }
            })
        })
    }
}

/// Returns how the `let` of `group` treats an undefined name, which its templates decide. They may
/// be broken while the user looks at the data, so their errors are not reported.
fn undefined_policy(group: &GroupSettings, shared: &GroupContext) -> UndefinedPolicy {
    let context = &mut shared.language_context(Tracing::Off);
    group_language(group, context)
        .and_then(|language| language.load(&group.templates, context))
        .map_or(UndefinedPolicy::Error, |program| program.undefined_policy())
}

fn expression_as_json(
    text: &str,
    group: &GroupSettings,
    mut data: Value,
    context: &mut RenderContext,
) -> Result<String> {
    let expression =
        context.vfs().source_map.add(EXPRESSION_NAME.to_owned(), normalise_text(text.to_owned()));
    let span = expression.whole_span();
    let entry = LetEntry { name: Located { value: EXPRESSION_NAME.to_owned(), span }, expression };
    let job = LetJob {
        entries: &[&entry],
        templates: &group.templates,
        undefined_policy: UndefinedPolicy::Error,
    };
    language::evaluate_lets(&job, None, &mut data, context)?;
    let mut sink = context.sink();
    write_json(data.get(EXPRESSION_NAME).unwrap_or(&Value::null(Span::NONE)), 0, span, &mut sink)?;
    Ok(sink.finish().0 + "\n")
}

/// Adds to an error about an undefined name that the name may belong to a group.
fn mention_groups(problem: Problem) -> Problem {
    // An error with a note is about a field of a record that was found.
    if problem.kind() != Some(DiagnosticKind::Undefined) || problem.has_notes() {
        return problem;
    }
    let message = format!("{} (without --group, only the top level is seen)", problem.message());
    problem.with_message(message)
}
