//! What the keys of a group say about its Jinja.

use super::runtime::Rules;
use super::syntax::{DEFAULT_MARKERS, Layout};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{Templates, UndefinedPolicy};
use mist_base::value::Setting;

pub(super) struct Settings {
    pub layout: Layout,
    /// For the template of the outputs' paths, which is in mist's own dialect in every group.
    pub path_layout: Layout,
    pub rules: Rules,
    /// What a missing name is there, and in `let`.
    pub own_missing: UndefinedPolicy,
}

impl Settings {
    pub(super) fn read(templates: &Templates) -> Result<Settings> {
        let dialect = templates.key("dialect").map(|field| field.choice(&["mist", "jinja2"]));
        let is_jinja2 = dialect.transpose()? == Some(1);
        let trims_blocks = templates.flag("trim-blocks")?;
        let strips_before_blocks = templates.flag("lstrip-blocks")?;
        let path_layout = Layout {
            markers: markers(templates)?,
            trims_blocks: trims_blocks.unwrap_or(true),
            strips_before_blocks: strips_before_blocks.unwrap_or(true),
            ..Layout::default()
        };
        let layout = Layout {
            markers: path_layout.markers.clone(),
            line_statement: prefix(templates, "line-statement-prefix")?,
            line_comment: prefix(templates, "line-comment-prefix")?,
            trims_blocks: trims_blocks.unwrap_or(!is_jinja2),
            strips_before_blocks: strips_before_blocks.unwrap_or(!is_jinja2),
            keeps_final_newline: templates.flag("keep-trailing-newline")?.unwrap_or(!is_jinja2),
            is_jinja2,
        };
        let given = templates.key("undefined").map(missing).transpose()?;
        let missing = given.unwrap_or(if is_jinja2 {
            UndefinedPolicy::Empty
        } else {
            UndefinedPolicy::Error
        });
        let rules = Rules { missing, is_jinja2, is_data_fixed: false };
        Ok(Settings { layout, path_layout, rules, own_missing: given.unwrap_or_default() })
    }
}

fn prefix(templates: &Templates, key: &'static str) -> Result<Option<String>> {
    templates.key(key).map(|field| Ok(field.name()?.value)).transpose()
}

fn missing(field: Setting) -> Result<UndefinedPolicy> {
    let choice = field.choice(&["error", "allow"]).map_err(|_| {
        Problem::new("`undefined` cannot be `warn` in Jinja", field.value.span)
            .or_kind(DiagnosticKind::Manifest)
            .help("set it to `error` or `allow`")
    })?;
    Ok([UndefinedPolicy::Error, UndefinedPolicy::Empty][choice])
}

pub(super) fn markers(templates: &Templates) -> Result<[String; 6]> {
    let Some(markers) = templates.markers(DEFAULT_MARKERS)? else {
        return Ok(DEFAULT_MARKERS.map(str::to_owned));
    };
    let [statement, _, print, _, comment, _] = &markers.value;
    if statement == print || statement == comment || print == comment {
        return Err(Problem::new("the three opening `markers` must differ", markers.span));
    }
    Ok(markers.value)
}
