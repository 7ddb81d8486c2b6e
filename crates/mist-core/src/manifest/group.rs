//! Reads and validates one `[groups.NAME]` table of the manifest.

use super::data_entry;
use super::embedded::{read_lets, template};
use crate::data::{DataEntry, Schemas, read_schemas};
use crate::language::Language;
use mist_base::diagnostic::{Problem, Problems, Result, closest_match};
use mist_base::input::Encoding;
use mist_base::language::{LetEntry, Templates};
use mist_base::span::{Located, Source, SourceMap, Span};
use mist_base::value::{Setting, Table, Value, read_keys, without_misplaced_keys};

/// The keys outside any group.
pub(super) const TOP_LEVEL_KEYS: [&str; 12] = [
    "mist-version",
    "out-dir",
    "header",
    "values",
    "data",
    "schema",
    "let",
    "prelude",
    "acronyms",
    "limits",
    "fetch",
    "groups",
];

/// The keys that a group takes in every template language. Each language adds its own.
const KEYS: &[&str] = &[
    "templates",
    "language",
    "main",
    "data",
    "values",
    "env",
    "schema",
    "let",
    "prelude",
    "output",
    "each",
    "encoding",
    "line-endings",
    "rustfmt",
    "formatter",
    "build-only",
    "required-features",
    "header",
    "out-dir",
    "into",
];

/// The line endings that a group's outputs are converted to: the key `line-endings`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LineEndings {
    Lf,
    Crlf,
}

/// The key `header`, which controls the comment at the top of a generated file.
#[derive(Clone)]
pub(crate) struct Header {
    /// The text to add after the header's standard first line. It is empty for `header = true`, and
    /// `None` for `header = false`.
    pub text: Option<String>,
    pub span: Span,
}

impl Header {
    pub(crate) fn read(setting: Setting) -> Result<Header> {
        let text = match setting.boolean() {
            Ok(is_on) => is_on.then(String::new),
            Err(_) => Some(
                setting.string().map_err(|_| setting.expected("true, false or a string"))?.value,
            ),
        };
        Ok(Header { text, span: setting.value.span })
    }
}

/// The validated keys of one group. Most fields are named after their key.
pub(crate) struct GroupSettings {
    pub templates: Templates,
    pub language: Option<&'static Language>,
    pub data: Vec<DataEntry>,
    pub values: Option<Value>,
    pub env: Vec<Located<String>>,
    pub schemas: Schemas,
    pub lets: Vec<LetEntry>,
    pub output: Option<Source>,
    pub each: Option<Located<String>>,
    pub line_endings: Option<LineEndings>,
    /// The span of the value if the group sets `rustfmt = true`.
    pub rustfmt: Option<Span>,
    pub formatter: Option<Located<Vec<String>>>,
    pub build_only: bool,
    pub required_features: Vec<Located<String>>,
    pub header: Option<Header>,
    pub out_dir: Option<Located<String>>,
    pub into: Option<Located<String>>,
    /// All the keys that the group sets, with their spans, in the order written.
    keys: Vec<Located<String>>,
}

impl GroupSettings {
    /// Returns the settings of a group that sets no key but those of its `templates`.
    pub(crate) fn new(templates: Templates) -> GroupSettings {
        GroupSettings {
            templates,
            language: None,
            data: Vec::new(),
            values: None,
            env: Vec::new(),
            schemas: Schemas::default(),
            lets: Vec::new(),
            output: None,
            each: None,
            line_endings: None,
            rustfmt: None,
            formatter: None,
            build_only: false,
            required_features: Vec::new(),
            header: None,
            out_dir: None,
            into: None,
            keys: Vec::new(),
        }
    }

    pub(crate) fn read(
        name: Located<String>,
        table: &Table,
        source_map: &mut SourceMap,
    ) -> std::result::Result<GroupSettings, Vec<Problem>> {
        let mut group = GroupSettings::new(Templates::new(name));
        group.keys = table
            .entries()
            .map(|entry| Located { value: entry.key.to_string(), span: entry.key_span })
            .collect();
        let known = [KEYS, &Language::key_names()].concat();
        let mut problems = Problems::default();
        let table =
            &without_misplaced_keys(table, &mut problems, |key, _| misplaced_key_help(key, &known));
        read_keys(table, &known, &mut problems, &mut |setting, problems| {
            group.set(setting, source_map, problems)
        });
        for entry in table.entries().filter(|entry| !KEYS.contains(&&**entry.key)) {
            group.templates.language_keys.push(
                entry.key.clone(),
                entry.key_span,
                entry.value.clone(),
            );
        }
        if problems.has_error() {
            return Err(problems.take());
        }
        group.check().map_err(|problem| vec![problem])?;
        Ok(group)
    }

    pub(crate) fn name(&self) -> &Located<String> {
        &self.templates.group
    }

    /// Returns the first key that the group sets among `keys`, with its span.
    pub(crate) fn first_key_among(&self, keys: &[&str]) -> Option<&Located<String>> {
        self.keys.iter().find(|key| keys.contains(&key.value.as_str()))
    }

    /// Checks the rules that involve several keys, such as keys that exclude each other.
    fn check(&self) -> Result<()> {
        let Templates { group: name, paths, inline, .. } = &self.templates;
        if paths.is_empty() && inline.is_empty() {
            return Err(Problem::new(
                format!("the group `{}` has no templates", name.value),
                name.span,
            )
            .help("add `templates = \"a/file/or/directory\"`, or an `inline` table"));
        }
        if let (Some(formatter), Some(rustfmt_span)) = (&self.formatter, self.rustfmt) {
            return Err(Problem::new("`formatter` cannot be used with `rustfmt`", formatter.span)
                .note("`rustfmt` is set here", rustfmt_span));
        }
        let mut excluded = vec!["output", "out-dir", "each", "formatter"];
        if self.header.as_ref().is_some_and(|header| header.text.is_some()) {
            excluded.push("header");
        }
        if let Some(key) = self.first_key_among(&excluded).filter(|_| self.into.is_some()) {
            return Err(Problem::new(
                format!("`{}` cannot be used with `into`", key.value),
                key.span,
            ));
        }
        Ok(())
    }

    /// Validates and stores one key of the group.
    fn set(
        &mut self,
        setting: Setting,
        source_map: &mut SourceMap,
        problems: &mut Problems,
    ) -> Result<()> {
        let templates = &mut self.templates;
        match setting.key {
            "templates" => templates.paths = setting.non_empty_strings()?,
            "inline" => {
                for entry in setting.table()?.entries() {
                    let source =
                        template(Setting { key: entry.key, value: entry.value }, source_map)?;
                    templates.inline.set(entry.key, entry.key_span, source);
                }
            }
            "language" => {
                templates.has_language_key = true;
                self.language = Some(Language::from_setting(setting)?);
            }
            "main" => templates.main = Some(setting.non_empty_string()?),
            "data" => {
                for item in setting.items() {
                    data_entry::add(item, &mut self.data, problems)?;
                }
            }
            "values" => self.values = setting.table().map(|_| Some(setting.value.clone()))?,
            "env" => self.env = variable_names(setting)?,
            "schema" => self.schemas = read_schemas(setting, template, source_map, problems)?,
            "let" => self.lets = read_lets(setting, source_map)?,
            "prelude" => templates.prelude = Some(setting.non_empty_string()?),
            "output" => self.output = Some(template(setting, source_map)?),
            "each" => self.each = Some(setting.non_empty_string()?),
            "encoding" => templates.encoding = Encoding::from_label(&setting.non_empty_string()?)?,
            "line-endings" => {
                self.line_endings = Some(
                    [LineEndings::Lf, LineEndings::Crlf][setting.choice_index(&["lf", "crlf"])?],
                );
            }
            "rustfmt" => self.rustfmt = setting.boolean()?.then_some(setting.value.span),
            "formatter" => {
                self.formatter =
                    Some(Located { value: setting.command_line()?, span: setting.value.span })
            }
            "required-features" => self.required_features = setting.non_empty_strings()?,
            "build-only" => self.build_only = setting.boolean()?,
            "header" => self.header = Some(Header::read(setting)?),
            "out-dir" => self.out_dir = Some(setting.non_empty_string()?),
            "into" => self.into = Some(setting.non_empty_string()?),
            _ => Language::check_key(setting)?,
        }
        Ok(())
    }
}

/// Reads the key `env`, and checks that each item is a valid environment variable name.
fn variable_names(setting: Setting) -> Result<Vec<Located<String>>> {
    let names = setting.non_empty_strings()?;
    let is_illegal = |c: char| c == '=' || c.is_control() || c.is_whitespace();
    match names.iter().find(|name| name.value.contains(is_illegal)) {
        Some(Located { value, span }) => {
            Err(Problem::new(format!("{value:?} is not a valid environment variable name"), *span))
        }
        None => Ok(names),
    }
}

/// Says where a `key` belongs that is not `known` in a group, but is valid elsewhere.
fn misplaced_key_help(key: &str, known: &[&str]) -> Option<String> {
    if known.contains(&key) {
        None
    } else if TOP_LEVEL_KEYS.contains(&key) {
        Some("this is a key of the top level, so move it above the first [table]".to_owned())
    } else if data_entry::KEYS.contains(&key) && closest_match(key, known).is_none() {
        Some(format!("put it in an entry of `data`: `data = {{ path = \"…\", {key} = … }}`"))
    } else {
        None
    }
}
