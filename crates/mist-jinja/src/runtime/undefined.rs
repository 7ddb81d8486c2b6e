//! The error for a value that is needed and undefined.

use super::Run;
use super::show::scalar_text;
use crate::value::{Kind, Miss, Value};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result, nearest, shortened};
use mist_base::language::UndefinedPolicy;
use mist_base::span::Span;

/// So many keys of a table are searched for a near name.
const MOST_KEYS: usize = 10_000;

impl Run {
    /// Fails on an undefined value, unless the group allows them.
    #[inline]
    pub(crate) fn check_defined(&self, value: &Value) -> Result<()> {
        match &value.kind {
            Kind::Undefined(Some(_)) if self.rules.missing == UndefinedPolicy::Error => {
                Err(self.undefined(value))
            }
            _ => Ok(()),
        }
    }

    /// Jinja2 refuses even to test a missing value where they are errors.
    pub(crate) fn is_true(&self, value: &Value) -> Result<bool> {
        if self.rules.is_jinja2 {
            self.check_defined(value)?;
        }
        Ok(value.is_true())
    }

    #[cold]
    pub(crate) fn undefined(&self, value: &Value) -> Problem {
        let miss = if let Kind::Undefined(miss) = &value.kind { miss.as_deref() } else { None };
        let site = miss.and_then(|miss| miss.site.as_ref());
        let problem = match site {
            Some(site) => {
                Problem::new(format!("`{}` is undefined", shortened(site.spelled())), site.at)
            }
            None => match miss.and_then(|miss| miss.key.as_ref()).and_then(scalar_text) {
                Some(key) => {
                    Problem::new(format!("`{}` is undefined", shortened(&key)), Span::NONE)
                }
                None => Problem::new("this value is undefined", Span::NONE),
            },
        };
        let problem = problem
            .or_kind(DiagnosticKind::Undefined)
            .help("if it may be missing, test it with `is defined`, or give it a `default(…)`");
        match miss {
            Some(miss) => self.with_advice(problem, miss),
            None => problem,
        }
    }

    fn with_advice(&self, mut problem: Problem, miss: &Miss) -> Problem {
        let word = miss.site.as_ref().map(|site| (*site.word).into());
        let Some(key) = miss.key.as_ref().and_then(scalar_text).or(word) else { return problem };
        let mut known = Vec::new();
        let records = self.records.borrow();
        let mut lacking = |what: &str, place: Span| {
            let note = format!("this {what} has no `{}`", shortened(&key));
            problem = problem.clone().note(note, place);
        };
        match (&miss.record, &miss.site) {
            (Some(record), _) => {
                let what = match record.kind {
                    Kind::Table(_) => "record",
                    Kind::List(_) => "list",
                    _ => "value",
                };
                lacking(what, record.place);
                known = names_in(record);
            }
            (None, Some(site)) if miss.name().is_some() => {
                if let [_, .., innermost] = &records[..] {
                    lacking("record", innermost.span);
                }
                for record in records.iter().rev() {
                    known.extend(record.keys().into_iter().map(str::to_owned));
                }
                known.extend(site.unit.names.borrow().iter().map(|name| name.to_string()));
            }
            _ => return problem,
        }
        let known: Vec<&str> =
            known.iter().map(String::as_str).filter(|&known| known != key).collect();
        let is_xml_element = known.starts_with(&["tag", "attr", "text", "children"]);
        let xml_help =
            format!("where an element may have no such children, write `{key} | default([])`");
        match nearest(&key, &known) {
            Some(near) if is_xml_element => {
                problem.did_you_mean(&key, near).more_help(&format!("Otherwise, {xml_help}"))
            }
            Some(near) => problem.did_you_mean(&key, near),
            None if is_xml_element => problem.help(xml_help),
            None => problem,
        }
    }

    /// The key of one of `records` that is most like `wanted`.
    pub(crate) fn near_key(&self, wanted: &str, records: &[Value]) -> Option<String> {
        let mut known = Vec::new();
        for record in records {
            known.append(&mut names_in(record));
            if known.len() > MOST_KEYS / 10 {
                break;
            }
        }
        nearest(wanted, &known.iter().map(String::as_str).collect::<Vec<_>>()).map(str::to_owned)
    }
}

fn names_in(record: &Value) -> Vec<String> {
    let mut names = Vec::new();
    let Some(table) = record.as_table() else { return names };
    for position in 0..table.len().min(MOST_KEYS) {
        names.extend(table.entry(position).and_then(|(key, _)| key.as_str().map(str::to_owned)));
    }
    names
}
