//! The group keys of MiST.

use mist_base::diagnostic::Result;
use mist_base::language::Templates;

pub(crate) const DEFAULT_MARKERS: [&str; 2] = ["<$", "$>"];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Undefined {
    Allow,
    Warn,
    Error,
}

pub(crate) struct Settings {
    /// They win over those of a `.cfg`.
    pub markers: Option<[String; 2]>,
    pub undefined: Undefined,
    pub trim_final_newline: bool,
}

impl Settings {
    pub(crate) fn read(templates: &Templates) -> Result<Settings> {
        let mut undefined = Undefined::Warn;
        if let Some(field) = templates.setting("undefined") {
            let choices = [Undefined::Allow, Undefined::Warn, Undefined::Error];
            undefined = choices[field.choice_index(&["allow", "warn", "error"])?];
        }
        Ok(Settings {
            markers: templates.markers(["<%", "%>"])?.map(|markers| markers.value),
            undefined,
            trim_final_newline: templates.boolean("trim-final-newline")?.unwrap_or(false),
        })
    }
}
