//! The inheritance chain of StringTemplate groups, and the lookup of templates and maps in it.

use super::syntax::{Dictionary, GroupIndex, GroupItem, Template, TemplateSignature};
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::span::{Located, Span};
use mist_base::value::Map;
use std::rc::Rc;

/// The templates and maps of one group file, one directory of `.st` files, or the `inline` key.
pub(crate) struct TemplateGroup {
    pub name: String,
    /// The group's templates by name. A `.st` file that cannot be read or parsed is stored as its
    /// error, which is reported only if that template is used.
    pub templates: Map<Result<Rc<Template>>>,
    /// A template without body or formal arguments, for the scope of an application's arguments.
    pub empty_template: Template,
    dictionaries: Map<Dictionary>,
    /// The regions that this group's templates mark. A region's value is true while it is a hole
    /// that a definition in the same group may still fill.
    regions: Map<bool>,
}

impl TemplateGroup {
    pub(crate) fn new(name: &str, index: GroupIndex) -> TemplateGroup {
        TemplateGroup {
            name: name.to_owned(),
            templates: Map::default(),
            empty_template: Template {
                name: None,
                parameters: None,
                body: Vec::new(),
                group: index,
                span: Span::NONE,
            },
            dictionaries: Map::default(),
            regions: Map::default(),
        }
    }
}

/// A group and all of its supergroups.
#[derive(Default)]
pub(crate) struct GroupChain {
    /// The groups from the most derived to the base, indexed by [`GroupIndex`].
    pub groups: Vec<TemplateGroup>,
    /// Whether the first group consists of the manifest's `inline` templates.
    pub has_inline: bool,
    /// How many expressions in all groups have options.
    pub options_count: usize,
}

impl GroupChain {
    fn find_template(&self, name: &str, first_group: GroupIndex) -> Option<&Result<Rc<Template>>> {
        self.groups.get(first_group..)?.iter().find_map(|group| group.templates.get(name))
    }

    /// Returns the group at which the lookup of the template `name` starts. That is normally
    /// `group`, but an inline template overrides even a call that is bound to a supergroup.
    pub(crate) fn lookup_start(&self, name: &str, group: GroupIndex) -> GroupIndex {
        if self.has_inline && self.groups[0].templates.get(name).is_some() { 0 } else { group }
    }

    /// Looks up the template `name` in `first_group` and its supergroups. If it does not exist, the
    /// error points at `span`.
    pub(crate) fn template(
        &self,
        name: &str,
        first_group: GroupIndex,
        span: Span,
    ) -> Result<&Rc<Template>> {
        match self.find_template(name, first_group) {
            Some(found) => found.as_ref().map_err(Problem::clone),
            None => Err(Problem::new(format!("there is no template `{name}`"), span)
                .suggest(name, &self.template_names(first_group))),
        }
    }

    /// Lists the templates of `first_group` and its supergroups, without regions.
    pub(crate) fn template_names(&self, first_group: GroupIndex) -> Vec<&str> {
        let all = self.groups.iter().skip(first_group).flat_map(|group| group.templates.keys());
        all.filter(|name| !name.starts_with('@')).collect()
    }

    pub(crate) fn dictionary(&self, name: &str, first_group: GroupIndex) -> Option<&Dictionary> {
        self.groups[first_group..].iter().find_map(|group| group.dictionaries.get(name))
    }

    /// Adds the parsed `items` to the group `index`. The supergroups must be complete already,
    /// because aliases and regions may refer to them.
    pub(crate) fn add_items(
        &mut self,
        index: GroupIndex,
        items: Vec<GroupItem>,
        problems: &mut Problems,
    ) {
        let mut required_regions = Vec::new();
        for item in items {
            problems.extend(self.add_item(index, item, &mut required_regions).err());
        }
        problems.extend(
            required_regions.iter().filter_map(|region| self.check_region(region, index).err()),
        );
    }

    fn add_item(
        &mut self,
        index: GroupIndex,
        item: GroupItem,
        required_regions: &mut Vec<Located<String>>,
    ) -> Result<()> {
        let defined_twice = |name: &str, span| {
            Err(Problem::new(format!("`{name}` is defined twice in this group"), span))
        };
        let group = &mut self.groups[index];
        let template = match item {
            GroupItem::SuperRegion(region) => {
                required_regions.push(region);
                return Ok(());
            }
            GroupItem::Alias { name, target } => {
                let template = self.template(&target.value, index, target.span)?.clone();
                self.groups[index].templates.set(&name.value, name.span, Ok(template));
                return Ok(());
            }
            GroupItem::Dictionary(Located { value: name, span }, dictionary) => {
                if group.dictionaries.get(&name).is_some() || group.templates.get(&name).is_some() {
                    return defined_twice(&name, span);
                }
                group.dictionaries.set(&name, span, dictionary);
                return Ok(());
            }
            GroupItem::Region { template, is_hole } => {
                group.regions.set(template.display_name(), template.span, is_hole);
                template
            }
            GroupItem::Template(template) => {
                let name = template.display_name();
                let span = template.span;
                match group.regions.index_of(name).map(|region| group.regions.value_mut(region)) {
                    Some(is_hole @ true) => *is_hole = false,
                    _ if group.templates.get(name).is_some() => return defined_twice(name, span),
                    _ => {}
                }
                required_regions.extend(
                    name.starts_with('@').then(|| Located { value: name.to_owned(), span }),
                );
                template
            }
        };
        group.templates.set(template.display_name(), template.span, Ok(template.clone()));
        Ok(())
    }

    /// Checks that a name of the form `@template.region` refers to a region that the template
    /// marks.
    fn check_region(&self, region: &Located<String>, index: GroupIndex) -> Result<()> {
        let (owner, name) = region.value[1..].rsplit_once('.').unwrap_or_default();
        let template = self.template(owner, index, region.span)?;
        let prefix = format!("@{}.", template.display_name());
        let marked = self.groups[template.group].regions.keys();
        let known: Vec<&str> =
            marked.iter().filter_map(|marked| marked.strip_prefix(&prefix)).collect();
        if known.contains(&name) {
            return Ok(());
        }
        Err(Problem::new(format!("the template `{owner}` has no region `{name}`"), region.span)
            .suggest(name, &known))
    }

    /// Checks that the group `index` defines or inherits a template that an interface requires.
    /// `interface` is the interface's name in that group's header.
    pub(crate) fn check_signature(
        &self,
        signature: &TemplateSignature,
        interface: &Located<String>,
        index: GroupIndex,
    ) -> Result<()> {
        let TemplateSignature { name, parameters, is_optional } = signature;
        let requirement = format!(
            "the interface `{}` needs `{name}({})`",
            interface.value,
            parameters.join(", ")
        );
        match self.find_template(name, index) {
            None if !is_optional => {
                Err(Problem::new(format!("{requirement}, which is not defined"), interface.span))
            }
            Some(Ok(found))
                if found.parameters().len() != parameters.len()
                    || !parameters.iter().all(|parameter| found.declares(parameter)) =>
            {
                Err(Problem::new(
                    format!("{requirement}, with exactly those arguments"),
                    found.span,
                ))
            }
            _ => Ok(()),
        }
    }
}
