//! Gathering a MiST group from its `.tpl` and `.cfg` files.

use super::syntax::TemplateSet;
use super::{OutputPath, Unit, parser};
use crate::data::formats::values;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileType, display_path, file_stem};
use mist_base::language::{
    RenderContext, Templates, missing_main_error, template_files_at, template_path_type,
};
use mist_base::span::{Located, Source, SourceBuilder};
use mist_base::value::{Map, Value};
use std::path::{Path, PathBuf};

/// Whether the first folder has the layout of `kedr_gen`, and no main template of its own.
pub(crate) fn has_blocks(templates: &Templates, context: &mut RenderContext) -> Result<bool> {
    let main = templates.main_name(context)?.value;
    let mut found = false;
    for path in &templates.paths {
        let folder = Path::new(&path.value);
        if template_path_type(path, context)? == FileType::Directory {
            let mut is =
                |name: &str, kind| context.vfs().file_type(&folder.join(name)) == Some(kind);
            if is("document", FileType::Directory) && is("block", FileType::Directory) {
                found = true;
                if is(&format!("{main}.tpl"), FileType::File) {
                    return Ok(false);
                }
            }
        }
    }
    Ok(found)
}

/// Reads the templates directly at the group's paths, or in their subfolders named `part`.
pub(super) fn load(
    templates: &Templates,
    part: Option<&str>,
    context: &mut RenderContext,
) -> Result<(Unit, OutputPath)> {
    let files = find_files(templates, part, context)?;
    let inline = if part == Some("block") { &Map::default() } else { &templates.inline };
    let mut main = templates.main_name(context)?;
    match part {
        Some(part) if part == "block" || templates.main.is_none() => main.value = part.to_owned(),
        None if templates.main.is_none() && files.get(&main.value).is_none() => {
            main.value.truncate(main.value.strip_suffix("-t2c").unwrap_or(&main.value).len());
        }
        _ => {}
    }
    if files.get(&main.value).is_none() && inline.get(&main.value).is_none() {
        return Err(missing_main_error(&main, &[&inline.keys()[..], &files.keys()].concat()));
    }
    let keys = Settings::read(templates)?;
    let settings = read_settings(templates, &keys, files.get(&main.value), context)?;
    let mut group = TemplateSet::default();
    let mut define = |name: &str, source: Result<Source>, context: &mut RenderContext| match source
        .and_then(|source| parser::parse(&source, &settings.markers, &mut group, context))
    {
        Ok(nodes) => {
            let id = group.intern(name);
            group.names.value_mut(id).template = Some(nodes);
        }
        Err(problem) => context.report(problem),
    };
    for template in inline.entries() {
        define(&template.key, Ok(template.value.clone()), context);
    }
    for file in files.entries().iter().filter(|file| inline.get(&file.key).is_none()) {
        let source = context.session.read(&file.value, templates.encoding, file.key_span);
        let trims = keys.trim_final_newline && *file.key != main.value;
        define(
            &file.key,
            source.map(|source| if trims { source.without_final_newline() } else { source }),
            context,
        );
    }
    context.stop_on_error()?;
    let main = group.intern(&main.value);
    Ok((Unit { group, main, undefined: keys.undefined }, settings))
}

#[cfg(feature = "tool")]
pub(crate) fn vocabulary(
    templates: &Templates,
    context: &mut RenderContext,
) -> Result<mist_base::language::TemplateEnvironment> {
    let main = templates.main_name(context)?.value;
    let (main, parts) = if has_blocks(templates, context)? {
        ("document", vec![Some("document"), Some("block")])
    } else {
        (main.as_str(), vec![None])
    };
    let mut files = Vec::new();
    for part in parts {
        for entry in find_files(templates, part, context)?.into_entries() {
            files.push((entry.key.to_string(), entry.value));
        }
    }
    let main = files.iter().find(|(name, _)| name == main).map(|(_, file)| file);
    let markers = read_settings(templates, &Settings::read(templates)?, main, context)?.markers;
    let filters =
        parser::STEPS.into_iter().chain(context.filters.names()).map(str::to_owned).collect();
    Ok(mist_base::language::TemplateEnvironment {
        markers: markers.into(),
        files,
        directories: Vec::new(),
        filters,
    })
}

fn find_files(
    templates: &Templates,
    part: Option<&str>,
    context: &mut RenderContext,
) -> Result<Map<PathBuf>> {
    let mut files = Map::default();
    for path in &templates.paths {
        for file in template_files_at(path, part, "tpl", context)? {
            let name = file_stem(&file);
            match files.get(&name) {
                None => files.set(&name, path.span, file),
                Some(twin)
                    if *twin != file
                        && twin.parent() == file.parent()
                        && twin.extension() != file.extension() =>
                {
                    let twin = display_path(twin);
                    let file = display_path(&file);
                    return Err(Problem::new(
                        format!("`{twin}` and `{file}` both define `{name}`"),
                        path.span,
                    ));
                }
                Some(_) => {}
            }
        }
    }
    Ok(files)
}

/// The manifest's markers win over those of the `.cfg` beside the main template.
fn read_settings(
    templates: &Templates,
    keys: &Settings,
    main: Option<&PathBuf>,
    context: &mut RenderContext,
) -> Result<OutputPath> {
    let mut settings = OutputPath::new(keys.undefined);
    let beside = main
        .map(|main| context.session.read_optional(&main.with_extension("cfg"), templates.encoding));
    if let Some(file) = beside.transpose()?.flatten() {
        let config = values::parse(&file)?;
        for (marker, key) in settings.markers.iter_mut().zip(["PH_BEGIN_MARKER", "PH_END_MARKER"]) {
            if let Some(setting) = setting(&config, key)? {
                *marker = setting.value;
            }
        }
        settings.template = setting(&config, "FILE_PATH_TEMPLATE")?.map(|path| {
            let mut builder = SourceBuilder::new(&file, path.span.start as usize);
            builder.replace(path.span.start as usize, &path.value);
            builder.finish()
        });
    }
    if let Some(markers) = &keys.markers {
        settings.markers.clone_from(markers);
    }
    Ok(settings)
}

fn setting(config: &Value, key: &str) -> Result<Option<Located<String>>> {
    let Some(value) = config.get(key) else { return Ok(None) };
    match (value.as_str(), value.as_list()) {
        (Some(""), _) => Err(Problem::new(format!("`{key}` is empty"), value.span)),
        (_, Some([_, second, ..])) => {
            Err(Problem::new(format!("`{key}` is set twice"), second.span))
        }
        (text, _) => Ok(text.map(|text| Located { value: text.to_owned(), span: value.span })),
    }
}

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
