//! Reads the keys of a manifest's group that configure Jinja.

use super::runtime::ValueRules;
use super::syntax::{DEFAULT_MARKERS, SyntaxOptions};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{Templates, UndefinedPolicy};
use mist_base::value::Setting;

/// The Jinja options of one group, with the defaults of its dialect filled in.
pub(super) struct JinjaSettings {
    pub syntax: SyntaxOptions,
    /// The syntax of the template for output paths, which is in mist's own dialect in every group.
    pub path_syntax: SyntaxOptions,
    pub rules: ValueRules,
    /// How an undefined variable is treated in the template for output paths, and in `let`.
    pub path_undefined_policy: UndefinedPolicy,
}

impl JinjaSettings {
    pub(super) fn read(templates: &Templates) -> Result<JinjaSettings> {
        let dialect =
            templates.setting("dialect").map(|field| field.choice_index(&["mist", "jinja2"]));
        let is_jinja2 = dialect.transpose()? == Some(1);
        let trim_blocks = templates.boolean("trim-blocks")?;
        let lstrip_blocks = templates.boolean("lstrip-blocks")?;
        let path_syntax = SyntaxOptions {
            markers: read_markers(templates)?,
            trim_blocks: trim_blocks.unwrap_or(true),
            lstrip_blocks: lstrip_blocks.unwrap_or(true),
            ..SyntaxOptions::default()
        };
        let syntax = SyntaxOptions {
            markers: path_syntax.markers.clone(),
            line_statement_prefix: read_prefix(templates, "line-statement-prefix")?,
            line_comment_prefix: read_prefix(templates, "line-comment-prefix")?,
            trim_blocks: trim_blocks.unwrap_or(!is_jinja2),
            lstrip_blocks: lstrip_blocks.unwrap_or(!is_jinja2),
            keep_trailing_newline: templates
                .boolean("keep-trailing-newline")?
                .unwrap_or(!is_jinja2),
            auto_indent: templates.boolean("auto-indent")?.unwrap_or(false),
            is_jinja2,
        };
        let configured = templates.setting("undefined").map(read_undefined_policy).transpose()?;
        let undefined_policy = configured.unwrap_or(if is_jinja2 {
            UndefinedPolicy::Empty
        } else {
            UndefinedPolicy::Error
        });
        let rules = ValueRules { undefined_policy, is_jinja2, is_data_read_only: false };
        Ok(JinjaSettings {
            syntax,
            path_syntax,
            rules,
            path_undefined_policy: configured.unwrap_or_default(),
        })
    }
}

fn read_prefix(templates: &Templates, key: &'static str) -> Result<Option<String>> {
    templates.setting(key).map(|field| Ok(field.non_empty_string()?.value)).transpose()
}

fn read_undefined_policy(field: Setting) -> Result<UndefinedPolicy> {
    let choice = field.choice_index(&["error", "allow"]).map_err(|_| {
        Problem::new("`undefined` cannot be `warn` in Jinja", field.value.span)
            .or_kind(DiagnosticKind::Manifest)
            .help("set it to `error` or `allow`")
    })?;
    Ok([UndefinedPolicy::Error, UndefinedPolicy::Empty][choice])
}

/// Reads the group's six tag markers, or returns the default ones if it sets none.
pub(super) fn read_markers(templates: &Templates) -> Result<[String; 6]> {
    let Some(markers) = templates.markers(DEFAULT_MARKERS)? else {
        return Ok(DEFAULT_MARKERS.map(str::to_owned));
    };
    let [statement, _, print, _, comment, _] = &markers.value;
    if statement == print || statement == comment || print == comment {
        return Err(Problem::new("the three opening `markers` must differ", markers.span));
    }
    Ok(markers.value)
}
