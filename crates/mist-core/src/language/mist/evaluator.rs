//! Evaluates MiST templates. Each placeholder evaluates to a column of values, and a template zips
//! its columns into rows. Results are cached for as long as no `each` loop can change them.

use super::column::{
    Column, EvaluatedNode, TextRows, apply_step, integer_column, row_count, write_only_row,
    write_row,
};
use super::dependencies::SymbolDependencies;
use super::loader::{LoadedGroup, OnUndefined};
use super::scope::{EntryRecordCache, Scope, ScopeVersion, ValueArena};
use super::syntax::{
    Condition, LoopStep, Node, OUTPUT_PATH_TEMPLATE, Placeholder, PlaceholderStep, SymbolId,
    TemplateSet, USE_LET_HELP,
};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result, quoted_list};
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::{Budget, Limit};
use mist_base::span::Span;
use mist_base::timings::{self, WorkKind};
use mist_base::value::{DataPath, Value};
use std::rc::Rc;

/// How many rows count as one step towards the `steps` limit. Writing a row is much less work than
/// evaluating a placeholder, which counts as a whole step.
const ROWS_PER_STEP: usize = 16;

/// How many diagnostics get a "did you mean" suggestion. Each suggestion searches all known names.
const MAX_SUGGESTIONS: usize = 100;

/// The words for a loop iteration in the error about a name with several values.
const ITERATION_DESCRIPTION: &str = "an iteration of `each`";

static NULL: Value = Value::null(Span::NONE);

pub(crate) struct Evaluator<'a> {
    templates: &'a TemplateSet,
    main: SymbolId,
    dependencies: SymbolDependencies,
    pub scope: Scope<'a>,
    /// The data without any narrowing. A name is undefined only if no record in it has that name.
    all_data: &'a Value,
    on_undefined: OnUndefined,
    /// One flag for each symbol and then one for each placeholder, set once it has been checked
    /// for mistakes, so that no warning is repeated.
    checked: Vec<bool>,
    /// The parameter whose values were injected by the caller instead of coming from the data.
    injected: Option<SymbolId>,
    entry_records: EntryRecordCache<'a>,
    /// Whether evaluation failed because a name had several values where only one is allowed.
    pub failed_on_multiple_values: bool,
    /// Whether the condition of an `if` is being evaluated. A condition prints nothing, so
    /// undefined names in it are not reported.
    in_condition: bool,
    /// Cached results, with a slot for each symbol and then one for each placeholder. Each slot has
    /// two entries: one for use outside conditions, and one for use inside them.
    cache: Vec<Option<(ScopeVersion, Column<'a>)>>,
    cached_bytes: usize,
    /// The size of the rendered columns that are waiting to be combined into rows. Only growth of
    /// this size counts as progress for the `steps` limit, since rendered text may be discarded.
    pending_bytes: usize,
    budget: Budget,
    /// An empty sink from which new sinks with the same limit and tracing mode are made.
    empty_sink: Sink,
    /// The warnings and errors that did not stop the evaluation.
    pub problems: Vec<Problem>,
}

/// Consecutive elements of a loop. `each` has one batch, and `entries` has one for each table.
struct LoopBatch<'a> {
    elements: Vec<&'a Value>,
    /// For `entries`, the list of `key`/`value` records that the elements belong to.
    entry_records: Option<&'a Value>,
}

impl<'a> Evaluator<'a> {
    /// Creates an evaluator for `group`, and fails if its templates form a cycle. `manifest_each`
    /// is the outermost list that the caller will narrow for the manifest's `each` key.
    pub(crate) fn new(
        group: &'a LoadedGroup,
        data: &'a Value,
        manifest_each: Option<&DataPath>,
        arena: &'a ValueArena,
        context: &RenderContext,
    ) -> Result<Self> {
        let templates = &group.templates;
        let slot_count = templates.symbols.len() + templates.placeholder_count;
        let mut budget = context.budget();
        Ok(Evaluator {
            templates,
            main: group.main,
            dependencies: SymbolDependencies::analyse(
                templates,
                group.main,
                manifest_each,
                &mut budget,
            )?,
            scope: Scope::new(data),
            all_data: data,
            on_undefined: group.on_undefined,
            checked: vec![false; slot_count],
            injected: None,
            entry_records: EntryRecordCache::new(arena),
            failed_on_multiple_values: false,
            in_condition: false,
            cache: vec![None; 2 * slot_count],
            cached_bytes: 0,
            pending_bytes: 0,
            budget,
            empty_sink: context.sink(),
            problems: Vec::new(),
        })
    }

    /// Gives the parameter `name` values that are not in the data, by storing them in the cache.
    pub(crate) fn inject_parameter(&mut self, name: &str, column: Column<'a>) {
        let id = self
            .templates
            .symbols
            .index_of(name)
            .filter(|&id| self.templates.symbol(id).template.is_none());
        if let Some(id) = id {
            self.injected = Some(id);
            self.checked[id] = true;
            self.cache[2 * id..][..2].fill(Some((self.scope.version_for(0), column)));
        }
    }

    /// Renders the main template to `sink`. Fails if the template has more than one value.
    pub(crate) fn write_main(&mut self, sink: &mut Sink) -> Result<()> {
        self.budget.reset_steps(0);
        self.write_single_value(self.main, "the main template", sink)
    }

    /// Renders all values of the main template, one per row.
    pub(crate) fn main_values(&mut self) -> Result<TextRows> {
        self.render_rows(self.main)
    }

    /// Renders a template that must have exactly one value. `description` says in the error what
    /// needed a single value.
    fn write_single_value(
        &mut self,
        template: SymbolId,
        description: &str,
        sink: &mut Sink,
    ) -> Result<()> {
        let pending_before = self.pending_bytes;
        let nodes = self.evaluate_nodes(
            self.templates.symbol(template).template.as_deref().unwrap_or_default(),
        )?;
        self.pending_bytes = pending_before;
        if let (count, Some(longest)) = row_count(&nodes) {
            return Err(self.multiple_values_error(longest, count, description));
        }
        write_only_row(nodes, sink)
    }

    fn multiple_values_error(
        &mut self,
        placeholder: &Placeholder,
        count: usize,
        description: &str,
    ) -> Problem {
        self.failed_on_multiple_values = true;
        let name = &self.templates.symbol(placeholder.symbol).path.name;
        let (description, help) = if *self.templates.symbol(self.main).path.name
            == *OUTPUT_PATH_TEMPLATE
        {
            (
                "an output's path",
                "to write one file per element, name the list in the group's `each`".to_owned(),
            )
        } else {
            (
                description,
                format!(
                    "join them, as in `{name} : join(, )`; in a condition, write `concat({name})`"
                ),
            )
        };
        Problem::new(
            format!("`{name}` has {count} values here, but {description} must give one"),
            placeholder.span,
        )
        .help(help)
    }

    /// Renders all values of a template, one per row.
    fn render_rows(&mut self, template: SymbolId) -> Result<TextRows> {
        let pending_before = self.pending_bytes;
        let nodes = self.evaluate_nodes(
            self.templates.symbol(template).template.as_deref().unwrap_or_default(),
        )?;
        self.pending_bytes = pending_before;
        let mut rows = TextRows::new(self.empty_sink.fork());
        let (count, longest) = row_count(&nodes);
        self.budget.count_steps(
            count / ROWS_PER_STEP,
            longest.map_or(Span::NONE, |placeholder| placeholder.span),
        )?;
        for row in 0..count {
            write_row(&nodes, row, &mut rows.sink)?;
            rows.end_row();
        }
        Ok(rows)
    }

    fn evaluate_nodes(&mut self, nodes: &'a [Node]) -> Result<Vec<EvaluatedNode<'a>>> {
        let mut evaluated = Vec::with_capacity(nodes.len());
        for node in nodes {
            evaluated.push(match node {
                Node::Text(text) => EvaluatedNode::Text(text),
                Node::Print(placeholder) => {
                    let name = &self.templates.symbol(placeholder.symbol).path.name;
                    EvaluatedNode::Print {
                        column: self.evaluate_placeholder(placeholder)?,
                        name,
                        placeholder,
                    }
                }
                Node::If { condition, then, otherwise } => {
                    self.evaluate_if(condition, then, otherwise)?
                }
            });
        }
        Ok(evaluated)
    }

    /// Evaluates the condition of an `if`, and then only the branches that its values select.
    fn evaluate_if(
        &mut self,
        condition: &'a Condition,
        mut then: &'a [Node],
        mut otherwise: &'a [Node],
    ) -> Result<EvaluatedNode<'a>> {
        let single_name =
            condition.as_single_name.as_ref().filter(|whole| self.is_defined(whole.symbol));
        if single_name.is_none() {
            self.warn_if_expression(condition);
            if condition.is_negated {
                std::mem::swap(&mut then, &mut otherwise);
            }
        }
        let placeholder = single_name.unwrap_or(&condition.operand);
        self.budget.limits.check_stack(placeholder.span)?;
        let was_in_condition = std::mem::replace(&mut self.in_condition, true);
        let pending_before = self.pending_bytes;
        let condition = self.evaluate_placeholder(placeholder)?;
        self.in_condition = was_in_condition;
        self.pending_bytes = pending_before;
        let first_is_true = condition.is_true(0);
        let needs_both = condition.len() > 1
            && (1..condition.len()).any(|row| condition.is_true(row) != first_is_true);
        let then = self.evaluate_nodes(if first_is_true || needs_both { then } else { &[] })?;
        let otherwise =
            self.evaluate_nodes(if !first_is_true || needs_both { otherwise } else { &[] })?;
        Ok(EvaluatedNode::If { condition, placeholder, then, otherwise })
    }

    /// Returns a placeholder's values, from the cache if they are still valid.
    fn evaluate_placeholder(&mut self, placeholder: &'a Placeholder) -> Result<Column<'a>> {
        self.budget.count_step(self.pending_bytes, placeholder.span)?;
        if placeholder.loop_step.is_none() && placeholder.steps.is_empty() {
            let column = self.evaluate_symbol(placeholder.symbol, placeholder.span)?;
            return self.count_as_pending(column, placeholder.span);
        }
        let depends_on = &self.dependencies.depends_on;
        let loop_mask = placeholder.loop_step.map_or(0, |step| depends_on[step.collection]);
        let version = self.scope.version_for(depends_on[placeholder.symbol] | loop_mask);
        let slot = self.templates.symbols.len() + placeholder.id;
        if let Some(column) = self.cache_get(slot, version) {
            return Ok(column);
        }
        let column = self.evaluate_steps(placeholder)?;
        // A result that depends on the innermost loop is not cached, because it would be stale by
        // the time that this placeholder is evaluated again.
        if !self.scope.is_innermost(version) {
            self.cache_insert(slot, version, &column);
        }
        self.count_as_pending(column, placeholder.span)
    }

    /// Evaluates a placeholder's name or loop, and applies the placeholder's steps to the result.
    fn evaluate_steps(&mut self, placeholder: &'a Placeholder) -> Result<Column<'a>> {
        let symbol = self.templates.symbol(placeholder.symbol);
        let span = placeholder.span;
        let mut steps = placeholder.steps.as_slice();
        // Directly after a parameter, `count` and `index` refer to the list in the data.
        let is_parameter = placeholder.loop_step.is_none() && symbol.template.is_none();
        let integer = match steps.first() {
            Some(PlaceholderStep::Count)
                if is_parameter && !self.is_injected(placeholder.symbol) =>
            {
                self.report_if_undefined(placeholder.symbol, span);
                self.warn_if_counting_table(placeholder);
                Some(self.scope.count(&symbol.path))
            }
            Some(PlaceholderStep::Index) if is_parameter => self.scope.current_index(&symbol.path),
            _ => None,
        };
        let mut column = match (integer, placeholder.loop_step) {
            (Some(integer), _) => {
                steps = &steps[1..];
                integer_column(integer, span, self.empty_sink.fork())?
            }
            (None, Some(loop_step)) => self.evaluate_loop(placeholder, loop_step)?,
            (None, None) => self.evaluate_symbol(placeholder.symbol, span)?,
        };
        // A name without values reaches a filter as one empty string, which the filter may quote.
        // For `count`, `index` and `join`, the name is an empty list instead.
        let is_list = matches!(
            steps,
            [PlaceholderStep::Count | PlaceholderStep::Index, ..] | [.., PlaceholderStep::Join(_)]
        );
        if column.len() == 0 && !is_list {
            column = Column::Single(&NULL);
        }
        for step in steps {
            column = apply_step(step, column, &symbol.path.name, span, self.empty_sink.fork())?;
        }
        Ok(column)
    }

    fn is_injected(&self, id: SymbolId) -> bool {
        self.injected == Some(id)
    }

    /// Returns the values of a template or parameter, from the cache if they are still valid.
    fn evaluate_symbol(&mut self, id: SymbolId, span: Span) -> Result<Column<'a>> {
        let symbol = self.templates.symbol(id);
        let version = self.scope.version_for(self.dependencies.depends_on.as_slice()[id]);
        if let Some(column) = self.cache_get(id, version) {
            return Ok(column);
        }
        let column = if symbol.template.is_some() {
            let _timer = timings::start(WorkKind::Template, || symbol.path.name.to_string());
            let problems_before = self.enter_call(span)?;
            let rows = self.render_rows(id);
            let mut rows = self.leave_call(rows, problems_before, id, span)?;
            rows.sink.record_call(0, &symbol.path.name, span);
            rows.into()
        } else {
            self.report_if_undefined(id, span);
            self.scope.values(&symbol.path).unwrap_or_else(|| Column::Collected(Rc::default()))
        };
        let may_be_reused =
            self.dependencies.use_counts.as_slice()[id] > 1 || !self.scope.is_innermost(version);
        if may_be_reused && !matches!(column, Column::Single(_)) {
            self.cache_insert(id, version, &column);
        }
        Ok(column)
    }

    /// Starts a template call. Returns the number of problems so far, which must be passed to
    /// [`leave_call`](Self::leave_call).
    fn enter_call(&mut self, span: Span) -> Result<usize> {
        self.budget.enter_call(span).map(|()| self.problems.len())
    }

    /// Ends a template call, and adds the call to the backtrace of every problem found during it.
    fn leave_call<T>(
        &mut self,
        result: Result<T>,
        problems_before: usize,
        template: SymbolId,
        span: Span,
    ) -> Result<T> {
        self.budget.leave_call();
        let name = &self.templates.symbol(template).path.name;
        if self.problems.len() > problems_before {
            for problem in self.problems.split_off(problems_before) {
                self.problems.push(problem.in_call(name, span));
            }
        }
        result.map_err(|problem| problem.in_call(name, span))
    }

    fn cache_get(&self, slot: usize, version: ScopeVersion) -> Option<Column<'a>> {
        match &self.cache.as_slice()[2 * slot + self.in_condition as usize] {
            Some((cached_version, column)) if *cached_version == version => Some(column.clone()),
            _ => None,
        }
    }

    /// Caches `column`, unless the cache already holds more text than one output may have.
    fn cache_insert(&mut self, slot: usize, version: ScopeVersion, column: &Column<'a>) {
        let entry = &mut self.cache[2 * slot + self.in_condition as usize];
        self.cached_bytes -= entry.take().map_or(0, |(_, old)| old.owned_bytes());
        if self.cached_bytes <= self.budget.limits.get(Limit::OutputBytes) {
            self.cached_bytes += column.owned_bytes();
            *entry = Some((version, column.clone()));
        }
    }

    /// Adds a rendered column's size to the pending bytes, and checks the sum against the output
    /// limit. Otherwise many columns that are each within the limit could exhaust the memory.
    fn count_as_pending(&mut self, column: Column<'a>, span: Span) -> Result<Column<'a>> {
        if let Column::Rendered(rows) = &column {
            self.pending_bytes += rows.sink.len();
            self.empty_sink.check_size_limit(self.pending_bytes, span)?;
        }
        Ok(column)
    }

    /// Evaluates a placeholder that has an `each` or `entries` step, to one value per iteration.
    fn evaluate_loop(
        &mut self,
        placeholder: &'a Placeholder,
        step: LoopStep,
    ) -> Result<Column<'a>> {
        let span = placeholder.span;
        let path: &'a DataPath = &self.templates.symbol(step.collection).path;
        if self.is_injected(step.collection) {
            return Err(Problem::new(
                "`each` iterates over data, but the blocks are rendered text",
                span,
            ));
        }
        self.report_if_undefined(step.collection, span);
        let batches = if step.is_entries {
            self.entry_batches(path, span)?
        } else {
            vec![LoopBatch { elements: self.scope.elements(path), entry_records: None }]
        };
        let mut rows = TextRows::new(self.empty_sink.fork());
        let pending_before = self.pending_bytes;
        self.budget.open_loop(batches.iter().map(|batch| batch.elements.len()).sum());
        for batch in &batches {
            for &element in &batch.elements {
                self.budget.begin_iteration();
                self.pending_bytes = pending_before + rows.sink.len();
                self.budget.count_step(self.pending_bytes, span)?;
                let list_bit = self.dependencies.list_bits[step.collection];
                self.scope.narrow(path, list_bit, element, rows.row_ends.len());
                if let Some(records) = batch.entry_records {
                    self.scope.set_entry_records(records);
                }
                self.write_iteration(placeholder, &mut rows.sink)?;
                self.scope.pop_narrowing();
                rows.end_row();
            }
        }
        self.budget.close_loop();
        self.pending_bytes = pending_before;
        Ok(rows.into())
    }

    /// Returns the `key`/`value` records of each table that `path` refers to, for `entries(path)`.
    fn entry_batches(&mut self, path: &DataPath, span: Span) -> Result<Vec<LoopBatch<'a>>> {
        let tables = match self.scope.single_value(path) {
            Some(value) => vec![value],
            None => self.scope.elements(path),
        };
        let mut batches = Vec::new();
        for table in tables {
            if table.is_null() {
                continue;
            }
            let Some(records) = self.entry_records.records_for(table) else {
                let message = format!("`{}` is {}, not a table", path.name, table.describe_type());
                let problem = Problem::new(message, span).note("it is given here", table.span);
                return Err(problem.help("`entries` iterates over a table, and `each` over a list"));
            };
            let elements = records.as_list().unwrap_or_default().iter().collect();
            batches.push(LoopBatch { elements, entry_records: Some(records) });
        }
        Ok(batches)
    }

    /// Writes the one value that a placeholder's name has in the current iteration of its loop.
    fn write_iteration(&mut self, placeholder: &'a Placeholder, sink: &mut Sink) -> Result<()> {
        let Placeholder { symbol: id, span, .. } = *placeholder;
        let symbol = self.templates.symbol(id);
        if symbol.template.is_none() {
            let column = self.evaluate_symbol(id, span)?;
            if column.len() > 1 {
                return Err(self.multiple_values_error(
                    placeholder,
                    column.len(),
                    ITERATION_DESCRIPTION,
                ));
            }
            return column.write(0, &symbol.path.name, span, sink);
        }
        let _timer = timings::start(WorkKind::Template, || symbol.path.name.to_string());
        let problems_before = self.enter_call(span)?;
        let start = sink.len();
        let result = self.write_single_value(id, ITERATION_DESCRIPTION, sink);
        self.leave_call(result, problems_before, id, span)?;
        sink.record_call(start, &symbol.path.name, span);
        Ok(())
    }
}

/// The checks for names that are misspelled, or that do not mean what they seem to mean.
impl Evaluator<'_> {
    fn is_defined(&self, id: SymbolId) -> bool {
        self.templates.symbol(id).template.is_some() || self.is_in_data(id)
    }

    fn is_in_data(&self, id: SymbolId) -> bool {
        let path = &self.templates.symbol(id).path;
        self.scope.is_defined_by_entries(path).unwrap_or_else(|| path.is_defined(self.all_data, 0))
    }

    /// Marks `placeholder` as checked, and returns whether it had not been checked before.
    fn mark_checked(&mut self, placeholder: &Placeholder) -> bool {
        !std::mem::replace(&mut self.checked[self.templates.symbols.len() + placeholder.id], true)
    }

    /// Warns about a condition such as `a and b`, which MiST reads as one undefined name.
    fn warn_if_expression(&mut self, condition: &Condition) {
        let operand = &condition.operand;
        if !condition.has_unquoted_spaces || self.on_undefined == OnUndefined::Allow {
            return;
        }
        if self.mark_checked(operand) && !self.is_defined(operand.symbol) {
            let name = &self.templates.symbol(operand.symbol).path.name;
            let message = format!("`{name}` is read as one name, which is not defined");
            self.problems
                .push(Problem::new(message, operand.span).help(USE_LET_HELP).into_warning());
        }
    }

    /// Warns about `table : count`, which gives 1 rather than the number of the table's entries.
    fn warn_if_counting_table(&mut self, placeholder: &Placeholder) {
        let path = &self.templates.symbol(placeholder.symbol).path;
        let is_table =
            self.scope.single_value(path).is_some_and(|value| value.as_table().is_some());
        if is_table && self.scope.current_index(path).is_none() && self.mark_checked(placeholder) {
            let name = &path.name;
            let problem =
                Problem::new(format!("`{name}` is a table, which counts as 1"), placeholder.span);
            let help =
                format!("to count its entries, write `{name}.key : entries({name}) : count`");
            self.problems.push(problem.help(help).into_warning());
        }
    }

    /// Reports a parameter that the data does not have, once per name. The group's `undefined` key
    /// decides whether that is a warning or an error.
    fn report_if_undefined(&mut self, id: SymbolId, span: Span) {
        if self.in_condition
            || self.checked.as_slice()[id]
            || self.on_undefined == OnUndefined::Allow
        {
            return;
        }
        self.checked[id] = true;
        let path = &self.templates.symbol(id).path;
        if self.is_in_data(id) {
            return;
        }
        let problem =
            Problem::new(format!("`{}` is neither a template nor a parameter", path.name), span)
                .or_kind(DiagnosticKind::Undefined);
        let may_suggest = self.problems.len() < MAX_SUGGESTIONS;
        let similar = may_suggest
            .then(|| path.closest_match(self.all_data, &self.templates.template_names()));
        let problem = match similar.flatten() {
            Some(similar) => problem.did_you_mean(&path.name, &similar),
            None => {
                let known = may_suggest.then(|| path.keys_where_undefined(self.all_data));
                let listed = match known.filter(|(_, keys)| !keys.is_empty()) {
                    Some(("", keys)) => format!("the data has {}; ", quoted_list(&keys)),
                    Some((records, keys)) => format!("`{records}` has {}; ", quoted_list(&keys)),
                    None => String::new(),
                };
                problem.help(format!(
                    "{listed}if it may be missing, test it with `if`, or set `undefined = \"allow\"`"
                ))
            }
        };
        self.problems.push(if self.on_undefined == OnUndefined::Warn {
            problem.into_warning()
        } else {
            problem
        });
    }
}
