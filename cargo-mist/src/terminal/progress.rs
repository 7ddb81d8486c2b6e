//! The line that shows, on a terminal, what a long run is doing.

use super::style::NOTE;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(400);
/// Short enough not to wrap, which would defeat the carriage return.
const LONGEST_LABEL: usize = 50;

pub(crate) struct Line {
    label: String,
    /// How many columns are drawn now.
    width: usize,
}

static LINE: Mutex<Line> = Mutex::new(Line { label: String::new(), width: 0 });

/// Erases the line. It stays away while the result is held.
pub(crate) fn clear() -> MutexGuard<'static, Line> {
    let mut line = LINE.lock().unwrap_or_else(PoisonError::into_inner);
    if line.width > 0 {
        let _ = write!(std::io::stderr(), "\r{}\r", " ".repeat(std::mem::take(&mut line.width)));
    }
    line
}

pub(crate) fn set_label(label: &str) {
    let shown = label.chars().filter(|character| !character.is_control()).take(LONGEST_LABEL);
    LINE.lock().unwrap_or_else(PoisonError::into_inner).label = shown.collect();
}

/// Draws the line from the first tick until it is dropped.
pub(crate) struct Ticker(Option<(Sender<()>, JoinHandle<()>)>);

impl Ticker {
    pub(crate) fn start() -> Ticker {
        let (stop, stopped) = channel();
        let start = Instant::now();
        let thread = std::thread::spawn(move || {
            while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let mut line = clear();
                let text = format!(" {} ({:.1}s)", line.label, start.elapsed().as_secs_f32());
                let _ = write!(anstream::stderr(), "{NOTE}{:>12}{NOTE:#}{text}", "Working");
                line.width = 12 + text.len();
            }
        });
        Ticker(Some((stop, thread)))
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
            drop(clear());
        }
    }
}
