//! The network settings of Cargo's configuration, which downloads follow as Cargo's own do.

use super::error::{FetchError, with_causes};
use crate::terminal::Shell;
use cargo_config2::de::{self, Definition};
use cargo_config2::{Config, ResolveOptions};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone)]
pub(super) struct NetworkSettings {
    /// `net.offline`
    pub is_offline: bool,
    /// `net.retry`
    pub retries: u32,
    /// `http.timeout`: how long a server may send nothing before the download fails.
    pub timeout: Duration,
    /// `http.proxy`
    pub proxy: Option<String>,
    /// `http.cainfo`, as an absolute path.
    pub certificates: Option<PathBuf>,
}

impl NetworkSettings {
    /// Reads the configuration files that Cargo would read in the current directory, and the
    /// environment variables that override them.
    ///
    /// `cargo-config2` refuses some files that Cargo accepts, such as one with `build.jobs =
    /// "default"`. That must not stop a download, so the variables alone then count, with a
    /// warning.
    pub(super) fn load(shell: &Shell) -> Result<NetworkSettings, FetchError> {
        let describe = |error: Box<dyn std::error::Error>| {
            format!("cannot read Cargo's configuration: {}", with_causes(&*error))
        };
        let cwd =
            std::env::current_dir().map_err(|error| FetchError::new(describe(error.into())))?;
        Self::read(&cwd, ResolveOptions::default()).or_else(|error| {
            let root = cwd.ancestors().last().unwrap_or(&cwd);
            let settings = Self::read(root, ResolveOptions::default().cargo_home(None))
                .map_err(|error| FetchError::new(describe(error)))?;
            shell.warn(format_args!(
                "downloads follow only the environment, as mist {}",
                describe(error)
            ));
            Ok(settings)
        })
    }

    fn read(
        cwd: &Path,
        options: ResolveOptions,
    ) -> Result<NetworkSettings, Box<dyn std::error::Error>> {
        // An empty variable counts as unset, and one about compiling must not stop a download.
        let variables = std::env::vars_os().filter(|(name, value)| {
            let name = name.to_string_lossy();
            let is_network = name.starts_with("CARGO_NET_") || name.starts_with("CARGO_HTTP_");
            !value.is_empty() && (is_network || name == "CARGO_HOME" || !name.starts_with("CARGO_"))
        });
        let Config { net, http, .. } = Config::load_with_options(cwd, options.env(variables))?;
        let certificates = match http.cainfo {
            Some(path) => Some(cainfo_base(cwd)?.join(path)),
            None => None,
        };
        Ok(NetworkSettings {
            is_offline: net.offline.unwrap_or(false),
            retries: net.retry.unwrap_or(3),
            timeout: Duration::from_secs(http.timeout.unwrap_or(30).max(1).into()),
            proxy: http.proxy,
            certificates,
        })
    }

    /// Creates the error for a server that has timed out. `failure` says what was attempted.
    pub(super) fn timeout_error(&self, failure: &str) -> FetchError {
        let seconds = self.timeout.as_secs();
        let plural = if seconds == 1 { "" } else { "s" };
        FetchError::with_help(
            format!("{failure}: the server has been silent for {seconds} second{plural}"),
            "CARGO_HTTP_TIMEOUT, or Cargo's `http.timeout`, sets how many seconds to wait",
        )
    }
}

/// Returns the directory at which a relative `http.cainfo` starts. For a configuration file, this
/// is the parent of the directory that holds it.
fn cainfo_base(cwd: &Path) -> Result<PathBuf, cargo_config2::Error> {
    if std::env::var_os("CARGO_HTTP_CAINFO").is_some_and(|path| !path.is_empty()) {
        return Ok(std::env::current_dir().unwrap_or_default());
    }
    Ok(match de::Config::load_with_cwd(cwd)?.http.cainfo.and_then(|value| value.definition) {
        Some(Definition::Path(file)) => file.ancestors().nth(2).unwrap_or(cwd).to_owned(),
        _ => cwd.to_owned(),
    })
}
