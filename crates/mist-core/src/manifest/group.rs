//! One `[groups.NAME]` table.

use super::data_entry;
use super::embedded::{read_lets, template};
use crate::data::DataEntry;
use crate::language::Language;
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::input::Encoding;
use mist_base::language::{LetEntry, Templates};
use mist_base::span::{Located, Source, SourceMap, Span};
use mist_base::value::{Setting, Table, Value, read_keys};

/// Those of every language.
const KEYS: &[&str] = &[
    "templates",
    "language",
    "main",
    "data",
    "values",
    "env",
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

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum LineEndings {
    Lf,
    Crlf,
}

#[derive(Clone)]
pub(crate) struct Header {
    /// What follows the first line, which is empty for `true`. `None` is for `false`.
    pub text: Option<String>,
    pub span: Span,
}

impl Header {
    pub(crate) fn read(field: Setting) -> Result<Header> {
        let text = match field.flag() {
            Ok(is_on) => is_on.then(String::new),
            Err(_) => {
                Some(field.string().map_err(|_| field.expected("true, false or text"))?.value)
            }
        };
        Ok(Header { text, span: field.value.span })
    }
}

pub(crate) struct GroupSettings {
    pub templates: Templates,
    pub language: Option<&'static Language>,
    pub data: Vec<DataEntry>,
    pub values: Option<Value>,
    pub env: Vec<Located<String>>,
    pub lets: Vec<LetEntry>,
    pub output: Option<Source>,
    pub each: Option<Located<String>>,
    pub line_endings: Option<LineEndings>,
    /// Where `rustfmt = true` stands.
    pub rustfmt: Option<Span>,
    pub formatter: Option<Located<Vec<String>>>,
    pub build_only: bool,
    pub required_features: Vec<Located<String>>,
    pub header: Option<Header>,
    pub out_dir: Option<Located<String>>,
    pub into: Option<Located<String>>,
    /// The keys that were given.
    keys: Vec<Located<String>>,
}

impl GroupSettings {
    pub(crate) fn read(
        name: Located<String>,
        table: &Table,
        files: &mut SourceMap,
    ) -> std::result::Result<GroupSettings, Vec<Problem>> {
        let mut group = GroupSettings {
            templates: Templates::new(name),
            language: None,
            data: Vec::new(),
            values: None,
            env: Vec::new(),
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
            keys: table
                .entries()
                .map(|entry| Located { value: entry.key.to_string(), span: entry.key_span })
                .collect(),
        };
        let known = [KEYS, &Language::key_names()].concat();
        let mut problems = Problems::default();
        read_keys(table, &known, &mut problems, &mut |field, more| group.set(field, files, more));
        for entry in table.entries().filter(|entry| !KEYS.contains(&&**entry.key)) {
            group.templates.keys.push(entry.key.clone(), entry.key_span, entry.value.clone());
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

    /// The first of `keys` that the group gives.
    pub(crate) fn first_of(&self, keys: &[&str]) -> Option<&Located<String>> {
        self.keys.iter().find(|key| keys.contains(&key.value.as_str()))
    }

    /// What no single key can get wrong.
    fn check(&self) -> Result<()> {
        let Templates { group: name, paths, inline, .. } = &self.templates;
        if paths.is_empty() && inline.is_empty() {
            return Err(Problem::new(
                format!("the group `{}` has no templates", name.value),
                name.span,
            )
            .help("add `templates = \"a/file/or/folder\"`, or an `inline` table"));
        }
        if let (Some(formatter), Some(at)) = (&self.formatter, self.rustfmt) {
            return Err(Problem::new("`formatter` does not go with `rustfmt`", formatter.span)
                .note("`rustfmt` is set here", at));
        }
        let mut excluded = vec!["output", "out-dir", "each", "formatter"];
        if self.header.as_ref().is_some_and(|header| header.text.is_some()) {
            excluded.push("header");
        }
        if let Some(key) = self.first_of(&excluded).filter(|_| self.into.is_some()) {
            return Err(Problem::new(format!("`{}` does not go with `into`", key.value), key.span));
        }
        Ok(())
    }

    fn set(
        &mut self,
        field: Setting,
        files: &mut SourceMap,
        problems: &mut Problems,
    ) -> Result<()> {
        let templates = &mut self.templates;
        match field.key {
            "templates" => templates.paths = field.names()?,
            "inline" => {
                for entry in field.table()?.entries() {
                    let source = template(Setting { key: entry.key, value: entry.value }, files)?;
                    templates.inline.set(entry.key, entry.key_span, source);
                }
            }
            "language" => self.language = Some(Language::named(field)?),
            "main" => templates.main = Some(field.name()?),
            "data" => {
                for item in field.items() {
                    data_entry::add(item, &mut self.data, problems)?;
                }
            }
            "values" => self.values = field.table().map(|_| Some(field.value.clone()))?,
            "env" => self.env = variable_names(field)?,
            "let" => self.lets = read_lets(field, files)?,
            "prelude" => templates.prelude = Some(field.name()?),
            "output" => self.output = Some(template(field, files)?),
            "each" => self.each = Some(field.name()?),
            "encoding" => templates.encoding = Encoding::from_label(&field.name()?)?,
            "line-endings" => {
                self.line_endings =
                    Some([LineEndings::Lf, LineEndings::Crlf][field.choice(&["lf", "crlf"])?]);
            }
            "rustfmt" => self.rustfmt = field.flag()?.then_some(field.value.span),
            "formatter" => {
                self.formatter = Some(Located { value: field.program()?, span: field.value.span })
            }
            "required-features" => self.required_features = field.names()?,
            "build-only" => self.build_only = field.flag()?,
            "header" => self.header = Some(Header::read(field)?),
            "out-dir" => self.out_dir = Some(field.name()?),
            "into" => self.into = Some(field.name()?),
            _ => Language::check_key(field)?,
        }
        Ok(())
    }
}

fn variable_names(field: Setting) -> Result<Vec<Located<String>>> {
    let names = field.names()?;
    let is_illegal = |c: char| c == '=' || c.is_control() || c.is_whitespace();
    match names.iter().find(|name| name.value.contains(is_illegal)) {
        Some(Located { value, span }) => {
            Err(Problem::new(format!("{value:?} cannot name an environment variable"), *span))
        }
        None => Ok(names),
    }
}
