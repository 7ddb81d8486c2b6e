//! Waits until an input has changed.
//!
//! File system events only wake the waiter up. It then compares the inputs with what the last run
//! read, so that no save is missed and an irrelevant event causes no run.

use super::watch_set::{WatchSet, WatchedJob};
use crate::terminal::Shell;
use mist_base::input::real_path;
use notify::{Config, ErrorKind, Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

/// How long no event must arrive before a run starts. One save causes several events, and a
/// checkout causes many saves.
const DEBOUNCE: Duration = Duration::from_millis(35);
/// The longest that a steady stream of events can delay a run.
const MAX_DEBOUNCE: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// The BSDs use polling, because their kqueue does not tell a directory's watcher that a file in it
/// was edited in place.
const IS_BSD: bool = cfg!(any(
    target_os = "freebsd",
    target_os = "netbsd",
    target_os = "openbsd",
    target_os = "dragonfly"
));
/// Whether to watch a few roots recursively rather than each directory. macOS has event streams for
/// only about twenty watches, and each of them covers a whole tree anyway.
const WATCH_RECURSIVELY: bool = cfg!(target_os = "macos");

/// Blocks until a job must run again, using file system events or polling.
pub(crate) struct ChangeWaiter {
    is_polling: bool,
    watcher: Option<RecommendedWatcher>,
    watch_set: WatchSet,
    sender: Sender<notify::Result<Event>>,
    events: Receiver<notify::Result<Event>>,
    /// Whether a watched directory may have been replaced, so that the watches must be set up
    /// again.
    are_watches_stale: bool,
    /// Whether some directory is too large to watch recursively, so that its files are polled.
    has_unwatched_dirs: bool,
    /// Watches the directories above the manifests. They are busy, so it reports only renames.
    ancestor_watcher: Option<RecommendedWatcher>,
    shell: Shell,
}

impl ChangeWaiter {
    pub(crate) fn polling(shell: Shell) -> ChangeWaiter {
        ChangeWaiter { is_polling: true, ..ChangeWaiter::new(shell) }
    }

    pub(crate) fn new(shell: Shell) -> ChangeWaiter {
        let (sender, events) = channel();
        ChangeWaiter {
            is_polling: IS_BSD,
            ancestor_watcher: None,
            watcher: None,
            watch_set: WatchSet::default(),
            sender,
            events,
            are_watches_stale: false,
            has_unwatched_dirs: false,
            shell,
        }
    }

    /// Blocks until at least one of the `watched` jobs has changed. Returns for each whether it
    /// has.
    pub(crate) fn wait(&mut self, watched: &mut [WatchedJob]) -> Vec<bool> {
        let mut has_waited = false;
        loop {
            // Start the run as soon as a change is seen. The next call updates the watches.
            if has_waited {
                let changed: Vec<bool> = watched.iter().map(WatchedJob::has_changed).collect();
                if changed.contains(&true) {
                    return changed;
                }
            }
            self.update_watches(watched);
            if self.is_polling {
                std::thread::sleep(POLL_INTERVAL);
            } else {
                if !watched.iter().any(WatchedJob::has_changed) {
                    self.wait_for_event(self.has_unwatched_dirs.then_some(POLL_INTERVAL));
                }
                let start = Instant::now();
                while start.elapsed() < MAX_DEBOUNCE && self.wait_for_event(Some(DEBOUNCE)) {}
            }
            has_waited = true;
        }
    }

    /// Makes the watches match the current inputs and outputs. It repeats until nothing changes,
    /// because a directory may appear while the watches are set up.
    pub(crate) fn update_watches(&mut self, watched: &mut [WatchedJob]) {
        while !self.is_polling {
            let mut watch_set = WatchSet::default();
            for job in &mut *watched {
                job.inputs.refresh_folders();
                watch_set.add(job);
            }
            let is_current = self.watcher.is_some()
                && !self.are_watches_stale
                && watch_set.dirs == self.watch_set.dirs;
            self.watch_set = watch_set;
            if is_current {
                return;
            }
            if let Err(error) = self.watch_dirs() {
                self.fall_back_to_polling(&error);
            }
        }
    }

    /// Watches the directories above the manifests, since one of them may be swapped for another.
    /// Errors are ignored, as everything else works without these watches.
    fn watch_ancestors(&self) -> Option<RecommendedWatcher> {
        let config = Config::default().with_event_kinds(EventKindMask::MODIFY_NAME);
        let mut watcher = RecommendedWatcher::new(self.sender.clone(), config).ok()?;
        for dir in &self.watch_set.ancestor_dirs {
            let _ = watcher.watch(dir, RecursiveMode::NonRecursive);
        }
        Some(watcher)
    }

    fn watch_dirs(&mut self) -> notify::Result<()> {
        self.watcher = None;
        self.are_watches_stale = false;
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let mut watcher = RecommendedWatcher::new(self.sender.clone(), config)?;
        let (dirs, mode) = if WATCH_RECURSIVELY {
            let home = real_path(&std::env::home_dir().unwrap_or_default());
            let roots = self.watch_set.roots(&home);
            self.has_unwatched_dirs = !self
                .watch_set
                .dirs
                .iter()
                .all(|dir| roots.iter().any(|root| dir.starts_with(root)));
            (roots, RecursiveMode::Recursive)
        } else {
            (self.watch_set.dirs.iter().collect(), RecursiveMode::NonRecursive)
        };
        for dir in dirs {
            match watcher.watch(dir, mode) {
                // The directory has just been removed, or may be traversed but not read.
                Err(_) if dir.read_dir().is_err() => {}
                Err(error) if matches!(error.kind, ErrorKind::PathNotFound) => {
                    self.are_watches_stale = true
                }
                result => result?,
            }
        }
        self.watcher = Some(watcher);
        self.ancestor_watcher = if WATCH_RECURSIVELY { None } else { self.watch_ancestors() };
        Ok(())
    }

    fn fall_back_to_polling(&mut self, error: &notify::Error) {
        const TOO_MANY_OPEN_FILES: i32 = 24;
        let is_limit = match &error.kind {
            ErrorKind::Io(error) => error.raw_os_error() == Some(TOO_MANY_OPEN_FILES),
            kind => matches!(kind, ErrorKind::MaxFilesWatch),
        };
        let reason = if is_limit {
            "the system's watch limit is reached".to_owned()
        } else {
            format!("cannot watch for events: {error}")
        };
        self.shell.warn(format_args!("{reason}; polling instead"));
        self.is_polling = true;
        self.watcher = None;
    }

    /// Waits for a relevant event, and returns whether one arrived within `timeout`.
    fn wait_for_event(&mut self, timeout: Option<Duration>) -> bool {
        let deadline = timeout.map(|timeout| Instant::now() + timeout);
        loop {
            let received = match deadline {
                Some(deadline) => deadline
                    .checked_duration_since(Instant::now())
                    .and_then(|remaining| self.events.recv_timeout(remaining).ok()),
                None => self.events.recv().ok(),
            };
            match received {
                None => return false,
                Some(Ok(event)) if !self.watch_set.is_relevant(&event) => {}
                Some(event) => {
                    self.are_watches_stale |=
                        event.map_or(true, |event| self.watch_set.is_invalidated_by(&event));
                    return true;
                }
            }
        }
    }
}
