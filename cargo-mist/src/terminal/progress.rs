//! The progress line, which shows on a terminal what a long run is doing.

use super::style::NOTE;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const REDRAW_INTERVAL: Duration = Duration::from_millis(400);
/// Keeps the progress line from wrapping, after which a carriage return could not erase it.
const MAX_LABEL_CHARS: usize = 50;

/// What the progress line says, and how much of it is on the screen.
pub(crate) struct LineState {
    label: String,
    /// How many columns of the line are currently drawn.
    width: usize,
}

static LINE: Mutex<LineState> = Mutex::new(LineState { label: String::new(), width: 0 });

/// Erases the progress line. It is not drawn again while the returned guard is held.
pub(crate) fn clear() -> MutexGuard<'static, LineState> {
    let mut line = LINE.lock().unwrap_or_else(PoisonError::into_inner);
    if line.width > 0 {
        let _ = write!(std::io::stderr(), "\r{}\r", " ".repeat(std::mem::take(&mut line.width)));
    }
    line
}

/// Sets the text that the progress line shows from its next redraw on.
pub(crate) fn set_label(label: &str) {
    let shown = label.chars().filter(|character| !character.is_control()).take(MAX_LABEL_CHARS);
    LINE.lock().unwrap_or_else(PoisonError::into_inner).label = shown.collect();
}

/// Redraws the progress line on a thread until it is dropped. A run that is shorter than one redraw
/// interval shows nothing.
pub(crate) struct ProgressLine(Option<(Sender<()>, JoinHandle<()>)>);

impl ProgressLine {
    pub(crate) fn start() -> ProgressLine {
        let (stop, stopped) = channel();
        let start = Instant::now();
        let thread = std::thread::spawn(move || {
            while stopped.recv_timeout(REDRAW_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let mut line = clear();
                let text = format!(" {} ({:.1}s)", line.label, start.elapsed().as_secs_f32());
                let _ = write!(anstream::stderr(), "{NOTE}{:>12}{NOTE:#}{text}", "Working");
                line.width = 12 + text.len();
            }
        });
        ProgressLine(Some((stop, thread)))
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
            drop(clear());
        }
    }
}
