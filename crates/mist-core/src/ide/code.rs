//! Reads a group's templates and expressions without running them: to find the mentions of a name,
//! and the filters and tests that do not exist.

use crate::language;
use crate::manifest::{GroupSettings, Manifest};
use crate::project::{GroupContext, Project};
use crate::render::group_language;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind};
use mist_base::language::{Mentions, RenderContext, Tracing, mentions_in_path};
use mist_base::limits::with_cancel;
use mist_jinja::GroupCode;

/// Calls `work` with each selected group of `project` whose settings are valid, and with a lenient
/// context for that group.
pub(super) fn for_each_group(
    project: &Project,
    mut work: impl FnMut(&GroupSettings, &GroupContext, &mut RenderContext) + Send,
) {
    let Some(manifest) = project.manifest() else { return };
    // An error leaves the editor without an answer, and the analysis reports it.
    let _ = with_cancel(&project.options.execution.cancel, || {
        let shared = GroupContext::new(project, manifest, &mut project.session())?;
        let groups = project.selected_groups(manifest)?;
        manifest.limits.with_large_stack(|| {
            for group in groups.iter().filter_map(|group| group.settings.as_ref().ok()) {
                let filters = shared.filters_for(group);
                let mut context = shared.language_context(Tracing::Values);
                context.filters = &filters;
                work(group, &shared, &mut context);
            }
            Ok(())
        })
    });
}

/// Returns a warning for each use of a filter or test that does not exist, even if no run reaches
/// it. A `build-only` group has none, since `build.rs` may give it more filters.
pub fn unknown_callables(project: &Project) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for_each_group(project, |group, shared, context| {
        if group.build_only {
            return;
        }
        let is_jinja =
            group_language(group, context).is_ok_and(|language| language.name == "jinja");
        let code = jinja_code(group, shared.manifest, is_jinja);
        for problem in mist_jinja::find_unknown_callables(&code, context) {
            let warning = problem.or_kind(DiagnosticKind::Template).into_warning();
            warnings.push(warning.resolve(&context.session.vfs.source_map));
        }
    });
    warnings
}

pub(super) fn jinja_code<'a>(
    group: &'a GroupSettings,
    manifest: &'a Manifest,
    is_jinja: bool,
) -> GroupCode<'a> {
    let lets = manifest.lets.iter().chain(&group.lets).map(|entry| {
        (&entry.expression, entry.name.value.rsplit_once('.').map_or("", |(records, _)| records))
    });
    GroupCode {
        templates: &group.templates,
        is_jinja,
        output: group.output.as_ref(),
        expressions: lets.chain(manifest.schemas.checks()).chain(group.schemas.checks()).collect(),
    }
}

/// Returns the mentions of `name` in the group's `let`, schemas, `each` and `output`, and in its
/// templates if their `language` is Jinja or MiST.
pub(super) fn find_mentions(
    name: &str,
    group: &GroupSettings,
    language: &str,
    manifest: &Manifest,
    context: &mut RenderContext,
) -> Mentions {
    let is_jinja = language == "jinja";
    let mut mentions =
        mist_jinja::find_mentions(name, &jinja_code(group, manifest, is_jinja), context);
    if !is_jinja {
        let templates = (language == "mist").then_some(&group.templates);
        match language::find_mist_mentions(name, templates, group.output.as_ref(), context) {
            Ok(mut keys) => mentions.keys.append(&mut keys),
            Err(problem) => _ = mentions.gap.get_or_insert(problem),
        }
    }
    let source_map = &context.session.vfs.source_map;
    for schemas in [&manifest.schemas, &group.schemas] {
        mentions.keys.append(&mut schemas.mentions(name, source_map));
    }
    let let_names = manifest.lets.iter().chain(&group.lets).map(|entry| &entry.name);
    for path in let_names.chain(&group.each) {
        mentions.keys.append(&mut mentions_in_path(
            &path.value,
            path.span,
            &[""],
            name,
            source_map,
        ));
    }
    mentions
}
