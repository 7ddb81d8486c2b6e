//! The state of a walk over a group's Jinja code, and the questions that a walk answers.

use super::variables::{Bindings, VariableId, Variables};
use crate::builtins::CallRole;
use crate::evaluate::{native_names, unknown_callable_error};
use crate::loader::{self, Loader, OUTPUT_PATH_TEMPLATE};
use crate::settings::JinjaSettings;
use crate::syntax::{self, Block, SyntaxOptions, Template};
use crate::value::AccessPath;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{
    KeyMention, KeyOwner, Mentions, RenderContext, Templates, VariableMentions,
};
use mist_base::span::{Source, Span};
use std::collections::HashSet;
use std::rc::Rc;

/// All the Jinja code of one group.
pub struct GroupCode<'a> {
    pub templates: &'a Templates,
    /// Whether the group's templates and its `output` are Jinja, and not only its expressions.
    pub is_jinja: bool,
    pub output: Option<&'a Source>,
    /// The expressions of `let` and `checks`, each with the dotted path of the records that it is
    /// evaluated for. That path is empty for an expression that is evaluated once.
    pub expressions: Vec<(&'a Source, &'a str)>,
}

/// A mention of a key whose owner is a variable. The variable's definitions are known only at the
/// end of the walk, since a macro can read a variable that is set after it.
pub(super) struct PendingKey {
    pub mention: KeyMention,
    pub owner_variables: Vec<VariableId>,
}

pub(super) struct Walker<'a, 'c> {
    /// The name whose mentions are wanted, if any.
    pub wanted: Option<&'a str>,
    pub context: &'a mut RenderContext<'c>,
    pub loader: Loader,
    pub is_jinja2: bool,
    pub variables: Variables,
    pub prelude: Bindings,
    /// The macro of the prelude that is being walked. As a filter, its name is the built-in one.
    pub prelude_macro: Option<Rc<str>>,
    pub is_in_prelude: bool,
    /// The paths of the data whose keys are visible as names, innermost first.
    pub data_scopes: Vec<String>,
    /// The current template, after those that extend it.
    pub inheritance: Vec<Rc<Template>>,
    /// The templates and blocks that are being walked, which must not be entered again.
    pub open_templates: Vec<Rc<Template>>,
    pub open_blocks: Vec<Rc<Block>>,
    /// How many templates and blocks have been entered.
    pub entered_count: usize,
    /// Whether a computed template name has made the walk enter all the group's templates.
    pub has_walked_all: bool,
    pub keys: Vec<PendingKey>,
    /// The named arguments that have the wanted name, each with what is being called.
    pub named_arguments: Vec<(Vec<VariableId>, Span)>,
    /// The uses of filters and tests that the prelude does not define.
    pub native_callables: Vec<(CallRole, Rc<AccessPath>)>,
    /// The string literals that `is filter` or `is test` is applied to.
    pub guarded_callables: HashSet<String>,
}

/// Returns the mentions of `name` in `code`. `context` must be lenient, so that a syntax error does
/// not hide the rest of its template.
pub fn find_mentions(name: &str, code: &GroupCode, context: &mut RenderContext) -> Mentions {
    let Walker { mut variables, keys, named_arguments, context, .. } =
        walk(Some(name), code, context);
    for (mut callees, span) in named_arguments {
        let aliased: Vec<_> = callees.iter().flat_map(|&id| &variables.all[id].alias_of).collect();
        callees.extend(aliased);
        let parameters = callees.iter().flat_map(|&id| &variables.all[id].parameters);
        let named: Vec<_> =
            parameters.copied().filter(|&id| *variables.all[id].name == *name).collect();
        variables.add_use(&named, span);
    }
    let with_owner = |PendingKey { mut mention, owner_variables }| {
        let owners = owner_variables.iter().map(|&id| &variables.all[id]);
        let bindings = owners.flat_map(|owner| owner.definitions.iter().chain(&owner.recorded_at));
        if !owner_variables.is_empty() {
            mention.owner = KeyOwner::Recorded(bindings.copied().collect());
        }
        mention
    };
    let keys = keys.into_iter().map(with_owner).collect();
    let named = variables.all.into_iter().filter(|variable| *variable.name == *name);
    let variables = named.map(|variable| VariableMentions {
        definitions: variable.definitions,
        uses: variable.uses,
        is_alias: !variable.alias_of.is_empty(),
    });
    let gap = context.session.problems.take().into_iter().find(Problem::is_error);
    Mentions { variables: variables.collect(), keys, gap }
}

/// Returns an error for each use of a filter or test that does not exist, whether or not a run
/// would reach it. `context` must be lenient.
pub fn find_unknown_callables(code: &GroupCode, context: &mut RenderContext) -> Vec<Problem> {
    let filters = context.filters;
    let walker = walk(None, code, context);
    let prelude_names: Vec<Rc<str>> = walker.prelude.keys().cloned().collect();
    let mut problems: Vec<Problem> = Vec::new();
    for role in [CallRole::Filter, CallRole::Test] {
        let known = native_names(role, filters);
        for (_, access) in walker.native_callables.iter().filter(|(used_as, _)| *used_as == role) {
            let name = &*access.word;
            let is_reported = problems.iter().any(|problem| problem.span() == access.word_span);
            if !known.contains(&name) && !walker.guarded_callables.contains(name) && !is_reported {
                let problem = unknown_callable_error(role, name, filters, &prelude_names);
                problems.push(problem.or_span(access.word_span));
            }
        }
    }
    problems
}

/// Returns the names of the filters that `code` uses, apart from those of its prelude.
pub fn used_filters(code: &GroupCode, context: &mut RenderContext) -> Vec<String> {
    let callables = walk(None, code, context).native_callables.into_iter();
    let filters = callables.filter(|(role, _)| *role == CallRole::Filter);
    filters.map(|(_, access)| access.word.to_string()).collect()
}

/// Walks all of `code`. What cannot be read or parsed is reported to `context`.
fn walk<'a, 'c>(
    wanted: Option<&'a str>,
    code: &GroupCode,
    context: &'a mut RenderContext<'c>,
) -> Walker<'a, 'c> {
    let mut walker = Walker {
        wanted,
        context,
        loader: Loader::for_prelude(code.templates),
        is_jinja2: false,
        variables: Variables::default(),
        prelude: Bindings::new(),
        prelude_macro: None,
        is_in_prelude: false,
        data_scopes: vec![String::new()],
        inheritance: Vec::new(),
        open_templates: Vec::new(),
        open_blocks: Vec::new(),
        entered_count: 0,
        has_walked_all: false,
        keys: Vec::new(),
        named_arguments: Vec::new(),
        native_callables: Vec::new(),
        guarded_callables: HashSet::new(),
    };
    let mut results = vec![walker.walk_prelude(code.templates)];
    for (source, records) in &code.expressions {
        results.push(walker.walk_manifest_expression(source, records));
    }
    if code.is_jinja {
        results.push(walker.walk_group(code));
    }
    walker.context.session.problems.extend(results.into_iter().filter_map(Result::err));
    walker
}

impl Walker<'_, '_> {
    fn walk_prelude(&mut self, templates: &Templates) -> Result<()> {
        let session = &mut self.context.session;
        let Some(source) = loader::read_prelude(templates, session)? else { return Ok(()) };
        let prelude =
            loader::parse_or_report("prelude", &source, &SyntaxOptions::default(), session)?;
        self.variables.open(&prelude.body.scope, false);
        self.prelude = self.variables.innermost().clone();
        self.is_in_prelude = true;
        let result = self.statements(&prelude.body.statements);
        self.is_in_prelude = false;
        self.variables.scopes.clear();
        result
    }

    fn walk_manifest_expression(&mut self, source: &Source, records: &str) -> Result<()> {
        let (expression, _) = syntax::parse_expression(source, &[], self.context.limits())?;
        let outer = records.rmatch_indices('.').map(|(dot, _)| &records[..dot]);
        let scopes = [records].into_iter().chain(outer).chain([""]).map(str::to_owned).collect();
        let top_level = std::mem::replace(&mut self.data_scopes, scopes);
        let result = self.expression(&expression);
        self.variables.scopes.clear();
        self.data_scopes = top_level;
        result
    }

    fn walk_group(&mut self, code: &GroupCode) -> Result<()> {
        let settings = JinjaSettings::read(code.templates)?;
        let loader = Loader::new(code.templates, self.context)?;
        if let Some(output) = code.output {
            self.loader =
                loader.with_entry_template(OUTPUT_PATH_TEMPLATE, output, &settings.path_syntax);
            self.walk_template_named(OUTPUT_PATH_TEMPLATE)?;
        }
        let main = loader::find_main_template(code.templates, &loader, self.context)?;
        self.loader = loader.with_entry_template(&main.name, &main.source, &settings.syntax);
        self.is_jinja2 = settings.syntax.is_jinja2;
        self.walk_template_named(&main.name).map(drop)
    }
}
