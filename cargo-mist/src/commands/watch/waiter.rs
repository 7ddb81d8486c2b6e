//! Waiting until an input has changed.
//!
//! Events only wake us. Whether something changed is decided by comparing the inputs with what
//! the last run read, so no save is lost, and noise costs no run.

use super::watch_set::{Interest, Watched};
use crate::terminal::Shell;
use notify::{Config, ErrorKind, Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

/// A save is several events, and a checkout many saves. A run starts after this much quiet…
const QUIET: Duration = Duration::from_millis(35);
/// …or, under a steady stream of changes, after this long.
const LONGEST_DELAY: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// Their kqueue does not tell a folder's watcher of an edit in place.
const IS_BSD: bool = cfg!(any(
    target_os = "freebsd",
    target_os = "netbsd",
    target_os = "openbsd",
    target_os = "dragonfly"
));
/// macOS has streams for only about twenty watches, and each covers a whole tree anyway.
const WATCHES_TREES: bool = cfg!(target_os = "macos");

pub(crate) struct Waiter {
    polls: bool,
    watcher: Option<RecommendedWatcher>,
    interest: Interest,
    sender: Sender<notify::Result<Event>>,
    events: Receiver<notify::Result<Event>>,
    is_shaken: bool,
    /// For the folders above the manifests, which are busy: it hears of renames alone.
    above: Option<RecommendedWatcher>,
    shell: Shell,
}

impl Waiter {
    pub(crate) fn polling(shell: Shell) -> Waiter {
        Waiter { polls: true, ..Waiter::new(shell) }
    }

    pub(crate) fn new(shell: Shell) -> Waiter {
        let (sender, events) = channel();
        Waiter {
            polls: IS_BSD,
            above: None,
            watcher: None,
            interest: Interest::default(),
            sender,
            events,
            is_shaken: false,
            shell,
        }
    }

    /// Returns, for each of `watched`, whether it has changed. At least one has.
    pub(crate) fn wait(&mut self, watched: &mut [Watched]) -> Vec<bool> {
        let mut is_settled = false;
        loop {
            // After a quiet spell the run comes first; the next call brings the watches up to date.
            if is_settled {
                let changed: Vec<bool> = watched.iter().map(Watched::has_changed).collect();
                if changed.contains(&true) {
                    return changed;
                }
            }
            self.arm(watched);
            if self.polls {
                std::thread::sleep(POLL_INTERVAL);
            } else {
                if !watched.iter().any(Watched::has_changed) {
                    self.next_event(None);
                }
                let start = Instant::now();
                while start.elapsed() < LONGEST_DELAY && self.next_event(Some(QUIET)) {}
            }
            is_settled = true;
        }
    }

    /// Watches all that matters now. It looks again afterwards, as a folder may appear meanwhile.
    pub(crate) fn arm(&mut self, watched: &mut [Watched]) {
        while !self.polls {
            let mut interest = Interest::default();
            for one in &mut *watched {
                one.inputs.refresh_folders();
                interest.add(one);
            }
            let is_current = self.watcher.is_some()
                && !self.is_shaken
                && interest.folders == self.interest.folders;
            self.interest = interest;
            if is_current {
                return;
            }
            if let Err(error) = self.watch_folders() {
                self.fall_back(&error);
            }
        }
    }

    /// A folder above may be swapped for another. If it cannot be watched, all else still works.
    fn watch_above(&self) -> Option<RecommendedWatcher> {
        let config = Config::default().with_event_kinds(EventKindMask::MODIFY_NAME);
        let mut watcher = RecommendedWatcher::new(self.sender.clone(), config).ok()?;
        for folder in &self.interest.above {
            let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
        }
        Some(watcher)
    }

    fn watch_folders(&mut self) -> notify::Result<()> {
        self.watcher = None;
        self.is_shaken = false;
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let mut watcher = RecommendedWatcher::new(self.sender.clone(), config)?;
        let (folders, mode) = if WATCHES_TREES {
            (self.interest.roots(), RecursiveMode::Recursive)
        } else {
            (self.interest.folders.iter().collect(), RecursiveMode::NonRecursive)
        };
        for folder in folders {
            match watcher.watch(folder, mode) {
                // It went away just now, or we may only pass through it.
                Err(_) if folder.read_dir().is_err() => {}
                Err(error) if matches!(error.kind, ErrorKind::PathNotFound) => {
                    self.is_shaken = true
                }
                outcome => outcome?,
            }
        }
        self.watcher = Some(watcher);
        self.above = if WATCHES_TREES { None } else { self.watch_above() };
        Ok(())
    }

    fn fall_back(&mut self, error: &notify::Error) {
        const TOO_MANY_OPEN_FILES: i32 = 24;
        let is_limit = match &error.kind {
            ErrorKind::Io(error) => error.raw_os_error() == Some(TOO_MANY_OPEN_FILES),
            kind => matches!(kind, ErrorKind::MaxFilesWatch),
        };
        let why = if is_limit {
            "the system's watch limit is reached".to_owned()
        } else {
            format!("cannot watch for events: {error}")
        };
        self.shell.warn(format_args!("{why}; polling instead"));
        self.polls = true;
        self.watcher = None;
    }

    /// Whether an event that matters came in time.
    fn next_event(&mut self, patience: Option<Duration>) -> bool {
        let deadline = patience.map(|patience| Instant::now() + patience);
        loop {
            let received = match deadline {
                Some(deadline) => deadline
                    .checked_duration_since(Instant::now())
                    .and_then(|left| self.events.recv_timeout(left).ok()),
                None => self.events.recv().ok(),
            };
            match received {
                None => return false,
                Some(Ok(event)) if !self.interest.concerns(&event) => {}
                Some(event) => {
                    self.is_shaken |=
                        event.map_or(true, |event| self.interest.is_shaken_by(&event));
                    return true;
                }
            }
        }
    }
}
