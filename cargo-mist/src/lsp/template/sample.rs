//! Sample values from a group's real data, which show what a name in a MiST template can hold.

use mist_core::ide::Data;
use std::collections::HashSet;
use std::rc::Rc;

/// How many values are kept for one name. This is far more than are ever shown, because records
/// can differ in their fields and completion should offer them all.
const MAX_SAMPLES: usize = 1000;
/// How many distinct field names are collected for completion.
const MAX_FIELDS: usize = 2000;
/// How many levels of nested lists are flattened. Real data is not nested more deeply.
const MAX_LIST_DEPTH: usize = 8;
const MAX_SUMMARY_CHARS: usize = 60;
const MAX_SUMMARY_FIELDS: usize = 8;

/// One value that a name can have.
#[derive(Clone)]
pub(crate) enum DataSample {
    Data(Data),
    /// A record that is not in the data itself, such as the `key` and `value` that the `entries`
    /// step makes from a table. Each field has samples of its own.
    Record(Vec<(&'static str, Samples)>),
}

/// The values that a name can have, up to a limit. A clone is cheap.
#[derive(Clone, Default)]
pub(crate) struct Samples(Rc<[DataSample]>);

impl FromIterator<DataSample> for Samples {
    fn from_iter<I: IntoIterator<Item = DataSample>>(samples: I) -> Samples {
        Samples(samples.into_iter().take(MAX_SAMPLES).collect())
    }
}

impl From<DataSample> for Samples {
    fn from(sample: DataSample) -> Samples {
        Samples([sample].into())
    }
}

impl Samples {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn flat_map(&self, mut expand: impl FnMut(&DataSample) -> Samples) -> Samples {
        self.0.iter().flat_map(|sample| expand(sample).0.to_vec()).collect()
    }

    /// The samples that are real values of the data, and so can have a location in a file.
    pub(crate) fn data(&self) -> impl Iterator<Item = &Data> {
        self.0.iter().filter_map(|sample| match sample {
            DataSample::Data(data) => Some(data),
            DataSample::Record(_) => None,
        })
    }

    /// The values of the field `key` in all the samples that have it.
    pub(crate) fn field(&self, key: &str) -> Samples {
        self.flat_map(|sample| match sample {
            DataSample::Data(data) => data.get(key).map(DataSample::Data).into_iter().collect(),
            DataSample::Record(fields) => {
                let index = fields.iter().position(|(name, _)| *name == key).or(key.parse().ok());
                let field = index.and_then(|index| fields.get(index));
                field.map(|(_, values)| values.clone()).unwrap_or_default()
            }
        })
    }

    /// The items of all the samples that are lists.
    pub(crate) fn items(&self) -> Samples {
        self.data()
            .flat_map(|data| data.items().into_iter().flatten())
            .map(DataSample::Data)
            .collect()
    }

    /// Replaces each list among the samples with its items, including lists within lists.
    pub(crate) fn flattened(&self) -> Samples {
        let mut flat = self.clone();
        for _ in 0..MAX_LIST_DEPTH {
            flat = flat.flat_map(|sample| match sample {
                DataSample::Data(data) if data.items().is_some() => {
                    Samples::from(sample.clone()).items()
                }
                _ => sample.clone().into(),
            });
        }
        flat
    }

    /// Imitates MiST's `entries` step: returns one record whose fields `key` and `value` hold the
    /// keys and values of all the samples that are tables.
    pub(crate) fn entries(&self) -> Samples {
        let entries = || self.data().flat_map(Data::entries);
        let keys = entries().map(|(key, _)| DataSample::Data(key)).collect();
        let values = entries().map(|(_, value)| DataSample::Data(value)).collect();
        DataSample::Record(vec![("key", keys), ("value", values)]).into()
    }

    /// The name of each field that any sample has, paired with a summary of its first value.
    pub(crate) fn field_summaries(&self) -> Vec<(String, String)> {
        let mut summaries = Vec::new();
        let mut seen = HashSet::new();
        let mut add = |name: &str, values: &Samples| {
            if seen.len() < MAX_FIELDS && seen.insert(name.to_owned()) {
                summaries.push((name.to_owned(), values.summaries().next().unwrap_or_default()));
            }
        };
        for sample in self.0.iter() {
            match sample {
                DataSample::Data(data) => {
                    for (key, value) in data.entries().take(MAX_FIELDS) {
                        add(key.text().unwrap_or_default(), &DataSample::Data(value).into());
                    }
                }
                DataSample::Record(fields) => {
                    for (name, values) in fields {
                        add(name, values);
                    }
                }
            }
        }
        summaries
    }

    /// Describes each sample in one short line, for hover text or a completion item.
    pub(crate) fn summaries(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|sample| match sample {
            DataSample::Data(data) => summarize(data),
            DataSample::Record(_) => "a table".to_owned(),
        })
    }
}

/// Describes a value in one short line: a scalar's text, a list's length or a table's first fields.
fn summarize(data: &Data) -> String {
    let text = match (data.text(), data.items()) {
        (Some(text), _) => text.chars().take(MAX_SUMMARY_CHARS + 1).collect(),
        (_, Some(items)) => format!("a list of {}", items.len()),
        _ => {
            let field = |(key, value): (Data, Data)| {
                format!("{}: {}", key.text().unwrap_or_default(), value.text().unwrap_or("…"))
            };
            let fields: Vec<String> = data.entries().take(MAX_SUMMARY_FIELDS).map(field).collect();
            format!("{{{}}}", fields.join(", "))
        }
    };
    let line = text.replace(char::is_control, " ");
    match line.char_indices().nth(MAX_SUMMARY_CHARS) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}
