//! The template languages. Each gets sources and a value, and writes text to sinks.

mod context;
#[cfg(feature = "cpp2any")]
mod cpp2any;
pub mod filter;
#[cfg(feature = "jinja")]
mod jinja;
mod mist;
#[cfg(feature = "mtemplate")]
mod mtemplate;
mod sink;
#[cfg(feature = "stringtemplate")]
mod stringtemplate;
mod templates;
#[cfg(feature = "veer")]
mod veer;

pub use context::Context;
pub use sink::{Mark, Sink};
pub use templates::{Templates, Undefined};

use crate::diagnostic::{Located, Problem, Result, Source};
use crate::source::{Entry, Search, has_extension, stem};
use crate::value::{Path, Turn, Value};
use std::path::PathBuf;

/// A group's parsed templates.
pub trait Program {
    /// Evaluates the main template: once, or once for each element of `job.each`.
    fn render(&self, job: &Job, context: &mut Context) -> Result<Vec<Sink>>;

    fn has_debugging_aids(&self) -> bool {
        false
    }

    /// What the templates themselves give in place of the manifest's `output`.
    fn path_template(&self) -> Option<&Source> {
        None
    }

    /// Evaluates the template of the outputs' paths, as often as the main one.
    fn render_paths(&self, path: &Source, job: &Job, context: &mut Context) -> Result<Vec<Sink>> {
        mist::OutputPath::default().render(path, job, context)
    }

    /// The output's name where there is no template for it.
    fn default_output(&self) -> Option<Located<String>> {
        None
    }
}

/// An entry of `let`.
pub struct Let {
    pub name: Located<String>,
    pub expression: Source,
}

type Computer = fn(&[&Let], Undefined, &mut Value, &mut Context) -> Result<()>;

/// Sets what each entry names in `data`, in turn.
pub fn compute(
    entries: &[&Let],
    undefined: Undefined,
    data: &mut Value,
    context: &mut Context,
) -> Result<()> {
    let Some(first) = entries.first() else { return Ok(()) };
    let computer: std::result::Result<Computer, _> = gated!("jinja", jinja::compute);
    let computer = computer.map_err(|off| Problem::feature_off("`let`", off, first.name.span))?;
    computer(entries, undefined, data, context)
}

pub struct Job<'a> {
    pub data: &'a Value,
    pub each: Option<&'a Each<'a>>,
    pub view: View,
}

pub struct Each<'a> {
    pub list: Path,
    pub turns: Vec<Turn<'a>>,
}

/// What a caller of the in-memory API wants to see.
#[derive(Clone, Copy, PartialEq)]
pub enum View {
    Text,
    /// Every value of a MiST main template.
    AllValues,
    /// StringTemplate: each template's text between tags with its name.
    Tagged,
    /// StringTemplate: in place of the text, which templates refer to which, as DOT.
    Graph,
}

impl Job<'_> {
    /// Calls `render` with the data of each output, for languages that need no more than that.
    fn for_each_output(
        &self,
        context: &mut Context,
        render: &mut dyn FnMut(&Value, &mut Context) -> Result<Sink>,
    ) -> Result<Vec<Sink>> {
        let Some(each) = self.each else { return Ok(vec![render(self.data, context)?]) };
        let mut data = self.data.clone();
        let mut sinks = Vec::new();
        for turn in &each.turns {
            turn.bind(self.data, &mut data);
            sinks.push(render(&data, context)?);
        }
        Ok(sinks)
    }
}

type Loader = fn(&Templates, &mut Context) -> Result<Box<dyn Program>>;

pub struct Language {
    pub name: &'static str,
    extensions: &'static [&'static str],
    /// The group keys that only some languages have.
    keys: &'static [&'static str],
    /// The error is the feature that is off.
    loader: std::result::Result<Loader, &'static str>,
}

const JINJA_EXTENSIONS: &[&str] = &["jinja", "j2", "jinja2"];

pub static LANGUAGES: [Language; 6] = [
    Language {
        name: "mist",
        extensions: &["tpl"],
        keys: &["inline", "markers", "undefined", "trim-final-newline"],
        loader: Ok(mist::load),
    },
    Language {
        name: "stringtemplate",
        extensions: &["st", "stg"],
        keys: &["inline", "markers", "line-width", "auto-indent", "search-path"],
        loader: gated!("stringtemplate", stringtemplate::load),
    },
    Language {
        name: "mtemplate",
        extensions: &["m"],
        keys: &[],
        loader: gated!("mtemplate", mtemplate::load),
    },
    Language {
        name: "cpp2any",
        extensions: &["c2a"],
        keys: &[],
        loader: gated!("cpp2any", cpp2any::load),
    },
    Language { name: "veer", extensions: &["vtl"], keys: &[], loader: gated!("veer", veer::load) },
    Language {
        name: "jinja",
        extensions: JINJA_EXTENSIONS,
        keys: &["inline", "markers", "undefined", "search-path", "trim-blocks", "lstrip-blocks"],
        loader: gated!("jinja", jinja::load),
    },
];

impl Language {
    /// Goes by the extensions of the first path that has a known one; the default is MiST.
    pub fn detect(templates: &Templates, context: &mut Context) -> Result<&'static Language> {
        let main = templates.main_name(context)?.value;
        for path in &templates.paths {
            let mut files = vec![PathBuf::from(&path.value)];
            if templates::entry(path, context)? == Entry::Folder {
                let extensions: Vec<&str> =
                    LANGUAGES.iter().flat_map(|l| l.extensions).copied().collect();
                // A main template such as `pages/index` lies in a subfolder.
                let search = Search::folder(&files[0], main.contains('/'), &extensions);
                files = context.sources.find(search, path.span)?;
            }
            let is_jinja_main = |file: &PathBuf| {
                has_extension(file, JINJA_EXTENSIONS) && templates::fits(file, &main)
            };
            if files.iter().any(|file| stem(file) == main) {
                files.retain(|file| stem(file) == main);
            } else if templates.inline.get(&main).is_none() && files.iter().any(is_jinja_main) {
                files.retain(is_jinja_main);
            }
            let is_used =
                |l: &&Language| files.iter().any(|file| has_extension(file, l.extensions));
            if let Some(language) = LANGUAGES.iter().find(is_used) {
                return Ok(language);
            }
        }
        Ok(&LANGUAGES[0])
    }

    /// `keys` are those that the group gives.
    pub fn load(
        &self,
        templates: &Templates,
        keys: &[Located<String>],
        context: &mut Context,
    ) -> Result<Box<dyn Program>> {
        for Located { value: key, span } in keys {
            let has_key = |language: &&Language| language.keys.contains(&key.as_str());
            let users: Vec<&str> = LANGUAGES.iter().filter(has_key).map(|l| l.name).collect();
            if !users.is_empty() && !has_key(&self) {
                let problem = Problem::new(
                    format!("`{key}` has no use in the language {}", self.name),
                    *span,
                );
                context.problems.push(problem.help(format!("it is for {}", users.join(" and "))));
            }
        }
        context.stop_on_error()?;
        let what = format!("the language `{}`", self.name);
        let loader =
            self.loader.map_err(|off| Problem::feature_off(&what, off, templates.group.span))?;
        loader(templates, context)
    }
}
