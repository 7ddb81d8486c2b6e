//! The values that a name of MiST may have, as a few from the real data.

use super::{Kind, Offer};
use mist_core::ide::Data;
use std::collections::HashSet;

/// Records may differ in their fields, so this is more than are ever shown.
const MOST_SAMPLES: usize = 1000;
const MOST_FIELDS: usize = 2000;
const LONGEST_TEXT: usize = 60;

#[derive(Clone)]
pub(super) enum Sample {
    Data(Data),

    Record(Vec<(&'static str, Samples)>),
}

#[derive(Clone, Default)]
pub(super) struct Samples(pub std::rc::Rc<[Sample]>);

impl FromIterator<Sample> for Samples {
    fn from_iter<I: IntoIterator<Item = Sample>>(samples: I) -> Samples {
        Samples(samples.into_iter().take(MOST_SAMPLES).collect())
    }
}

impl From<Sample> for Samples {
    fn from(sample: Sample) -> Samples {
        Samples([sample].into())
    }
}

impl Samples {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn flat_map(&self, mut parts: impl FnMut(&Sample) -> Samples) -> Samples {
        self.0.iter().flat_map(|sample| parts(sample).0.to_vec()).collect()
    }

    pub(super) fn data(&self) -> impl Iterator<Item = &Data> {
        self.0
            .iter()
            .filter_map(|sample| if let Sample::Data(data) = sample { Some(data) } else { None })
    }

    pub(super) fn field(&self, key: &str) -> Samples {
        self.flat_map(|sample| match sample {
            Sample::Data(data) => data.get(key).map(Sample::Data).into_iter().collect(),
            Sample::Record(fields) => {
                let position =
                    fields.iter().position(|(name, _)| *name == key).or(key.parse().ok());
                position
                    .and_then(|position| fields.get(position))
                    .map(|(_, found)| found.clone())
                    .unwrap_or_default()
            }
        })
    }

    /// The items of the lists among them.
    pub(super) fn items(&self) -> Samples {
        self.flat_map(|sample| match sample {
            Sample::Data(data) => data.items().into_iter().flatten().map(Sample::Data).collect(),
            Sample::Record(_) => Samples::default(),
        })
    }

    /// Each list gives way to its items, at any depth that data has in practice.
    pub(super) fn flattened(&self) -> Samples {
        let mut flat = self.clone();
        for _ in 0..8 {
            flat = flat.flat_map(|sample| match sample {
                Sample::Data(data) if data.items().is_none() => sample.clone().into(),
                Sample::Record(_) => sample.clone().into(),
                _ => Samples::from(sample.clone()).items(),
            });
        }
        flat
    }

    /// A record of `key` and `value` that stands for every entry of the tables among them.
    pub(super) fn entries(&self) -> Samples {
        let entries = || self.data().flat_map(Data::entries);
        let keys = entries().map(|(key, _)| Sample::Data(key)).collect();
        let values = entries().map(|(_, value)| Sample::Data(value)).collect();
        Sample::Record(vec![("key", keys), ("value", values)]).into()
    }

    /// The fields that any of them has, each with its first value.
    pub(super) fn offers(&self) -> Vec<Offer> {
        let mut offers = Vec::new();
        let mut seen = HashSet::new();
        let mut offer = |name: &str, value: &Samples| {
            if seen.len() < MOST_FIELDS && seen.insert(name.to_owned()) {
                offers.push(Offer::new(name.to_owned(), Kind::Field, value.summary()));
            }
        };
        for sample in self.0.iter() {
            match sample {
                Sample::Data(data) => {
                    for (key, value) in data.entries().take(MOST_FIELDS) {
                        offer(key.text().unwrap_or_default(), &Sample::Data(value).into());
                    }
                }
                Sample::Record(fields) => {
                    for (name, value) in fields {
                        offer(name, value);
                    }
                }
            }
        }
        offers
    }

    pub(super) fn summary(&self) -> String {
        self.0.first().map(Sample::summary).unwrap_or_default()
    }
}

impl Sample {
    /// On one short line.
    pub(super) fn summary(&self) -> String {
        let data = match self {
            Sample::Data(data) => data,
            Sample::Record(_) => return "a table".to_owned(),
        };
        let text = match (data.text(), data.items()) {
            (Some(text), _) => text.chars().take(LONGEST_TEXT + 1).collect(),
            (_, Some(items)) => format!("a list of {}", items.len()),
            _ => {
                let field = |(key, value): (Data, Data)| {
                    format!("{}: {}", key.text().unwrap_or_default(), value.text().unwrap_or("…"))
                };
                format!("{{{}}}", data.entries().take(8).map(field).collect::<Vec<_>>().join(", "))
            }
        };
        let line = text.replace(char::is_control, " ");
        match line.char_indices().nth(LONGEST_TEXT) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }
}
