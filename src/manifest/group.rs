//! One `[groups.NAME]` table.

use super::data_entry;
use crate::data::{DataEntry, toml};
use crate::diagnostic::{Files, Located, Problem, Result, Source, Span};
use crate::language::{LANGUAGES, Language, Let, Templates, Undefined};
use crate::source::Encoding;
use crate::value::{Field, Table, Value, read_keys};

const KEYS: [&str; 22] = [
    "templates",
    "inline",
    "language",
    "main",
    "data",
    "values",
    "env",
    "let",
    "output",
    "each",
    "markers",
    "undefined",
    "trim-final-newline",
    "trim-blocks",
    "lstrip-blocks",
    "line-width",
    "auto-indent",
    "search-path",
    "encoding",
    "line-endings",
    "rustfmt",
    "build-only",
];

pub struct Group {
    pub templates: Templates,
    pub language: Option<&'static Language>,
    /// The keys that were given, for checking against the language once it is known.
    pub keys: Vec<Located<String>>,
    pub data: Vec<DataEntry>,
    pub values: Option<Value>,
    pub env: Vec<Located<String>>,
    pub lets: Vec<Let>,
    pub output: Option<Source>,
    pub each: Option<Located<String>>,
    pub crlf: bool,
    /// Where `rustfmt = true` stands.
    pub rustfmt: Option<Span>,
    pub build_only: bool,
}

impl Group {
    pub fn read(
        name: Located<String>,
        table: &Table,
        files: &mut Files,
    ) -> std::result::Result<Group, Vec<Problem>> {
        let key = |key: &str, span| Located { value: key.to_owned(), span };
        let mut group = Group {
            templates: Templates::new(name),
            language: None,
            keys: table.entries().iter().map(|entry| key(&entry.key, entry.key_span)).collect(),
            data: Vec::new(),
            values: None,
            env: Vec::new(),
            lets: Vec::new(),
            output: None,
            each: None,
            crlf: false,
            rustfmt: None,
            build_only: false,
        };
        let mut problems = Vec::new();
        read_keys(table, &KEYS, &mut problems, &mut |field, more| group.set(field, files, more));
        let Templates { group: name, paths, inline, .. } = &group.templates;
        if problems.is_empty() && paths.is_empty() && inline.is_empty() {
            let problem =
                Problem::new(format!("the group `{}` has no templates", name.value), name.span);
            problems
                .push(problem.help("add `templates = \"a/file/or/folder\"`, or an `inline` table"));
        }
        if problems.is_empty() { Ok(group) } else { Err(problems) }
    }

    pub fn name(&self) -> &Located<String> {
        &self.templates.group
    }

    fn set(&mut self, field: Field, files: &mut Files, problems: &mut Vec<Problem>) -> Result<()> {
        let templates = &mut self.templates;
        match field.key {
            "templates" => templates.paths = field.names()?,
            "inline" => {
                for entry in field.table()?.entries() {
                    let source = template(Field { key: &entry.key, value: &entry.value }, files)?;
                    templates.inline.set(&entry.key, entry.key_span, source);
                }
            }
            "language" => {
                let names: Vec<&str> = LANGUAGES.iter().map(|language| language.name).collect();
                self.language = Some(&LANGUAGES[field.choice(&names)?]);
            }
            "main" => templates.main = Some(field.name()?),
            "data" => {
                for item in field.items() {
                    self.data.extend(data_entry::read(item, problems)?);
                }
            }
            "values" => self.values = field.table().map(|_| Some(field.value.clone()))?,
            "env" => self.env = variable_names(field)?,
            "output" => self.output = Some(template(field, files)?),
            "each" => self.each = Some(field.name()?),
            "let" => self.lets = lets(field, files)?,
            "markers" => templates.markers = Some(markers(field)?),
            "undefined" => {
                let choice = field.choice(&["allow", "warn", "error"])?;
                let value = [Undefined::Allow, Undefined::Warn, Undefined::Error][choice];
                templates.undefined = Some(Located { value, span: field.value.span });
            }
            "trim-final-newline" => templates.trim_final_newline = field.flag()?,
            "trim-blocks" => templates.trim_blocks = field.flag()?,
            "lstrip-blocks" => templates.lstrip_blocks = field.flag()?,
            "line-width" => templates.line_width = Some(field.count(usize::MAX)?),
            "auto-indent" => templates.auto_indent = field.flag()?,
            "search-path" => templates.search_path = field.names()?,
            "encoding" => templates.encoding = Encoding::from_label(&field.name()?)?,
            "line-endings" => self.crlf = field.choice(&["lf", "crlf"])? == 1,
            "rustfmt" => self.rustfmt = field.flag()?.then_some(field.value.span),
            _ => self.build_only = field.flag()?,
        }
        Ok(())
    }
}

/// A template written as a string, so that its errors point into the manifest.
fn template(field: Field, files: &mut Files) -> Result<Source> {
    let Located { value: text, span } = field.text()?;
    Ok(match files.source(span.file) {
        Some(manifest) => toml::string_source(&manifest, span, &text),
        None => files.add(field.key.to_owned(), crate::source::normalise(text)),
    })
}

fn markers(field: Field) -> Result<Located<Vec<String>>> {
    let markers: Vec<String> = field.names()?.into_iter().map(|marker| marker.value).collect();
    if !matches!(markers.len(), 2 | 6) {
        return Err(
            field.expected("a list of two markers, such as [\"<%\", \"%>\"], or six for Jinja")
        );
    }
    Ok(Located { value: markers, span: field.value.span })
}

/// The entries of a `let` table, in the order written.
pub fn lets(field: Field, files: &mut Files) -> Result<Vec<Let>> {
    let mut entries = Vec::new();
    add_lets(field.table()?, "", files, &mut entries)?;
    // `let.a.x`, `let.b` and `let.a.y` make two tables, which hide that order.
    entries.sort_by_key(|entry| entry.name.span.start);
    Ok(entries)
}

fn add_lets(table: &Table, prefix: &str, files: &mut Files, entries: &mut Vec<Let>) -> Result<()> {
    for entry in table.entries() {
        let name = format!("{prefix}{}", entry.key);
        if name.split('.').any(str::is_empty) {
            return Err(Problem::new(
                format!("the name `{name}` has an empty part"),
                entry.key_span,
            ));
        }
        if let Some(inner) = entry.value.as_table() {
            add_lets(inner, &format!("{name}."), files, entries)?;
            continue;
        }
        let field = Field { key: &name, value: &entry.value };
        field.text().map_err(|_| field.expected("an expression in quotes"))?;
        let expression = template(field, files)?;
        entries.push(Let { name: Located { value: name, span: entry.key_span }, expression });
    }
    Ok(())
}

fn variable_names(field: Field) -> Result<Vec<Located<String>>> {
    let names = field.names()?;
    let is_illegal = |c: char| c == '=' || c.is_control() || c.is_whitespace();
    match names.iter().find(|name| name.value.contains(is_illegal)) {
        Some(Located { value, span }) => {
            Err(Problem::new(format!("{value:?} cannot name an environment variable"), *span))
        }
        None => Ok(names),
    }
}
