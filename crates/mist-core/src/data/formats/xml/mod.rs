//! XML, on roxmltree.

mod bounds;
mod doctype;
mod elements;
mod encoding;

use crate::data::input::DataFile;
use doctype::Doctype;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::Source;
use mist_base::value::Value;
use roxmltree::Error;
use std::path::Path;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = encoding::read(input, session)?;
    bounds::check(&source, &session.limits)?;
    let doctype = Doctype::read(&source)?;
    let document =
        doctype::parse(&doctype.text).map_err(|error| describe(&error, &doctype.text, &source))?;
    elements::read(&document, &source, doctype.defaults()?, input.options, session)
}

pub(crate) fn root_tag(root: &Value, _: &Path) -> String {
    root.get("tag").and_then(Value::as_str).unwrap_or_default().to_owned()
}

fn without_place(error: &Error) -> String {
    error.to_string().replace(&format!(" at {}", error.pos()), "")
}

/// `text` is what was parsed, which has the offsets of `source`.
fn describe(error: &Error, text: &str, source: &Source) -> Problem {
    let place = error.pos();
    let offset = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.trim_end().len(),
        _ => {
            let line: usize =
                text.split_inclusive('\n').take(place.row as usize - 1).map(str::len).sum();
            line + text[line..]
                .chars()
                .take(place.col as usize - 1)
                .map(char::len_utf8)
                .sum::<usize>()
        }
    };
    let problem = Problem::new(without_place(error), source.at(offset));
    match error {
        Error::UnknownEntityReference(..) => {
            problem.help("only entities that this file defines can be used; no other file is read")
        }
        Error::MalformedEntityReference(_) => problem.help("write `&amp;` for an ampersand"),
        _ => problem,
    }
}
