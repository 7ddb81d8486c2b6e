//! One group's way from its entry in the manifest to text.

use crate::data::{self, Cache};
use crate::diagnostic::{Limit, Located, Problem, Result, Span};
use crate::language::{self, Context, Each, Job, Language, Let, Program, Sink, View};
use crate::manifest::Group;
use crate::value::{Path, Table, Turn, Value};

/// The data that all groups share: what goes before a group's own, and what goes after.
pub struct Shared {
    before: Value,
    after: Value,
    cache: Cache,
    /// The top-level `let`.
    pub lets: Vec<Let>,
}

impl Shared {
    pub fn new(before: [Option<Value>; 2], after: Option<Value>) -> Shared {
        let empty = Value::table(Table::default(), Span::NONE);
        let mut merged = empty.clone();
        before.iter().flatten().for_each(|values| merged.merge(values));
        Shared {
            before: merged,
            after: after.unwrap_or(empty),
            cache: Cache::default(),
            lets: Vec::new(),
        }
    }
}

pub struct Rendered {
    pub language: &'static str,
    pub texts: Vec<Sink>,
    /// A path for each text and the place of their template, if the group has one.
    pub paths: Option<Located<Vec<String>>>,
    /// The path of every text, if there are no `paths`.
    pub default_path: Option<Located<String>>,
}

pub fn render(
    group: &Group,
    shared: &mut Shared,
    view: View,
    context: &mut Context,
) -> Result<Rendered> {
    // The data is read even when the templates fail, to show its errors and record its files.
    let loaded = load(group, context);
    let mut data = gather_data(group, shared, context);
    let (language, program) = loaded?;
    if matches!(view, View::Tagged | View::Graph) && !program.has_debugging_aids() {
        return Err(Problem::new(
            format!("this aid is for StringTemplate, not {}", language.name),
            Span::NONE,
        ));
    }
    context.stop_on_error()?;
    let lets: Vec<&Let> = shared.lets.iter().chain(&group.lets).collect();
    language::compute(&lets, group.templates.undefined(), &mut data, context)?;
    let each = group.each.as_ref().map(|list| each(list, &data, context)).transpose()?;
    let job = Job { data: &data, each: each.as_ref(), view };
    let mut paths = None;
    if let Some(template) = group.output.as_ref().or(program.path_template()) {
        let sinks = program.render_paths(template, &job, context)?;
        let value = sinks.into_iter().map(|sink| sink.finish().0).collect();
        paths = Some(Located { value, span: template.whole_span() });
    }
    let texts = program.render(&job, context)?;
    context.stop_on_error()?;
    Ok(Rendered { language: language.name, texts, paths, default_path: program.default_output() })
}

pub fn language(group: &Group, context: &mut Context) -> Result<&'static Language> {
    group.language.map_or_else(|| Language::detect(&group.templates, context), Ok)
}

fn load(group: &Group, context: &mut Context) -> Result<(&'static Language, Box<dyn Program>)> {
    let language = language(group, context)?;
    Ok((language, language.load(&group.templates, &group.keys, context)?))
}

fn gather_data(group: &Group, shared: &mut Shared, context: &mut Context) -> Value {
    let mut data = shared.before.clone();
    data::merge_files(&group.data, &mut data, &mut shared.cache, context);
    if let Some(values) = &group.values {
        data.merge(values);
    }
    if !group.env.is_empty() {
        let mut variables = Table::default();
        for Located { value: name, span } in &group.env {
            match context.sources.variable(name, *span) {
                Ok(Some(text)) => variables.set(name, *span, Value::text(&text, *span)),
                Ok(None) => variables.set(name, *span, Value::null(*span)),
                Err(problem) => context.problems.push(problem),
            }
        }
        data.merge(&Value::table(variables, Span::NONE).under("env"));
    }
    replace_dotted_keys(&mut data, &shared.after, "");
    data.merge(&shared.after);
    data
}

/// A values file's `a.b` is one key, which MiST tries before the table that `-D a.b=…` makes.
fn replace_dotted_keys(data: &mut Value, later: &Value, prefix: &str) {
    for entry in later.as_table().map_or(&[][..], Table::entries) {
        let key = format!("{prefix}{}", entry.key);
        if !prefix.is_empty() && data.get(&key).is_some() {
            data.merge(&entry.value.clone().under(&key));
        }
        replace_dotted_keys(data, &entry.value, &(key + "."));
    }
}

fn each<'a>(name: &Located<String>, data: &'a Value, context: &Context) -> Result<Each<'a>> {
    let list = Path::new(&name.value);
    if !list.is_defined(data, 0) {
        let problem = Problem::new(format!("the data has no list `{}`", name.value), name.span);
        return Err(match list.nearest(data, &[]) {
            Some(near) => problem.help(format!("did you mean `{near}`?")),
            None => problem.suggest(&name.value, &data.keys()),
        });
    }
    let elements = list.elements(data, 0);
    if elements.len() > context.limits().get(Limit::OutputFiles) {
        let what = format!("`{}` has {} elements, each an output file", name.value, elements.len());
        return Err(context.limits().exceeded(Limit::OutputFiles, &what, name.span));
    }
    Ok(Each { turns: Turn::all(&list, data), list })
}
