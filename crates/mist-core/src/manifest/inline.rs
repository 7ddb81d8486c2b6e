//! Templates and expressions that are written in the manifest itself.

use crate::data::formats::toml;
use mist_base::diagnostic::Result;
use mist_base::input::normalise;
use mist_base::span::{Located, Source, SourceMap};
use mist_base::value::Setting;

/// A template written as a string, so that its errors point into the manifest.
pub(crate) fn template(field: Setting, files: &mut SourceMap) -> Result<Source> {
    let Located { value: text, span } = field.string()?;
    Ok(match files.source(span.file) {
        Some(manifest) => toml::string_source(&manifest, span, &text),
        None => files.add(field.key.to_owned(), normalise(text)),
    })
}
