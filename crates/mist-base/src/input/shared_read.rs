//! Work whose result several groups share, and what it leaves behind for each of them.

use super::dependencies::Inputs;
use super::session::Session;
use crate::diagnostic::{DiagnosticKind, Problem};
use crate::span::{Files, Span};

pub struct Reading {
    pub inputs: Inputs,
    pub memory_bytes: usize,
    files: Files,
    problems: Vec<Problem>,
}

impl Reading {
    /// What a [fresh](Session::fresh) session has done.
    pub fn of(mut session: Session) -> Reading {
        Reading {
            inputs: session.sources.take_inputs(),
            memory_bytes: session.memory_bytes,
            files: session.sources.files,
            problems: session.problems.take(),
        }
    }

    /// Problems without a place get `at`.
    pub fn add_to(&self, session: &mut Session, at: Span) {
        session.sources.record(&self.inputs);
        session.sources.files.extend(&self.files);
        for problem in &self.problems {
            session.report(problem.clone().or_at(at).or_kind(DiagnosticKind::Data));
        }
    }
}
