//! Loads a MiST group from its `.tpl` files, its `.cfg` file and its keys in the manifest.

use super::syntax::{SymbolId, TemplateSet};
use super::{jinja_tags, parser};
use crate::data::formats::values;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileType, display_path, file_stem};
use mist_base::language::{
    RenderContext, Templates, missing_main_error, template_files_at, template_path_type,
};
use mist_base::span::{Located, Source, SourceBuilder};
use mist_base::value::{Map, Value};
use std::path::{Path, PathBuf};

const DEFAULT_MARKERS: [&str; 2] = ["<$", "$>"];

/// A group's parsed templates, ready to be rendered.
pub(crate) struct LoadedGroup {
    pub templates: TemplateSet,
    /// The template with which rendering starts.
    pub main: SymbolId,
    pub on_undefined: OnUndefined,
}

/// What happens when a template prints a name that is neither a template nor a parameter.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnUndefined {
    Allow,
    Warn,
    Error,
}

/// The values of the MiST-specific keys of a group in the manifest.
struct ManifestKeys {
    markers: Option<[String; 2]>,
    on_undefined: OnUndefined,
    trim_final_newline: bool,
}

impl ManifestKeys {
    fn read(templates: &Templates) -> Result<ManifestKeys> {
        let mut on_undefined = OnUndefined::Warn;
        if let Some(setting) = templates.setting("undefined") {
            let choices = [OnUndefined::Allow, OnUndefined::Warn, OnUndefined::Error];
            on_undefined = choices[setting.choice_index(&["allow", "warn", "error"])?];
        }
        Ok(ManifestKeys {
            markers: templates.markers(["<%", "%>"])?.map(|markers| markers.value),
            on_undefined,
            trim_final_newline: templates.boolean("trim-final-newline")?.unwrap_or(false),
        })
    }
}

/// A group's settings, combined from the manifest and from the group's `.cfg` file.
pub(crate) struct GroupConfig {
    /// The `FILE_PATH_TEMPLATE` of the `.cfg` file. The manifest's `output` key overrides it.
    pub path_template: Option<Source>,
    /// The strings that open and close a placeholder.
    pub markers: [String; 2],
    pub on_undefined: OnUndefined,
}

impl GroupConfig {
    pub(crate) fn new(on_undefined: OnUndefined) -> GroupConfig {
        GroupConfig {
            path_template: None,
            markers: DEFAULT_MARKERS.map(str::to_owned),
            on_undefined,
        }
    }
}

/// Returns whether the group has the layout of KEDR's `kedr_gen`: a template directory with the
/// subdirectories `document` and `block`, and without a main template of its own.
pub(crate) fn has_block_layout(templates: &Templates, context: &mut RenderContext) -> Result<bool> {
    let main = templates.main_name(context)?.value;
    let mut found = false;
    for path in &templates.paths {
        let directory = Path::new(&path.value);
        if template_path_type(path, context)? == FileType::Directory {
            let mut contains =
                |name: &str, kind| context.vfs().file_type(&directory.join(name)) == Some(kind);
            if contains("document", FileType::Directory) && contains("block", FileType::Directory) {
                found = true;
                if contains(&format!("{main}.tpl"), FileType::File) {
                    return Ok(false);
                }
            }
        }
    }
    Ok(found)
}

/// Reads and parses the templates at the group's paths, or in `subdirectory` of those paths.
pub(super) fn load(
    templates: &Templates,
    subdirectory: Option<&str>,
    context: &mut RenderContext,
) -> Result<(LoadedGroup, GroupConfig)> {
    let files = find_template_files(templates, subdirectory, context)?;
    let inline = if subdirectory == Some("block") { &Map::default() } else { &templates.inline };
    let mut main = templates.main_name(context)?;
    match subdirectory {
        Some(name) if name == "block" || templates.main.is_none() => main.value = name.to_owned(),
        // The main template of a directory named `NAME-t2c` is `NAME`.
        None if templates.main.is_none() && files.get(&main.value).is_none() => {
            main.value.truncate(main.value.strip_suffix("-t2c").unwrap_or(&main.value).len());
        }
        _ => {}
    }
    if files.get(&main.value).is_none() && inline.get(&main.value).is_none() {
        return Err(missing_main_error(&main, &[&inline.keys()[..], &files.keys()].concat()));
    }
    let keys = ManifestKeys::read(templates)?;
    let config = read_config(templates, &keys, files.get(&main.value), context)?;
    let mut parsed = TemplateSet::default();
    let mut define = |name: &str, source: Result<Source>, context: &mut RenderContext| {
        let nodes = source.and_then(|source| {
            // A `.tera` file gets a warning of its own when the language is detected.
            let is_tera = context.vfs().source_map.name(source.file()).ends_with(".tera");
            if !templates.has_language_key && !is_tera {
                if let Some(warning) = jinja_tags::warning(&source, &config.markers[0]) {
                    context.warn(warning);
                }
            }
            parser::parse(&source, &config.markers, &mut parsed, context)
        });
        match nodes {
            Ok(nodes) => _ = parsed.define(name, nodes),
            Err(problem) => context.report(problem),
        }
    };
    for template in inline.entries() {
        define(&template.key, Ok(template.value.clone()), context);
    }
    for file in files.entries().iter().filter(|file| inline.get(&file.key).is_none()) {
        let source = context.session.read(&file.value, templates.encoding, file.key_span);
        let trim = keys.trim_final_newline && *file.key != main.value;
        define(
            &file.key,
            source.map(|source| if trim { source.without_final_newline() } else { source }),
            context,
        );
    }
    context.stop_on_error()?;
    let main = parsed.intern(&main.value);
    Ok((LoadedGroup { templates: parsed, main, on_undefined: keys.on_undefined }, config))
}

/// Lists a group's markers, template files and filters for the language server. No template is
/// parsed, so this works while a template has syntax errors.
#[cfg(feature = "tool")]
pub(crate) fn vocabulary(
    templates: &Templates,
    context: &mut RenderContext,
) -> Result<mist_base::language::TemplateEnvironment> {
    let main = templates.main_name(context)?.value;
    let (main, subdirectories) = if has_block_layout(templates, context)? {
        ("document", vec![Some("document"), Some("block")])
    } else {
        (main.as_str(), vec![None])
    };
    let mut files = Vec::new();
    for subdirectory in subdirectories {
        for entry in find_template_files(templates, subdirectory, context)?.into_entries() {
            files.push((entry.key.to_string(), entry.value));
        }
    }
    let main_file = files.iter().find(|(name, _)| name == main).map(|(_, file)| file);
    let markers =
        read_config(templates, &ManifestKeys::read(templates)?, main_file, context)?.markers;
    let filters =
        parser::STEP_NAMES.into_iter().chain(context.filters.names()).map(str::to_owned).collect();
    Ok(mist_base::language::TemplateEnvironment {
        markers: markers.into(),
        files,
        directories: Vec::new(),
        filters,
    })
}

/// Maps each template's name to its file. The first path that defines a name wins, but two files
/// in one directory that differ only in their extension are an error.
fn find_template_files(
    templates: &Templates,
    subdirectory: Option<&str>,
    context: &mut RenderContext,
) -> Result<Map<PathBuf>> {
    let mut files = Map::default();
    for path in &templates.paths {
        for file in template_files_at(path, subdirectory, "tpl", context)? {
            let name = file_stem(&file);
            match files.get(&name) {
                None => files.set(&name, path.span, file),
                Some(earlier)
                    if *earlier != file
                        && earlier.parent() == file.parent()
                        && earlier.extension() != file.extension() =>
                {
                    let earlier = display_path(earlier);
                    let file = display_path(&file);
                    return Err(Problem::new(
                        format!("`{earlier}` and `{file}` both define `{name}`"),
                        path.span,
                    ));
                }
                Some(_) => {}
            }
        }
    }
    Ok(files)
}

/// Reads the `.cfg` file beside the main template, if there is one. Markers in the manifest
/// override the markers in that file.
fn read_config(
    templates: &Templates,
    keys: &ManifestKeys,
    main_file: Option<&PathBuf>,
    context: &mut RenderContext,
) -> Result<GroupConfig> {
    let mut config = GroupConfig::new(keys.on_undefined);
    let cfg_file = main_file
        .map(|main| context.session.read_optional(&main.with_extension("cfg"), templates.encoding));
    if let Some(file) = cfg_file.transpose()?.flatten() {
        let cfg = values::parse(&file)?;
        for (marker, key) in config.markers.iter_mut().zip(["PH_BEGIN_MARKER", "PH_END_MARKER"]) {
            if let Some(setting) = cfg_string(&cfg, key)? {
                *marker = setting.value;
            }
        }
        config.path_template = cfg_string(&cfg, "FILE_PATH_TEMPLATE")?.map(|path| {
            let mut builder = SourceBuilder::new(&file, path.span.start as usize);
            builder.replace(path.span.start as usize, &path.value);
            builder.finish()
        });
    }
    if let Some(markers) = &keys.markers {
        config.markers.clone_from(markers);
    }
    Ok(config)
}

/// Returns the value of `key` in a `.cfg` file. An empty value or a repeated key is an error.
fn cfg_string(cfg: &Value, key: &str) -> Result<Option<Located<String>>> {
    let Some(value) = cfg.get(key) else { return Ok(None) };
    match (value.as_str(), value.as_list()) {
        (Some(""), _) => Err(Problem::new(format!("`{key}` is empty"), value.span)),
        (_, Some([_, second, ..])) => {
            Err(Problem::new(format!("`{key}` is set twice"), second.span))
        }
        (text, _) => Ok(text.map(|text| Located { value: text.to_owned(), span: value.span })),
    }
}
