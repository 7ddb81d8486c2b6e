//! The elements that a manifest's `each` goes through, and the way to each of them.

use super::{DataPath, Value, ValueKind};

pub struct Iteration<'d> {
    pub element: &'d Value,
    /// From the top of the data to the element.
    pub route: Vec<Hop<'d>>,
}

#[derive(Clone, Copy)]
pub enum Hop<'d> {
    Key(&'d str),
    /// An item of the list that the name's first `parts` parts lead to.
    Item {
        position: usize,
        item: &'d Value,
        parts: usize,
    },
}

impl<'d> Iteration<'d> {
    /// One turn for each of `list.elements(data, 0)`.
    pub fn all(list: &DataPath, data: &'d Value) -> Vec<Iteration<'d>> {
        let mut turns = Vec::new();
        if list.descend(data, 0).is_some_and(|(found, _)| !found.is_null()) {
            collect(list, data, 0, &mut Vec::new(), &mut turns);
        }
        turns
    }

    /// Changes `narrowed`, a copy of `data`, so that each list on the route is its item.
    pub fn bind(&self, data: &Value, narrowed: &mut Value) {
        let [Hop::Key(key), rest @ ..] = self.route.as_slice() else { return };
        if let Some(value) = data.get(key) {
            narrowed.make_table().set(key, value.span, narrow(value, rest));
        }
    }
}

fn narrow(value: &Value, route: &[Hop]) -> Value {
    match route {
        [] => value.clone(),
        [Hop::Item { item, .. }, rest @ ..] => narrow(item, rest),
        [Hop::Key(key), rest @ ..] => {
            let mut narrowed = value.clone();
            if let Some(field) = value.get(key) {
                narrowed.make_table().set(key, field.span, narrow(field, rest));
            }
            narrowed
        }
    }
}

fn collect<'d>(
    list: &DataPath,
    value: &'d Value,
    parts: usize,
    route: &mut Vec<Hop<'d>>,
    turns: &mut Vec<Iteration<'d>>,
) {
    let is_end = parts == list.depth();
    match &value.kind {
        ValueKind::List(items) => {
            for (position, item) in items.iter().enumerate() {
                route.push(Hop::Item { position, item, parts });
                if is_end {
                    turns.push(Iteration { element: item, route: route.clone() });
                } else {
                    collect(list, item, parts, route, turns);
                }
                route.pop();
            }
        }
        _ if is_end => turns.push(Iteration { element: value, route: route.clone() }),
        ValueKind::Table(table) => {
            if let Some((position, next)) = list.step(table, parts) {
                let entry = table.entry(position);
                route.push(Hop::Key(entry.key));
                collect(list, entry.value, next, route, turns);
                route.pop();
            }
        }
        _ => {}
    }
}
