//! The table of languages. No other shared code names one.

use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{FileSearch, FileType, SearchDepth, file_stem, has_extension};
use mist_base::language::{
    LetJob, Program, RenderContext, RenderJob, RenderMode, Sink, TemplateEnvironment, Templates,
    file_name_matches, template_path_type,
};
use mist_base::span::{Located, Source, Span};
use mist_base::value::{Setting, Value};
use std::path::PathBuf;

/// `Ok($item)` if `$feature` is on, and otherwise the feature's name as an error.
macro_rules! gated {
    ($feature:literal, $item:path) => {{
        #[cfg(feature = $feature)]
        {
            Ok($item)
        }
        #[cfg(not(feature = $feature))]
        {
            Err($feature)
        }
    }};
}

type Gated<T> = std::result::Result<T, &'static str>;
type Loader = fn(&Templates, &mut RenderContext) -> Result<Box<dyn Program>>;
type Namer = fn(&Templates, &mut RenderContext) -> Result<TemplateEnvironment>;
type Computer = fn(&LetJob, &mut Value, &mut RenderContext) -> Result<()>;

/// The language of `let`.
const COMPUTER: Gated<Computer> = gated!("jinja", mist_jinja::evaluate_let_entries);

pub(crate) struct Language {
    /// As the manifest spells it.
    pub name: &'static str,
    pub extensions: &'static [&'static str],
    /// A file's name has the output's extension before the language's, as in `a.rs.j2`.
    has_two_extensions: bool,
    /// Its templates are programs, which can do anything, and keep state from output to output.
    pub runs_user_code: bool,
    keys: &'static [Key],
    aids: &'static [&'static str],
    loader: Gated<Loader>,
    vocabulary: Option<Namer>,
}

/// A group key that only some languages have. The language reads it; the check lets the
/// manifest refuse a value of the wrong type even where no template is loaded.
struct Key {
    name: &'static str,
    check: fn(Setting) -> Result<()>,
}

const fn flag(name: &'static str) -> Key {
    Key { name, check: |field| field.boolean().map(drop) }
}

const fn text(name: &'static str) -> Key {
    Key { name, check: |field| field.non_empty_string().map(drop) }
}

const INLINE: Key = Key { name: "inline", check: |field| field.table().map(drop) };
const SEARCH_PATH: Key =
    Key { name: "search-path", check: |field| field.non_empty_strings().map(drop) };
const UNDEFINED: Key = Key {
    name: "undefined",
    check: |field| field.choice_index(&["allow", "warn", "error"]).map(drop),
};
const MARKERS: Key = Key {
    name: "markers",
    check: |field| match field.non_empty_strings()?.len() {
        2 | 6 => Ok(()),
        _ => {
            Err(field.expected(r#"a list of two markers, such as ["<%", "%>"], or six for Jinja"#))
        }
    },
};

const fn language(
    name: &'static str,
    extensions: &'static [&'static str],
    loader: Gated<Loader>,
) -> Language {
    Language {
        name,
        extensions,
        has_two_extensions: false,
        runs_user_code: false,
        keys: &[],
        aids: &[],
        loader,
        vocabulary: None,
    }
}

/// The first is the default.
static LANGUAGES: &[Language] = &[
    Language {
        keys: &[INLINE, MARKERS, UNDEFINED, flag("trim-final-newline")],
        #[cfg(feature = "tool")]
        vocabulary: Some(super::mist::vocabulary),
        ..language("mist", &["tpl"], Ok(super::mist::load))
    },
    Language {
        keys: &[
            INLINE,
            MARKERS,
            SEARCH_PATH,
            flag("auto-indent"),
            Key { name: "line-width", check: |field| field.positive_integer(usize::MAX).map(drop) },
        ],
        aids: &["tagged", "graph"],
        ..language(
            "stringtemplate",
            &["st", "stg"],
            gated!("stringtemplate", super::stringtemplate::load),
        )
    },
    language("mtemplate", &["m"], gated!("mtemplate", super::mtemplate::load)),
    language("cpp2any", &["c2a"], gated!("cpp2any", super::cpp2any::load)),
    Language {
        runs_user_code: true,
        ..language("veer", &["vtl"], gated!("veer", super::veer::load))
    },
    Language {
        has_two_extensions: true,
        keys: &[
            INLINE,
            MARKERS,
            UNDEFINED,
            SEARCH_PATH,
            flag("trim-blocks"),
            flag("lstrip-blocks"),
            flag("keep-trailing-newline"),
            text("line-statement-prefix"),
            text("line-comment-prefix"),
            Key {
                name: "dialect",
                check: |field| field.choice_index(&["mist", "jinja2"]).map(drop),
            },
        ],
        #[cfg(all(feature = "tool", feature = "jinja"))]
        vocabulary: Some(mist_jinja::vocabulary),
        ..language(
            "jinja",
            mist_base::language::JINJA_EXTENSIONS,
            gated!("jinja", mist_jinja::load),
        )
    },
];

/// A path for each output of `job`, in the program's own language or else in MiST.
pub(crate) fn render_paths(
    program: &dyn Program,
    path: &Source,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let own = program.render_paths(path, job, context);
    own.unwrap_or_else(|| super::mist::render_paths(path, job, context))
}

/// Sets what each entry of `let` names in `data`, in turn.
pub(crate) fn evaluate_lets(
    computation: &LetJob,
    data: &mut Value,
    context: &mut RenderContext,
) -> Result<()> {
    let Some(first) = computation.entries.first() else { return Ok(()) };
    let computer = COMPUTER.map_err(|off| Problem::feature_off("`let`", off, first.name.span))?;
    computer(computation, data, context)
}

impl Language {
    pub(crate) fn from_setting(field: Setting) -> Result<&'static Language> {
        let names: Vec<&str> = LANGUAGES.iter().map(|language| language.name).collect();
        Ok(&LANGUAGES[field.choice_index(&names)?])
    }

    /// The keys that only some languages have, each once.
    pub(crate) fn key_names() -> Vec<&'static str> {
        let mut names = Vec::new();
        for key in LANGUAGES.iter().flat_map(|language| language.keys) {
            if !names.contains(&key.name) {
                names.push(key.name);
            }
        }
        names
    }

    pub(crate) fn check_key(field: Setting) -> Result<()> {
        let mut keys = LANGUAGES.iter().flat_map(|language| language.keys);
        let key = keys.find(|key| key.name == field.key).ok_or_else(|| field.unhandled())?;
        (key.check)(field)
    }

    /// Goes by the extensions of the first path that has a known one.
    pub(crate) fn detect(
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Result<&'static Language> {
        let main = templates.main_name(context)?.value;
        let extensions: Vec<&str> =
            LANGUAGES.iter().flat_map(|language| language.extensions).copied().collect();
        // A main template such as `pages/index` lies in a subfolder.
        let reach = if main.contains('/') { SearchDepth::Recursive } else { SearchDepth::TopLevel };
        let is_main_by_start = |file: &PathBuf| {
            Language::from_extension(file).is_some_and(|language| language.has_two_extensions)
                && file_name_matches(file, &main)
        };
        for path in &templates.paths {
            let mut files = vec![PathBuf::from(&path.value)];
            if template_path_type(path, context)? == FileType::Directory {
                files = context
                    .vfs()
                    .find(FileSearch::in_directory(&files[0], reach, &extensions), path.span)?;
            }
            if files.iter().any(|file| file_stem(file) == main) {
                files.retain(|file| file_stem(file) == main);
            } else if templates.inline.get(&main).is_none() && files.iter().any(is_main_by_start) {
                files.retain(is_main_by_start);
            }
            let is_used =
                |l: &&Language| files.iter().any(|file| has_extension(file, l.extensions));
            if let Some(language) = LANGUAGES.iter().find(is_used) {
                return Ok(language);
            }
        }
        let is_tera = |path: &&Located<String>| has_extension(path.value.as_ref(), &["tera"]);
        if let Some(path) = templates.paths.iter().find(is_tera) {
            let message =
                format!("`{}` is read as MiST, in which Tera's tags are text", path.value);
            let help = "Jinja is closest to Tera: set `language = \"jinja\"`, or else `language = \"mist\"`";
            context.warn(
                Problem::new(message, path.span).help(help).or_kind(DiagnosticKind::Template),
            );
        }
        Ok(&LANGUAGES[0])
    }

    /// The language that the extension of `file` stands for.
    pub(crate) fn from_extension(file: &std::path::Path) -> Option<&'static Language> {
        LANGUAGES.iter().find(|language| has_extension(file, language.extensions))
    }

    pub(crate) fn load(
        &self,
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Result<Box<dyn Program>> {
        for given in templates.language_keys.entries() {
            let has_key =
                |language: &Language| language.keys.iter().any(|key| key.name == &**given.key);
            if !has_key(self) {
                let message = format!("`{}` has no use in the language {}", given.key, self.name);
                let problem =
                    Problem::new(message, given.key_span).or_kind(DiagnosticKind::Manifest);
                let help = format!("it is for {}", names(&has_key));
                context.report(problem.help(help));
            }
        }
        context.stop_on_error()?;
        let what = format!("the language `{}`", self.name);
        let loader =
            self.loader.map_err(|off| Problem::feature_off(&what, off, templates.group.span))?;
        loader(templates, context)
    }

    /// `None` for a language in which an editor gets no help with names.
    pub(crate) fn vocabulary(
        &self,
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Option<TemplateEnvironment> {
        (self.vocabulary?)(templates, context).ok()
    }

    pub(crate) fn check_view(&self, view: RenderMode) -> Result<()> {
        match view {
            RenderMode::DebugView(aid) if !self.aids.contains(&aid) => {
                let users = names(&|language| language.aids.contains(&aid));
                Err(Problem::new(format!("this aid is for {users}, not {}", self.name), Span::NONE))
            }
            _ => Ok(()),
        }
    }
}

fn names(is_wanted: &dyn Fn(&Language) -> bool) -> String {
    let wanted = LANGUAGES.iter().filter(|language| is_wanted(language));
    wanted.map(|language| language.name).collect::<Vec<_>>().join(" and ")
}
