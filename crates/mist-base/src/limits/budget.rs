//! Counts one evaluation's steps and call depth against the limits.

use super::cancel::check_cancelled;
use super::{Limit, Limits};
use crate::diagnostic::Result;
use crate::span::Span;

/// How many steps pass between checks for cancellation and for a runaway output.
const STEPS_PER_CHECK: usize = 4096;
/// The output's final size is only projected after this multiple of the `steps` limit has been
/// evaluated, so that ordinary templates are never rejected on an estimate.
const PROJECTION_DELAY_FACTOR: usize = 6;
/// The projected output size must exceed the limit by this factor to be an error, because the
/// iterations of a loop can differ in size.
const PROJECTION_MARGIN: f64 = 2.0;

/// Tracks the work of one evaluation, and fails it if it recurses too deeply, takes too many steps
/// without printing, or is on course for an output far above the size limit.
pub struct Budget {
    pub limits: Limits,
    /// The number of template calls in progress.
    depth: usize,
    /// How many more steps may be taken before the output has to grow.
    steps_left: usize,
    steps_until_check: usize,
    /// The largest output length, in bytes, that any step has reported.
    output_len: usize,
    /// How many more steps may be taken before the output's final size is projected.
    steps_until_projection: usize,
    /// The loops in progress, outermost first.
    loops: Vec<LoopProgress>,
}

/// How many of a loop's iterations have started, out of how many in total.
struct LoopProgress {
    started: usize,
    iterations: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Budget {
        Budget {
            limits,
            depth: 0,
            output_len: 0,
            steps_until_projection: limits
                .get(Limit::Steps)
                .saturating_mul(PROJECTION_DELAY_FACTOR),
            loops: Vec::new(),
            steps_until_check: STEPS_PER_CHECK,
            steps_left: limits.get(Limit::Steps),
        }
    }

    /// Delays the projection of the output's size in proportion to `bytes` of loaded data, because
    /// a long evaluation is normal for large data.
    pub(crate) fn with_data_size(mut self, bytes: usize) -> Budget {
        self.steps_until_projection = self.steps_until_projection.saturating_add(bytes / 2);
        self
    }

    /// Records the start of a loop with `iterations` iterations, for projecting the output's size.
    pub fn open_loop(&mut self, iterations: usize) {
        self.loops.push(LoopProgress { started: 0, iterations });
    }

    pub fn begin_iteration(&mut self) {
        if let [.., innermost] = self.loops.as_mut_slice() {
            innermost.started += 1;
        }
    }

    pub fn close_loop(&mut self) {
        self.loops.pop();
    }

    /// Extrapolates the output's final size from the progress of the open loops, and fails if it is
    /// far above the limit. Otherwise a runaway loop that prints one byte per step would take a
    /// minute to reach the limit.
    fn check_projected_size(&mut self, at: Span) -> Result<()> {
        self.steps_until_projection = self.steps_until_projection.saturating_sub(STEPS_PER_CHECK);
        if self.steps_until_projection > 0 {
            return Ok(());
        }
        // The innermost loop's current iteration is counted as finished.
        let mut fraction_done = 1.0;
        for LoopProgress { started, iterations } in self.loops.iter().rev() {
            fraction_done = (started.saturating_sub(1) as f64 + fraction_done) / *iterations as f64;
        }
        let projected_bytes = self.output_len as f64 / fraction_done;
        if projected_bytes > PROJECTION_MARGIN * self.limits.get(Limit::OutputBytes) as f64 {
            let what = "at the pace of the loops so far, the output would be far too large";
            return Err(self.limits.exceeded(Limit::OutputBytes, what, at));
        }
        Ok(())
    }

    /// Counts one step. `output_len` is the output's current length: if that has grown, the count
    /// is reset, since only steps that print nothing are limited.
    pub fn count_step(&mut self, output_len: usize, at: Span) -> Result<()> {
        if output_len > self.output_len {
            self.reset_steps(output_len);
        }
        self.count_steps(1, at)
    }

    /// Counts `count` steps that print nothing, and periodically checks for cancellation and for a
    /// runaway output.
    pub fn count_steps(&mut self, count: usize, at: Span) -> Result<()> {
        if self.steps_left < count {
            let what = "too many evaluation steps have printed nothing";
            return Err(self.limits.exceeded(Limit::Steps, what, at));
        }
        self.steps_left -= count;
        self.steps_until_check -= 1;
        if self.steps_until_check == 0 {
            self.steps_until_check = STEPS_PER_CHECK;
            self.check_projected_size(at)?;
            return check_cancelled(at);
        }
        Ok(())
    }

    /// Resets the step count. It is next reset when the output grows beyond `output_len` bytes.
    pub fn reset_steps(&mut self, output_len: usize) {
        self.output_len = output_len;
        self.steps_left = self.limits.get(Limit::Steps);
    }

    /// Records the start of a template call, and fails if calls are nested too deeply.
    pub fn enter_call(&mut self, at: Span) -> Result<()> {
        if self.depth >= self.limits.get(Limit::CallDepth) {
            return Err(self.limits.exceeded(Limit::CallDepth, "template calls go too deep", at));
        }
        self.depth += 1;
        self.limits.check_stack(at)
    }

    /// Records the end of the innermost template call.
    pub fn leave_call(&mut self) {
        self.depth -= 1;
    }
}
