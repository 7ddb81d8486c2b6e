//! Works out which features of `mist-build` a manifest needs, without evaluating it.

use super::code::{for_each_group, jinja_code};
use crate::data::DataEntry;
use crate::project::{Project, SkipReason};
use crate::render::group_language;
use mist_base::input::{Encoding, FileSearch, Session, is_glob};
use mist_base::span::Span;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// The data formats that need a feature, each with that feature.
const FORMAT_FEATURES: [(&str, &str); 6] = [
    ("yaml", "yaml"),
    ("yaml-stream", "yaml"),
    ("xml", "xml"),
    ("sheet", "spreadsheets"),
    ("rust", "rust-source"),
    ("cpp", "cpp-source"),
];

/// Returns the features that the groups of `project` need, apart from the groups whose destination
/// the project's selection leaves out. No program is run for this.
pub fn needed_features(project: &Project) -> BTreeSet<&'static str> {
    let mut features = BTreeSet::new();
    for_each_group(project, |group, shared, context| {
        if shared.skip_reason(group) == Some(SkipReason::Destination) {
            return;
        }
        let manifest = shared.manifest;
        // Each language but MiST is a feature of the same name.
        let language = group_language(group, context).map_or("mist", |language| language.name);
        features.extend((language != "mist").then_some(language));
        let has_schemas = !manifest.schemas.is_empty() || !group.schemas.is_empty();
        if has_schemas || !manifest.lets.is_empty() || !group.lets.is_empty() {
            features.insert("jinja");
        }
        let code = jinja_code(group, manifest, language == "jinja");
        if mist_jinja::used_filters(&code, context).iter().any(|name| name.starts_with("phf_")) {
            features.insert("phf");
        }
        features.extend(feature_of_encoding(group.templates.encoding));
        for entry in manifest.data.iter().chain(&group.data) {
            features.extend(feature_of_encoding(entry.encoding));
            features.extend(features_of_formats(entry, &mut context.session));
        }
    });
    features
}

fn feature_of_encoding(encoding: Encoding) -> Option<&'static str> {
    let is_unicode = matches!(
        encoding,
        Encoding::Detect | Encoding::Utf8 | Encoding::LossyUtf8 | Encoding::Utf16(_)
    );
    (!is_unicode).then_some("encodings")
}

fn features_of_formats(entry: &DataEntry, session: &mut Session) -> Vec<&'static str> {
    // A glob such as `*.yaml` tells its format even before its files are downloaded.
    let mut paths = vec![PathBuf::from(&entry.path.value)];
    if let Some(search) =
        FileSearch::from_glob(&entry.path.value).ok().filter(|_| is_glob(&entry.path.value))
    {
        paths.extend(
            session.vfs.find(search.excluding(&entry.exclude), Span::NONE).unwrap_or_default(),
        );
    }
    let formats = paths.iter().filter_map(|path| entry.format_of(path).ok()).chain(entry.content);
    let feature = |name| FORMAT_FEATURES.iter().find(|(format, _)| *format == name);
    formats.filter_map(|format| Some(feature(format.name)?.1)).collect()
}
