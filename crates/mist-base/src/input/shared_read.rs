//! Work whose result several groups share, and what it leaves behind for each of them.

use super::dependencies::Inputs;
use super::session::Session;
use crate::diagnostic::{DiagnosticKind, Problem};
use crate::span::{SourceMap, Span};

#[derive(Default)]
pub struct SharedRead {
    pub inputs: Inputs,
    pub memory_bytes: usize,
    files: SourceMap,
    problems: Vec<Problem>,
}

impl SharedRead {
    /// What a [fresh](Session::fresh) session has done.
    pub fn of(mut session: Session) -> SharedRead {
        SharedRead {
            inputs: session.vfs.take_inputs(),
            memory_bytes: session.memory_bytes,
            files: session.vfs.source_map,
            problems: session.problems.take(),
        }
    }

    /// Problems without a place get `at`.
    pub fn add_to(&self, session: &mut Session, at: Span) {
        session.vfs.record(&self.inputs);
        session.vfs.source_map.extend(&self.files);
        for problem in &self.problems {
            session.report(problem.clone().or_at(at).or_kind(DiagnosticKind::Data));
        }
    }
}
