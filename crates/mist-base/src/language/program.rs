//! The trait that a language's parsed templates implement, and the requests that it receives.

use super::context::RenderContext;
use super::sink::Sink;
use super::templates::Templates;
use crate::diagnostic::Result;
use crate::span::{Located, Source};
use crate::value::{DataPath, Iteration, Value};

/// A group's parsed templates, ready to be rendered.
pub trait Program {
    /// Renders the main template: once, or once for each iteration of `job.each`.
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>>;

    /// Returns the template for the output paths if the templates define one themselves. It is used
    /// when the manifest has no `output`.
    fn path_template(&self) -> Option<&Source> {
        None
    }

    /// Renders the template for the output paths, once for each output. Returning `None` leaves
    /// that to the default language, MiST.
    fn render_paths(
        &self,
        _: &Source,
        _: &RenderJob,
        _: &mut RenderContext,
    ) -> Option<Result<Vec<Sink>>> {
        None
    }

    /// Returns the output's path for a group that has no template for its output paths.
    fn default_output(&self) -> Option<Located<String>> {
        None
    }

    /// Returns how the group's `let` expressions treat an undefined name.
    fn undefined_policy(&self) -> UndefinedPolicy {
        UndefinedPolicy::Error
    }
}

/// Whether an undefined name is an error or an empty value.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum UndefinedPolicy {
    #[default]
    Error,
    Empty,
}

/// One entry of a group's `let`: a name, and the expression that computes its value.
pub struct LetEntry {
    pub name: Located<String>,
    pub expression: Source,
}

/// A request to evaluate all the entries of a group's `let`.
pub struct LetJob<'a> {
    pub entries: &'a [&'a LetEntry],
    /// The group's templates, which say what prelude the expressions can use.
    pub templates: &'a Templates,
    pub undefined_policy: UndefinedPolicy,
}

/// A request to render a group's main template with the given data.
pub struct RenderJob<'a> {
    pub data: &'a Value,
    pub each: Option<&'a EachLoop<'a>>,
    pub view: RenderMode,
}

/// The iterations of a group's `each`, each of which produces one output.
pub struct EachLoop<'a> {
    /// The path in the data that `each` names.
    pub path: DataPath,
    pub iterations: &'a [Iteration<'a>],
    /// The index of `iterations[0]` in the whole loop. It is not 0 if the loop was split among
    /// threads.
    pub first_index: usize,
}

/// What rendering should produce. Only the in-memory API asks for anything but the ordinary text.
#[derive(Clone, Copy, PartialEq)]
pub enum RenderMode {
    Text,
    /// Every value of the main template, in a language whose templates can have several values.
    AllValues,
    /// A debugging view, such as `tagged` or `graph`. The language registry lists the views that
    /// each language supports.
    DebugView(&'static str),
}

impl RenderJob<'_> {
    /// Calls `render` once per output, with the data bound to that output's iteration of `each`.
    /// This implements `each` for languages that need no other information about the loop.
    pub fn for_each_output(
        &self,
        context: &mut RenderContext,
        render: &mut dyn FnMut(&Value, &mut RenderContext) -> Result<Sink>,
    ) -> Result<Vec<Sink>> {
        let Some(each) = self.each else { return Ok(vec![render(self.data, context)?]) };
        let mut data = self.data.clone();
        let mut sinks = Vec::new();
        for iteration in each.iterations {
            iteration.bind(self.data, &mut data);
            let sink = render(&data, context)?;
            context.push_output(sink, &mut sinks, iteration.element.span)?;
        }
        Ok(sinks)
    }
}

/// What a group's templates can refer to besides the data, for an editor. It is collected without
/// parsing the templates, so it is available even if they have syntax errors.
#[derive(Default)]
pub struct TemplateEnvironment {
    /// The delimiters that start and end the language's tags in this group.
    pub markers: Vec<String>,
    /// The template files, each with the name by which templates call it. Inline templates are not
    /// included.
    pub files: Vec<(String, std::path::PathBuf)>,
    /// The directories in which a template can refer to any file by its path.
    pub directories: Vec<std::path::PathBuf>,
    pub filters: Vec<String>,
}
