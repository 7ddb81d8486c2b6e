//! Rejects a change that would make a list or table contain itself.
//!
//! Searching the whole added value on every change would take time in proportion to its size. So
//! each list and table that has been searched gets a height, which is greater than that of every
//! list and table in it. A value cannot contain one that is at least as high, and so adding it
//! again usually needs no search.

use super::errors::runtime_error;
use super::state::Runtime;
use crate::value::{Height, JinjaKind, JinjaList, JinjaTable, JinjaValue};
use mist_base::diagnostic::{Problem, Result};
use std::cell::Cell;

/// A list or table that can contain others, with the number that all references to it share.
#[derive(Clone)]
struct Container {
    value: JinjaValue,
    identity: usize,
}

impl Container {
    /// Returns `None` for a value that contains no list or table. A view stands for its table.
    fn of(value: &JinjaValue) -> Option<Container> {
        let identity = match &value.kind {
            JinjaKind::Table(table) => table.identity(),
            JinjaKind::List(list) => match list.viewed_table() {
                Some((table, _)) => {
                    return Container::of(&JinjaValue::new(JinjaKind::Table(table)));
                }
                None => list.identity()?,
            },
            _ => return None,
        };
        Some(Container { value: value.clone(), identity })
    }

    /// Returns where the height is stored, or `None` for a list or table of the data.
    fn height_cell(&self) -> Option<&Cell<Option<Height>>> {
        match &self.value.kind {
            JinjaKind::List(JinjaList::Owned(list, _)) => Some(&list.height),
            JinjaKind::Table(JinjaTable::Owned(table)) => Some(&table.height),
            _ => None,
        }
    }

    fn may_be_contained(&self) -> bool {
        match &self.value.kind {
            JinjaKind::List(list) => list.may_be_contained(),
            JinjaKind::Table(table) => table.may_be_contained(),
            _ => false,
        }
    }
}

/// A step of the depth-first search that assigns heights.
enum Visit {
    Enter(Container),
    /// All children of the container have their heights.
    Leave(Container, Vec<Container>),
}

fn cycle_error() -> Problem {
    runtime_error("this would make a value contain itself")
}

impl Runtime {
    /// Fails if `owner` is `added` or is nested in it, since adding that would create a cycle.
    pub(super) fn check_no_cycle(&self, owner: &JinjaValue, added: &JinjaValue) -> Result<()> {
        let Some(added) = Container::of(added) else { return Ok(()) };
        let Some(owner) = Container::of(owner) else { return Ok(()) };
        if owner.identity == added.identity {
            return Err(cycle_error());
        }
        if !owner.may_be_contained() {
            return Ok(());
        }
        self.assign_heights(&added)?;
        // Everything in `added` has a height now, so an owner without one is not in it.
        let Some(height) = self.height(&owner) else { return Ok(()) };
        let outcome = self.lower_below(added, &owner, height);
        if outcome.is_err() {
            // An editor's run goes on after an error, and the heights are only half updated.
            self.heights.generation.set(self.heights.generation.get() + 1);
            self.heights.of_data.borrow_mut().clear();
        }
        outcome
    }

    /// Heights of another generation are outdated. One starts when the data is first changed,
    /// because the data is not searched until then.
    fn height_generation(&self) -> u32 {
        self.heights.generation.get() + u32::from(self.data_copies.has_any())
    }

    fn height(&self, container: &Container) -> Option<i64> {
        match container.height_cell() {
            Some(cell) => {
                let is_current = |height: &Height| height.generation == self.height_generation();
                cell.get().filter(is_current).map(|height| height.value)
            }
            None => self.heights.of_data.borrow().get(&container.identity).copied(),
        }
    }

    fn set_height(&self, container: &Container, value: i64) {
        match container.height_cell() {
            Some(cell) => cell.set(Some(Height { value, generation: self.height_generation() })),
            None => _ = self.heights.of_data.borrow_mut().insert(container.identity, value),
        }
    }

    /// Whether `container` is of the data while all of that is unchanged. It then contains nothing
    /// that a template has built or changed.
    fn is_unchanged_data(&self, container: &Container) -> bool {
        container.height_cell().is_none() && !self.data_copies.has_any()
    }

    fn children(&self, container: &Container) -> Result<Vec<Container>> {
        self.spend(1)?;
        let mut children: Vec<Container> =
            self.items(&container.value)?.iter().filter_map(Container::of).collect();
        if let Some(table) = container.value.as_table() {
            let entries = (0..).map_while(|index| table.entry(index));
            children.extend(entries.filter_map(|(_, value)| Container::of(&value)));
        }
        Ok(children)
    }

    /// Gives a height to `root` and to everything in it that has none yet.
    fn assign_heights(&self, root: &Container) -> Result<()> {
        let mut pending = vec![Visit::Enter(root.clone())];
        while let Some(visit) = pending.pop() {
            match visit {
                Visit::Enter(container)
                    if self.is_unchanged_data(&container) || self.height(&container).is_some() => {}
                Visit::Enter(container) => {
                    let children = self.children(&container)?;
                    let visits: Vec<Visit> = children.iter().cloned().map(Visit::Enter).collect();
                    pending.push(Visit::Leave(container, children));
                    pending.extend(visits);
                }
                Visit::Leave(container, children) => {
                    let highest = children.iter().filter_map(|child| self.height(child)).max();
                    self.set_height(&container, highest.map_or(0, |highest| highest + 1));
                }
            }
        }
        Ok(())
    }

    /// Lowers `added` and its contents until they are below `height`, which is that of `owner`.
    /// Fails if that reaches `owner`.
    fn lower_below(&self, added: Container, owner: &Container, height: i64) -> Result<()> {
        let mut pending = vec![(added, height)];
        while let Some((container, limit)) = pending.pop() {
            if container.identity == owner.identity {
                return Err(cycle_error());
            }
            if self.height(&container).is_some_and(|height| height >= limit) {
                self.set_height(&container, limit - 1);
                let children = self.children(&container)?;
                pending.extend(children.into_iter().map(|child| (child, limit - 1)));
            }
        }
        Ok(())
    }
}
