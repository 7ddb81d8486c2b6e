//! `cargo mist render`: renders one group of templates without a manifest.

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::job::parse_definition;
use crate::terminal::Shell;
use clap::Args;
use mist_base::input::is_same_file;
use mist_build::Renderer;
use mist_build::tool::{Standalone, data_format};
use serde_json::json;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// How much to read of standard input or of a data file. It is one byte more than the library
/// accepts, so that endless input ends with the library's size error.
const MAX_READ_BYTES: u64 = (256 << 20) + 1;

/// Evaluate one group of templates, with no manifest
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist render templates/errors data/errors.toml
  echo 'Hello, <$who$>' | cargo mist render - -D who=world
  cargo mist render -s page.tpl page.values                   as mist_engine
  cargo mist render kedr/templates functions.data             as kedr_gen
  cargo mist render --language mtemplate -D a.b[0]=x -o out.c in.x    as mtc")]
pub(crate) struct Render {
    /// A template file or directory, or - for standard input
    templates: String,
    /// Data files, or entries as in a manifest: `{ path = "a.txt", format = "lines" }`. A file
    /// with an unknown extension is a values or blocks file
    data: Vec<String>,
    /// The templates' language [default: from their extension]
    #[arg(long, value_parser = ["mist", "stringtemplate", "mtemplate", "cpp2any", "veer", "jinja"])]
    language: Option<String>,
    /// The template to evaluate [default: the file's or directory's name]
    #[arg(long, value_name = "NAME")]
    main: Option<String>,
    /// Define a string value: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = parse_definition)]
    definitions: Vec<String>,
    /// Write to FILE, or with - to standard output [default: what a .cfg says, else -]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write to standard output even if a .cfg names a file
    #[arg(short, long = "simplified-mode")]
    simplified: bool,
}

impl Render {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let result = Standalone::render(self.renderer()?, Path::new("."), &self.definitions)?;
        shell.diagnostics(result.rendered().warnings());
        shell.fail_on_denied_warnings()?;
        let text = result.rendered().text();
        match self.output.or(result.path().map(PathBuf::from)).filter(|path| path != Path::new("-"))
        {
            None if shell.is_json() => shell.json(|| json!({"reason": "rendered", "text": text})),
            None => shell.print_raw(text)?,
            Some(path) if path.as_os_str().is_empty() => {
                return Err(Failure::new("the output's path is empty"));
            }
            Some(path)
                if result.inputs().files().iter().any(|input| is_same_file(input, &path)) =>
            {
                return Err(Failure::io("write", &path, "the output would replace an input"));
            }
            Some(path) => {
                files::replace(&path, text)?;
                shell.status("Rendered", path.display());
            }
        }
        Ok(())
    }

    fn renderer(&self) -> CommandResult<Renderer> {
        let mut renderer = if self.templates == "-" {
            let mut template = Vec::new();
            let read = std::io::stdin().take(MAX_READ_BYTES).read_to_end(&mut template);
            read.map_err(|error| {
                Failure::new(format_args!("cannot read standard input: {error}"))
            })?;
            Renderer::new().file("<stdin>", template)
        } else {
            Renderer::new().setting("templates", &self.templates)
        };
        for (key, value) in [("language", &self.language), ("main", &self.main)] {
            if let Some(value) = value {
                renderer = renderer.setting(key, value);
            }
        }
        if self.simplified || self.output.is_some() {
            // Override the output path of a `.cfg` file, which may need values that were not given.
            renderer = renderer.setting("output", "-");
        }
        // Templates in `document/` and `block/` directories take their data as a blocks file.
        let is_blocks_layout =
            ["document", "block"].iter().all(|part| Path::new(&self.templates).join(part).is_dir());
        let entry = |path: &String| {
            let format = match data_format(Path::new(path)) {
                None | Some("values") if is_blocks_layout => "blocks",
                None if has_group_header(Path::new(path)) => "blocks",
                known => known.unwrap_or("values"),
            };
            json!({"path": path, "format": format})
        };
        let mut entries = Vec::new();
        for argument in &self.data {
            let is_entry = argument.starts_with('{') && !Path::new(argument).exists();
            entries.push(if is_entry { parse_data_entry(argument)? } else { entry(argument) });
        }
        Ok(renderer.setting("data", &entries))
    }
}

/// Parses an argument that is a TOML inline table, like an entry of `data` in a manifest.
fn parse_data_entry(text: &str) -> CommandResult<serde_json::Value> {
    let entry = text.parse().map_err(|error: toml_edit::TomlError| {
        Failure::new(format_args!("`{text}` is not an entry of `data`: {}", error.message()))
    })?;
    Ok(to_json(&entry))
}

fn to_json(value: &toml_edit::Value) -> serde_json::Value {
    use toml_edit::Value;
    match value {
        Value::String(text) => text.value().as_str().into(),
        Value::Integer(number) => (*number.value()).into(),
        Value::Float(number) => (*number.value()).into(),
        Value::Boolean(boolean) => (*boolean.value()).into(),
        Value::Datetime(datetime) => datetime.value().to_string().into(),
        Value::Array(items) => items.iter().map(to_json).collect(),
        Value::InlineTable(table) => {
            table.iter().map(|(key, value)| (key, to_json(value))).collect()
        }
    }
}

/// Whether the file has a `[group]` line, which tells a blocks file from a values file.
fn has_group_header(path: &Path) -> bool {
    let file = path.is_file().then(|| std::fs::File::open(path).ok()).flatten();
    let lines =
        file.into_iter().flat_map(|file| BufReader::new(file.take(MAX_READ_BYTES)).split(b'\n'));
    lines.map_while(Result::ok).any(|line| line.trim_ascii() == b"[group]")
}
