//! What a language gives the rest of mist, and what it is given.

use super::context::Context;
use super::sink::Sink;
use super::templates::Templates;
use crate::diagnostic::Result;
use crate::span::{Located, Source};
use crate::value::{DataPath, Iteration, Value};

/// A group's parsed templates.
pub trait Program {
    /// Evaluates the main template: once, or once for each element of `job.each`.
    fn render(&self, job: &RenderJob, context: &mut Context) -> Result<Vec<Sink>>;

    /// What the templates themselves give in place of the manifest's `output`.
    fn path_template(&self) -> Option<&Source> {
        None
    }

    /// Evaluates the template of the outputs' paths, as often as the main one. `None` leaves that
    /// to the default language.
    fn render_paths(
        &self,
        _: &Source,
        _: &RenderJob,
        _: &mut Context,
    ) -> Option<Result<Vec<Sink>>> {
        None
    }

    /// The output's name where there is no template for it.
    fn default_output(&self) -> Option<Located<String>> {
        None
    }

    /// What a missing name is in the group's `let`.
    fn undefined_policy(&self) -> UndefinedPolicy {
        UndefinedPolicy::Error
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum UndefinedPolicy {
    #[default]
    Error,
    Empty,
}

/// An entry of `let`.
pub struct LetEntry {
    pub name: Located<String>,
    pub expression: Source,
}

/// All of a group's `let`.
pub struct LetJob<'a> {
    pub entries: &'a [&'a LetEntry],
    /// They name the prelude.
    pub templates: &'a Templates,
    pub undefined_policy: UndefinedPolicy,
}

pub struct RenderJob<'a> {
    pub data: &'a Value,
    pub each: Option<&'a Each<'a>>,
    pub view: View,
}

pub struct Each<'a> {
    pub list: DataPath,
    pub iterations: &'a [Iteration<'a>],
    /// The position of the first of them, if they are a part of the list.
    pub first: usize,
}

/// What a caller of the in-memory API wants to see.
#[derive(Clone, Copy, PartialEq)]
pub enum View {
    Text,
    /// Every value of the main template, in a language in which it can have several.
    AllValues,
    /// One of the aids to debugging that the language's row lists.
    Aid(&'static str),
}

impl RenderJob<'_> {
    /// Calls `render` with the data of each output, for languages that need no more than that.
    pub fn for_each_output(
        &self,
        context: &mut Context,
        render: &mut dyn FnMut(&Value, &mut Context) -> Result<Sink>,
    ) -> Result<Vec<Sink>> {
        let Some(each) = self.each else { return Ok(vec![render(self.data, context)?]) };
        let mut data = self.data.clone();
        let mut sinks = Vec::new();
        for turn in each.iterations {
            turn.bind(self.data, &mut data);
            let sink = render(&data, context)?;
            context.keep(sink, &mut sinks, turn.element.span)?;
        }
        Ok(sinks)
    }
}

/// What a group's templates can name besides the data. It needs no template to be well formed.
#[derive(Default)]
pub struct Vocabulary {
    pub markers: Vec<String>,
    /// By the names that templates call them, without the inline ones.
    pub files: Vec<(String, std::path::PathBuf)>,
    /// In which a template can name any file by its path.
    pub directories: Vec<std::path::PathBuf>,
    pub filters: Vec<String>,
}
