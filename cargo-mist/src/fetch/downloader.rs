//! Downloads from any kind of source, and keeps what has arrived so that one run asks for each
//! address only once.

use super::archive;
use super::collector::FileCollector;
use super::error::FetchError;
use super::git::{FetchedCommit, GitSource};
use super::git_process::is_local;
use super::http::{self, Body, HttpClient};
use super::settings::NetworkSettings;
use crate::terminal::Shell;
use mist_core::fetch::{PinnedFetch, Remote};
use mist_core::project::Downloads;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

/// The extensions of files that may well be HTML pages.
const HTML_EXTENSIONS: [&str; 8] = ["html", "htm", "xhtml", "shtml", "php", "asp", "aspx", "jsp"];

/// The downloads of one run, over all its manifests.
#[derive(Default)]
pub(crate) struct Downloader {
    /// Read at the first download, so that a warning about them comes once.
    settings: Option<NetworkSettings>,
    /// The files from web servers, by URL.
    bodies: HashMap<String, Body>,
    /// The commits, by the directory at which a local path starts, the URL and the revision.
    commits: HashMap<(Option<PathBuf>, String, String), FetchedCommit>,
}

impl Downloader {
    /// Passes to `collector` the files that are `missing` or have no hash in `pin` yet. For a git
    /// repository, it also records the commit in `pin`.
    pub(super) fn download(
        &mut self,
        pin: &mut PinnedFetch,
        missing: &[String],
        collector: &mut FileCollector,
        downloads: &Downloads,
        shell: &Shell,
    ) -> Result<(), FetchError> {
        let settings = &match &self.settings {
            Some(settings) => settings.clone(),
            None => self.settings.insert(NetworkSettings::load(shell)?).clone(),
        };
        let directory = &pin.request.directory;
        let is_local = matches!(&pin.request.remote, Remote::Git { url, .. } if is_local(url));
        if settings.is_offline && !is_local {
            return Err(FetchError::with_help(
                format!(
                    "`{directory}` would have to be downloaded, but Cargo is set to be offline"
                ),
                "turn off `net.offline` in Cargo's configuration, or set CARGO_NET_OFFLINE=false",
            ));
        }
        let _progress_line = shell.progress_line();
        match &pin.request.remote {
            Remote::Directory(url) => {
                let client = HttpClient::new(url, settings, shell)?;
                for name in &pin.request.files {
                    if pin.hash_of(name).is_some() && missing.binary_search(name).is_err() {
                        continue;
                    }
                    let body = self.get(&client, &http::join(url, name), name, downloads)?;
                    if body.is_html() && !is_named_as_html(name) {
                        shell.warn(format_args!(
                            "the server has sent an HTML page for `{directory}/{name}`, so it may \
                             be a sign-in or error page in place of the file"
                        ));
                    }
                    collector.collect(name, &mut body.bytes.as_slice())?;
                }
            }
            Remote::Archive(url) => {
                let path = url.split(['?', '#']).next().unwrap_or(url);
                let path = http::without_password(path);
                let name = path.rsplit('/').next().unwrap_or(&path);
                let body =
                    self.get(&HttpClient::new(url, settings, shell)?, url, name, downloads)?;
                archive::unpack(body, name, downloads.max_memory_bytes, collector)?;
            }
            Remote::Git { url, rev } => {
                let rev = pin.commit.as_ref().unwrap_or(rev);
                let manifest_dir = &downloads.manifest_dir;
                let key = (is_local.then(|| manifest_dir.clone()), url.clone(), rev.clone());
                let source = GitSource { url, rev, manifest_dir, settings, shell };
                let commit = source.download(self.commits.remove(&key), collector)?;
                pin.commit = Some(commit.hash.clone());
                self.commits.insert(key, commit);
            }
        }
        for (path, reason) in collector.take_skipped() {
            let path = path.escape_debug();
            shell
                .warn(format_args!("`{path}` is not fetched into `{directory}`, because {reason}"));
        }
        Ok(())
    }

    fn get(
        &mut self,
        client: &HttpClient,
        url: &str,
        name: &str,
        downloads: &Downloads,
    ) -> Result<&Body, FetchError> {
        let body = match self.bodies.entry(url.to_owned()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(client.get(url, name, downloads.max_input_bytes)?),
        };
        // The manifest that asked first may have a higher limit.
        http::check_size(name, body.bytes.len() as u64, downloads.max_input_bytes)?;
        Ok(body)
    }
}

/// Whether any extension of `name` is one of HTML, as in `index.html` or `page.html.jinja`.
fn is_named_as_html(name: &str) -> bool {
    name.to_ascii_lowercase().split('.').skip(1).any(|part| HTML_EXTENSIONS.contains(&part))
}
