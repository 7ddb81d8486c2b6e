//! The chain of groups, and what each defines.

use super::syntax::{Definition, Dictionary, Layer, Signature, Template};
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::span::{Located, Span};
use mist_base::value::Map;
use std::rc::Rc;

pub(crate) struct TemplateGroup {
    pub name: String,
    /// A file of a folder may be broken, which matters only if it is used.
    pub templates: Map<Result<Rc<Template>>>,
    /// A template with nothing in it, for scopes that belong to none.
    pub blank: Template,
    dictionaries: Map<Dictionary>,
    /// The regions that this group's templates mark, and whether a definition may still fill them.
    regions: Map<bool>,
}

impl TemplateGroup {
    pub(crate) fn new(name: &str, layer: Layer) -> TemplateGroup {
        TemplateGroup {
            name: name.to_owned(),
            templates: Map::default(),
            blank: Template {
                name: None,
                parameters: None,
                body: Vec::new(),
                layer,
                span: Span::NONE,
            },
            dictionaries: Map::default(),
            regions: Map::default(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Library {
    /// By [`Layer`].
    pub groups: Vec<TemplateGroup>,
    /// The first group holds the manifest's `inline` templates.
    pub has_inline: bool,
    /// How many expressions have options.
    pub options: usize,
}

impl Library {
    fn find(&self, name: &str, from: Layer) -> Option<&Result<Rc<Template>>> {
        self.groups.get(from..)?.iter().find_map(|group| group.templates.get(name))
    }

    /// Where the search for `name` starts, for a call within `group`. An inline template wins
    /// even where the call is bound to a later group.
    pub(crate) fn start_for(&self, name: &str, group: Layer) -> Layer {
        if self.has_inline && self.groups[0].templates.get(name).is_some() { 0 } else { group }
    }

    /// The template that a call at `at` means, in the group `from` or its supergroups.
    pub(crate) fn template(&self, name: &str, from: Layer, at: Span) -> Result<&Rc<Template>> {
        match self.find(name, from) {
            Some(found) => found.as_ref().map_err(Problem::clone),
            None => Err(Problem::new(format!("there is no template `{name}`"), at)
                .suggest(name, &self.names(from))),
        }
    }

    pub(crate) fn names(&self, from: Layer) -> Vec<&str> {
        let all = self.groups.iter().skip(from).flat_map(|group| group.templates.keys());
        all.filter(|name| !name.starts_with('@')).collect()
    }

    pub(crate) fn dictionary(&self, name: &str, from: Layer) -> Option<&Dictionary> {
        self.groups[from..].iter().find_map(|group| group.dictionaries.get(name))
    }

    /// Fills a group. Its supergroups are complete.
    pub(crate) fn define(
        &mut self,
        layer: Layer,
        definitions: Vec<Definition>,
        problems: &mut Problems,
    ) {
        let mut regions_used = Vec::new();
        for definition in definitions {
            problems.extend(self.add(layer, definition, &mut regions_used).err());
        }
        problems.extend(
            regions_used.iter().filter_map(|region| self.check_region(region, layer).err()),
        );
    }

    fn add(
        &mut self,
        layer: Layer,
        definition: Definition,
        regions_used: &mut Vec<Located<String>>,
    ) -> Result<()> {
        let twice = |name: &str, span| {
            Err(Problem::new(format!("`{name}` is defined twice in this group"), span))
        };
        let group = &mut self.groups[layer];
        let template = match definition {
            Definition::SuperRegion(region) => {
                regions_used.push(region);
                return Ok(());
            }
            Definition::Alias { name, target } => {
                let template = self.template(&target.value, layer, target.span)?.clone();
                self.groups[layer].templates.set(&name.value, name.span, Ok(template));
                return Ok(());
            }
            Definition::Dictionary(Located { value: name, span }, dictionary) => {
                if group.dictionaries.get(&name).is_some() || group.templates.get(&name).is_some() {
                    return twice(&name, span);
                }
                group.dictionaries.set(&name, span, dictionary);
                return Ok(());
            }
            Definition::Region { template, is_hole } => {
                group.regions.set(template.shown_name(), template.span, is_hole);
                template
            }
            Definition::Template(template) => {
                let name = template.shown_name();
                let span = template.span;
                match group.regions.index_of(name).map(|position| group.regions.value_mut(position))
                {
                    Some(is_hole @ true) => *is_hole = false,
                    _ if group.templates.get(name).is_some() => return twice(name, span),
                    _ => {}
                }
                regions_used.extend(
                    name.starts_with('@').then(|| Located { value: name.to_owned(), span }),
                );
                template
            }
        };
        group.templates.set(template.shown_name(), template.span, Ok(template.clone()));
        Ok(())
    }

    fn check_region(&self, region: &Located<String>, layer: Layer) -> Result<()> {
        let (owner, name) = region.value[1..].rsplit_once('.').unwrap_or_default();
        let template = self.template(owner, layer, region.span)?;
        let prefix = format!("@{}.", template.shown_name());
        let marked = self.groups[template.layer].regions.keys();
        let known: Vec<&str> =
            marked.iter().filter_map(|marked| marked.strip_prefix(&prefix)).collect();
        if known.contains(&name) {
            return Ok(());
        }
        Err(Problem::new(format!("the template `{owner}` has no region `{name}`"), region.span)
            .suggest(name, &known))
    }

    /// `interface` is the name in the header of the group `layer`.
    pub(crate) fn check_signature(
        &self,
        signature: &Signature,
        interface: &Located<String>,
        layer: Layer,
    ) -> Result<()> {
        let Signature { name, parameters, is_optional } = signature;
        let wanted = format!(
            "the interface `{}` needs `{name}({})`",
            interface.value,
            parameters.join(", ")
        );
        match self.find(name, layer) {
            None if !is_optional => {
                Err(Problem::new(format!("{wanted}, which is not defined"), interface.span))
            }
            Some(Ok(found))
                if found.parameters().len() != parameters.len()
                    || !parameters.iter().all(|p| found.declares(p)) =>
            {
                Err(Problem::new(format!("{wanted}, with exactly those arguments"), found.span))
            }
            _ => Ok(()),
        }
    }
}
