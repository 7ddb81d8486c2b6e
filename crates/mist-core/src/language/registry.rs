//! The table of template languages. All other stages reach a language through this table.

use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{FileSearch, FileType, SearchDepth, file_stem, has_extension};
use mist_base::language::{
    LetJob, Program, RenderContext, RenderJob, RenderMode, Sink, TemplateEnvironment, Templates,
    file_name_matches, template_path_type,
};
use mist_base::span::{Located, Source, Span};
use mist_base::value::{Setting, Value};
use std::path::{Path, PathBuf};

/// Expands to `Ok($item)` if the Cargo feature `$feature` is enabled, and else to `Err($feature)`.
macro_rules! if_feature {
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

/// An item that needs a Cargo feature, or the name of that feature if it is disabled.
type FeatureGated<T> = std::result::Result<T, &'static str>;
type LoadFn = fn(&Templates, &mut RenderContext) -> Result<Box<dyn Program>>;
type EnvironmentFn = fn(&Templates, &mut RenderContext) -> Result<TemplateEnvironment>;
type EvaluateLetsFn = fn(&LetJob, Option<&LetCache>, &mut Value, &mut RenderContext) -> Result<()>;

#[cfg(feature = "jinja")]
pub(crate) use mist_jinja::LetCache;

/// Without Jinja, `let` is an error and has no results to share.
#[cfg(not(feature = "jinja"))]
pub(crate) struct LetCache;

#[cfg(not(feature = "jinja"))]
impl LetCache {
    pub(crate) fn new(_entry_count: usize, _: mist_base::limits::Limits) -> LetCache {
        LetCache
    }
}

/// The expressions in `let` are Jinja, whatever language the group's templates are in.
const LET_EVALUATOR: FeatureGated<EvaluateLetsFn> =
    if_feature!("jinja", mist_jinja::evaluate_let_entries);

/// A template language, such as MiST or Jinja.
pub(crate) struct Language {
    /// The value of the manifest's `language` key that selects this language.
    pub name: &'static str,
    pub extensions: &'static [&'static str],
    /// Whether a template's file name may have the output's extension too, as in `a.rs.j2`.
    has_double_extensions: bool,
    /// Whether the templates run arbitrary code, which may keep state from one output to the next.
    pub runs_user_code: bool,
    keys: &'static [LanguageKey],
    /// The names of the debugging views that the language can render, besides its normal output.
    debug_views: &'static [&'static str],
    loader: FeatureGated<LoadFn>,
    /// Lists a group's markers, template files and filters for the language server.
    vocabulary: Option<EnvironmentFn>,
}

/// A key of a manifest's group that only some languages accept. The language reads it itself.
struct LanguageKey {
    name: &'static str,
    /// Checks the type of the key's value, so that the manifest can reject a wrong value even if
    /// the group's templates are never loaded.
    check: fn(Setting) -> Result<()>,
}

const fn bool_key(name: &'static str) -> LanguageKey {
    LanguageKey { name, check: |setting| setting.boolean().map(drop) }
}

const fn string_key(name: &'static str) -> LanguageKey {
    LanguageKey { name, check: |setting| setting.non_empty_string().map(drop) }
}

const INLINE_KEY: LanguageKey =
    LanguageKey { name: "inline", check: |setting| setting.table().map(drop) };
const SEARCH_PATH_KEY: LanguageKey =
    LanguageKey { name: "search-path", check: |setting| setting.non_empty_strings().map(drop) };
const UNDEFINED_KEY: LanguageKey = LanguageKey {
    name: "undefined",
    check: |setting| setting.choice_index(&["allow", "warn", "error"]).map(drop),
};
const MARKERS_KEY: LanguageKey =
    LanguageKey {
        name: "markers",
        check: |setting| match setting.non_empty_strings()?.len() {
            2 | 6 => Ok(()),
            _ => Err(setting
                .expected(r#"a list of two markers, such as ["<%", "%>"], or six for Jinja"#)),
        },
    };

/// Describes a language that has no keys of its own, no debugging views and no editor support.
const fn language(
    name: &'static str,
    extensions: &'static [&'static str],
    loader: FeatureGated<LoadFn>,
) -> Language {
    Language {
        name,
        extensions,
        has_double_extensions: false,
        runs_user_code: false,
        keys: &[],
        debug_views: &[],
        loader,
        vocabulary: None,
    }
}

/// All template languages. The first one, MiST, is the default.
static LANGUAGES: &[Language] = &[
    Language {
        keys: &[INLINE_KEY, MARKERS_KEY, UNDEFINED_KEY, bool_key("trim-final-newline")],
        #[cfg(feature = "tool")]
        vocabulary: Some(super::mist::vocabulary),
        ..language("mist", &["tpl"], Ok(super::mist::load))
    },
    Language {
        keys: &[
            INLINE_KEY,
            MARKERS_KEY,
            SEARCH_PATH_KEY,
            bool_key("auto-indent"),
            LanguageKey {
                name: "line-width",
                check: |setting| setting.positive_integer(usize::MAX).map(drop),
            },
        ],
        debug_views: &["tagged", "graph"],
        ..language(
            "stringtemplate",
            &["st", "stg"],
            if_feature!("stringtemplate", super::stringtemplate::load),
        )
    },
    language("mtemplate", &["m"], if_feature!("mtemplate", super::mtemplate::load)),
    language("cpp2any", &["c2a"], if_feature!("cpp2any", super::cpp2any::load)),
    Language {
        runs_user_code: true,
        ..language("veer", &["vtl"], if_feature!("veer", super::veer::load))
    },
    Language {
        has_double_extensions: true,
        keys: &[
            INLINE_KEY,
            MARKERS_KEY,
            UNDEFINED_KEY,
            SEARCH_PATH_KEY,
            bool_key("trim-blocks"),
            bool_key("lstrip-blocks"),
            bool_key("keep-trailing-newline"),
            bool_key("auto-indent"),
            string_key("line-statement-prefix"),
            string_key("line-comment-prefix"),
            LanguageKey {
                name: "dialect",
                check: |setting| setting.choice_index(&["mist", "jinja2"]).map(drop),
            },
        ],
        #[cfg(all(feature = "tool", feature = "jinja"))]
        vocabulary: Some(mist_jinja::vocabulary),
        ..language(
            "jinja",
            mist_base::language::JINJA_EXTENSIONS,
            if_feature!("jinja", mist_jinja::load),
        )
    },
];

/// Renders the path of each output of `job`. The path template is read as MiST, unless the
/// program's language renders paths itself.
pub(crate) fn render_paths(
    program: &dyn Program,
    path_template: &Source,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let paths = program.render_paths(path_template, job, context);
    paths.unwrap_or_else(|| super::mist::render_paths(path_template, job, context))
}

/// Evaluates a group's `let` entries in order, and stores each result in `data` under its name.
pub(crate) fn evaluate_lets(
    job: &LetJob,
    cache: Option<&LetCache>,
    data: &mut Value,
    context: &mut RenderContext,
) -> Result<()> {
    let Some(first) = job.entries.first() else { return Ok(()) };
    let evaluate =
        LET_EVALUATOR.map_err(|feature| Problem::feature_off("`let`", feature, first.name.span))?;
    evaluate(job, cache, data, context)
}

impl Language {
    /// Returns the language that a group's `language` key names.
    pub(crate) fn from_setting(setting: Setting) -> Result<&'static Language> {
        let names: Vec<&str> = LANGUAGES.iter().map(|language| language.name).collect();
        Ok(&LANGUAGES[setting.choice_index(&names)?])
    }

    /// Lists the language-specific keys of all languages, without duplicates.
    pub(crate) fn key_names() -> Vec<&'static str> {
        let mut names = Vec::new();
        for key in LANGUAGES.iter().flat_map(|language| language.keys) {
            if !names.contains(&key.name) {
                names.push(key.name);
            }
        }
        names
    }

    /// Checks that the value of a language-specific key has the right type.
    pub(crate) fn check_key(setting: Setting) -> Result<()> {
        let mut keys = LANGUAGES.iter().flat_map(|language| language.keys);
        let key = keys.find(|key| key.name == setting.key).ok_or_else(|| setting.unhandled())?;
        (key.check)(setting)
    }

    /// Detects a group's language from file extensions. The first of the `templates` paths that
    /// has a known extension decides, and within a directory the main template does.
    pub(crate) fn detect(
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Result<&'static Language> {
        let main = templates.main_name(context)?.value;
        let extensions: Vec<&str> =
            LANGUAGES.iter().flat_map(|language| language.extensions).copied().collect();
        // A main template such as `pages/index` is in a subdirectory.
        let depth = if main.contains('/') { SearchDepth::Recursive } else { SearchDepth::TopLevel };
        let is_main_with_double_extension = |file: &PathBuf| {
            Language::from_extension(file).is_some_and(|language| language.has_double_extensions)
                && file_name_matches(file, &main)
        };
        for path in &templates.paths {
            let mut files = vec![PathBuf::from(&path.value)];
            if template_path_type(path, context)? == FileType::Directory {
                files = context
                    .vfs()
                    .find(FileSearch::in_directory(&files[0], depth, &extensions), path.span)?;
            }
            if files.iter().any(|file| file_stem(file) == main) {
                files.retain(|file| file_stem(file) == main);
            } else if templates.inline.get(&main).is_none()
                && files.iter().any(is_main_with_double_extension)
            {
                files.retain(is_main_with_double_extension);
            }
            let has_files = |language: &&Language| {
                files.iter().any(|file| has_extension(file, language.extensions))
            };
            if let Some(language) = LANGUAGES.iter().find(has_files) {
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

    /// Returns the language whose templates have the extension of `file`.
    pub(crate) fn from_extension(file: &Path) -> Option<&'static Language> {
        LANGUAGES.iter().find(|language| has_extension(file, language.extensions))
    }

    /// Reads and parses a group's templates. Fails if the group sets a key of another language.
    pub(crate) fn load(
        &self,
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Result<Box<dyn Program>> {
        for given in templates.language_keys.entries() {
            let has_key =
                |language: &Language| language.keys.iter().any(|key| key.name == &**given.key);
            if !has_key(self) {
                let message =
                    format!("`{}` does not apply to the language {}", given.key, self.name);
                let problem =
                    Problem::new(message, given.key_span).or_kind(DiagnosticKind::Manifest);
                let help = format!("it applies to {}", join_language_names(&has_key));
                context.report(problem.help(help));
            }
        }
        context.stop_on_error()?;
        let what = format!("the language `{}`", self.name);
        let loader = self
            .loader
            .map_err(|feature| Problem::feature_off(&what, feature, templates.group.span))?;
        loader(templates, context)
    }

    /// Lists a group's markers, template files and filters for the language server. Returns `None`
    /// if the language has no editor support, or if the templates cannot be listed.
    pub(crate) fn vocabulary(
        &self,
        templates: &Templates,
        context: &mut RenderContext,
    ) -> Option<TemplateEnvironment> {
        (self.vocabulary?)(templates, context).ok()
    }

    /// Fails if `view` is a debugging view that this language cannot render.
    pub(crate) fn check_view(&self, view: RenderMode) -> Result<()> {
        match view {
            RenderMode::DebugView(name) if !self.debug_views.contains(&name) => {
                let supported =
                    join_language_names(&|language| language.debug_views.contains(&name));
                let message = format!("this debugging view is for {supported}, not {}", self.name);
                Err(Problem::new(message, Span::NONE))
            }
            _ => Ok(()),
        }
    }
}

/// Joins the names of the languages that match `predicate` with "and", for a message.
fn join_language_names(predicate: &dyn Fn(&Language) -> bool) -> String {
    let matching = LANGUAGES.iter().filter(|language| predicate(language));
    matching.map(|language| language.name).collect::<Vec<_>>().join(" and ")
}
