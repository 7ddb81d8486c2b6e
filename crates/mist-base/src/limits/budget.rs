//! One evaluation's use of the limits on calls and steps.

use super::cancel::check_cancelled;
use super::{Limit, Limits};
use crate::diagnostic::Result;
use crate::span::Span;

/// How often an evaluation asks whether it is cancelled, and where it is heading.
const STEPS_A_CHECK: usize = 4096;
/// An evaluation is judged by its pace only after so many times the `steps` limit.
const PATIENCE: usize = 6;
/// The turns of a loop differ, so the pace must lead this far past the limit.
const MARGIN: f64 = 2.0;

pub struct Budget {
    pub limits: Limits,
    depth: usize,
    steps_left: usize,
    until_check: usize,
    /// The most bytes that a step has seen in the output.
    printed: usize,
    /// The steps that are left before the pace counts.
    patience: usize,
    /// The loops that are open, outermost first.
    loops: Vec<Progress>,
}

struct Progress {
    begun: usize,
    turns: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Budget {
        Budget {
            limits,
            depth: 0,
            printed: 0,
            patience: limits.get(Limit::Steps).saturating_mul(PATIENCE),
            loops: Vec::new(),
            until_check: STEPS_A_CHECK,
            steps_left: limits.get(Limit::Steps),
        }
    }

    /// Much data makes much work ordinary.
    pub(crate) fn for_data_of(mut self, bytes: usize) -> Budget {
        self.patience = self.patience.saturating_add(bytes / 2);
        self
    }

    pub fn open_loop(&mut self, turns: usize) {
        self.loops.push(Progress { begun: 0, turns });
    }

    pub fn begin_iteration(&mut self) {
        if let [.., innermost] = self.loops.as_mut_slice() {
            innermost.begun += 1;
        }
    }

    pub fn close_loop(&mut self) {
        self.loops.pop();
    }

    /// A runaway that prints a byte a step would take a minute to fill an output.
    fn check_pace(&mut self, at: Span) -> Result<()> {
        self.patience = self.patience.saturating_sub(STEPS_A_CHECK);
        if self.patience > 0 {
            return Ok(());
        }
        // The innermost turn counts as finished.
        let mut share_done = 1.0;
        for Progress { begun, turns } in self.loops.iter().rev() {
            share_done = (begun.saturating_sub(1) as f64 + share_done) / *turns as f64;
        }
        if self.printed as f64 / share_done > MARGIN * self.limits.get(Limit::OutputBytes) as f64 {
            let what = "at the pace of the loops so far, the output would be far too large";
            return Err(self.limits.exceeded(Limit::OutputBytes, what, at));
        }
        Ok(())
    }

    /// Counts a step. If the output, now `printed` bytes long, has grown, the count starts again.
    pub fn step(&mut self, printed: usize, at: Span) -> Result<()> {
        if printed > self.printed {
            self.restart(printed);
        }
        self.steps(1, at)
    }

    pub fn steps(&mut self, count: usize, at: Span) -> Result<()> {
        if self.steps_left < count {
            let what = "too many evaluation steps have printed nothing";
            return Err(self.limits.exceeded(Limit::Steps, what, at));
        }
        self.steps_left -= count;
        self.until_check -= 1;
        if self.until_check == 0 {
            self.until_check = STEPS_A_CHECK;
            self.check_pace(at)?;
            return check_cancelled(at);
        }
        Ok(())
    }

    /// Counts steps afresh, until the output is longer than `printed`.
    pub fn restart(&mut self, printed: usize) {
        self.printed = printed;
        self.steps_left = self.limits.get(Limit::Steps);
    }

    pub fn enter(&mut self, at: Span) -> Result<()> {
        if self.depth >= self.limits.get(Limit::CallDepth) {
            return Err(self.limits.exceeded(Limit::CallDepth, "template calls go too deep", at));
        }
        self.depth += 1;
        self.limits.check_stack(at)
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}
