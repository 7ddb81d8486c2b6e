//! Which templates use which, and so which results an `each` can change.

use super::syntax::{NameId, Node, Placeholder, TemplateSet};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Budget;
use mist_base::value::DataPath;

/// A set of the lists that `each` narrows. Lists may share a bit, which only costs some reuse.
pub(crate) type Lists = u64;

pub(crate) struct Links {
    /// By name: the lists whose narrowing can change its values.
    pub depends_on: Vec<Lists>,
    /// By name: its own bit, if `each` narrows it.
    pub bit: Vec<Lists>,
    /// By name: how many placeholders mention it.
    pub uses: Vec<usize>,
}

/// The bit of the list that the manifest's `each` names.
pub(crate) const OUTER_LIST: Lists = 1;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

impl Links {
    /// Fails on a circle that `main` leads to.
    pub(crate) fn of(
        group: &TemplateSet,
        main: NameId,
        outer: Option<&DataPath>,
        budget: &mut Budget,
    ) -> Result<Links> {
        let count = group.names.len();
        let mut mentions = Vec::new();
        let mut links =
            Links { depends_on: vec![0; count], bit: vec![0; count], uses: vec![0; count] };
        let mut lists: Vec<(&DataPath, Lists)> = Vec::new();
        if let Some(list) = outer {
            lists.push((list, OUTER_LIST));
        }
        for id in 0..count {
            let mut found = Vec::new();
            collect(group.name(id).template.as_deref().unwrap_or_default(), &mut found);
            for placeholder in &found {
                links.uses[placeholder.name] += 1;
                let list = placeholder.each.map(|each| each.over);
                if let Some(list) = list.filter(|&list| links.bit[list] == 0) {
                    links.bit[list] = 1 << (lists.len() % Lists::BITS as usize);
                    lists.push((&group.name(list).path, links.bit[list]));
                }
            }
            mentions.push(found);
        }
        for id in 0..count {
            let narrowing = lists.iter().filter(|(list, _)| group.name(id).path.starts_with(list));
            links.depends_on[id] = narrowing.fold(0, |all, (_, bit)| all | bit);
        }
        let visits = vec![Visit::New; count];
        Walk { group, mentions: &mentions, visits, trail: Vec::new(), budget }
            .visit(main, &mut links)?;
        Ok(links)
    }
}

fn collect<'g>(nodes: &'g [Node], found: &mut Vec<&'g Placeholder>) {
    for node in nodes {
        match node {
            Node::Text(_) => {}
            Node::Print(placeholder) => found.push(placeholder),
            Node::If { condition, then, otherwise } => {
                found.push(&condition.tested);
                if let Some(namesake) = &condition.namesake {
                    found.push(namesake);
                }
                collect(then, found);
                collect(otherwise, found);
            }
        }
    }
}

struct Walk<'a> {
    group: &'a TemplateSet,
    mentions: &'a [Vec<&'a Placeholder>],
    visits: Vec<Visit>,
    trail: Vec<&'a str>,
    budget: &'a mut Budget,
}

impl Walk<'_> {
    fn visit(&mut self, id: NameId, links: &mut Links) -> Result<()> {
        self.visits[id] = Visit::Open;
        self.trail.push(&self.group.name(id).path.name);
        for placeholder in &self.mentions[id] {
            let used = self.group.name(placeholder.name);
            let span = placeholder.span;
            match self.visits[placeholder.name] {
                Visit::Open => {
                    let start = self.trail.iter().position(|name| **name == *used.path.name);
                    let circle = self.trail[start.unwrap_or_default()..].join("` -> `");
                    let message = format!(
                        "templates refer to each other in a circle: `{circle}` -> `{}`",
                        used.path.name
                    );
                    return Err(Problem::new(message, span).help(
                        "a template hides a parameter of its name; to use the parameter, \
                         rename the template",
                    ));
                }
                Visit::New if used.template.is_some() => {
                    self.budget.enter_call(span)?;
                    self.visit(placeholder.name, links)
                        .map_err(|p| p.in_call(&used.path.name, span))?;
                    self.budget.leave_call();
                }
                _ => {}
            }
            let list = placeholder.each.map_or(0, |each| links.depends_on[each.over]);
            links.depends_on[id] |= links.depends_on[placeholder.name] | list;
        }
        self.trail.pop();
        self.visits[id] = Visit::Done;
        Ok(())
    }
}
