//! Downloads a file over HTTP or HTTPS.

use super::error::{FetchError, limit_exceeded};
use super::retry::{AttemptError, timeout_seconds, with_retries};
use crate::terminal::{Shell, progress};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::time::Duration;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Error, Proxy};
use url::{ParseError, Url};

const ESCAPED_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
const CHUNK_BYTES: u64 = 64 << 10;

/// The URL of the file `name` in the directory at `url`. `Url::join` would leave a `+` unescaped,
/// which servers such as S3 read as a space.
pub(super) fn join(url: &str, name: &str) -> String {
    format!("{url}{}", utf8_percent_encode(name, ESCAPED_IN_PATH))
}

pub(super) struct HttpClient<'a> {
    agent: Agent,
    shell: &'a Shell,
}

impl<'a> HttpClient<'a> {
    pub(super) fn new(url: &str, shell: &'a Shell) -> Result<HttpClient<'a>, FetchError> {
        let is_secure = url.starts_with("https:");
        let timeout = Some(Duration::from_secs(timeout_seconds().into()));
        #[allow(deprecated, reason = "the other provider needs much more of a C toolchain")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .https_only(is_secure)
            .proxy(proxy(if is_secure { "https_proxy" } else { "http_proxy" })?)
            .http_status_as_error(false)
            .user_agent(concat!("cargo-mist/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_per_read(timeout);
        Ok(HttpClient { agent: config.build().into(), shell })
    }

    /// Downloads `url`, with retries. Messages and the progress line call the file `name`.
    pub(super) fn get(
        &self,
        url: &str,
        name: &str,
        max_bytes: usize,
    ) -> Result<Vec<u8>, FetchError> {
        self.shell.status("Downloading", without_password(url));
        with_retries(self.shell, || self.attempt(url, name, max_bytes))
    }

    fn attempt(&self, url: &str, name: &str, max_bytes: usize) -> Result<Vec<u8>, AttemptError> {
        let message = |reason: String| {
            format!("cannot download `{name}` from {}: {reason}", without_password(url))
        };
        let classify = |error: Error| match error {
            Error::Timeout(_) => AttemptError::Permanent(FetchError::with_help(
                message(format!("the server has been silent for {} seconds", timeout_seconds())),
                "CARGO_HTTP_TIMEOUT sets how many seconds to wait",
            )),
            // A rejected certificate is reported as invalid data, and retrying would not help.
            Error::Io(error) if error.kind() != ErrorKind::InvalidData => {
                AttemptError::Transient(message(error.to_string()))
            }
            Error::HostNotFound | Error::ConnectionFailed => {
                AttemptError::Transient(message(error.to_string()))
            }
            _ => AttemptError::Permanent(FetchError::new(message(error.to_string()))),
        };
        progress::set_label(name);
        // `Url` is avoided here: it escapes a `=` in the password, and ureq would send the escape.
        let mut response = self.agent.get(&url.replace(' ', "%20")).call().map_err(classify)?;
        let status_message = || message(format!("the server answers {}", response.status()));
        match response.status().as_u16() {
            200 => {}
            408 | 429 | 500.. => return Err(AttemptError::Transient(status_message())),
            _ => return Err(AttemptError::Permanent(FetchError::new(status_message()))),
        }
        let length = response.body().content_length();
        let of_total =
            length.map_or(String::new(), |length| format!(" of {:.1}", length as f64 / 1e6));
        let mut body = response.body_mut().as_reader();
        let mut bytes = Vec::new();
        loop {
            if length.unwrap_or(bytes.len() as u64) > max_bytes as u64 {
                return Err(AttemptError::Permanent(limit_exceeded(
                    &format!("`{name}` is too large"),
                    "input-bytes",
                )));
            }
            match body.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes) {
                Ok(0) => return Ok(bytes),
                Ok(_) => progress::set_label(&format!(
                    "{:.1}{of_total} MB of {name}",
                    bytes.len() as f64 / 1e6
                )),
                Err(error) => return Err(classify(error.into())),
            }
        }
    }
}

/// Returns `address` without its user name and password, for use in messages.
pub(super) fn without_password(address: &str) -> String {
    match Url::parse(address) {
        Ok(mut url) if !url.username().is_empty() || url.password().is_some() => {
            // These fail only for a URL that cannot have credentials.
            let _ = url.set_password(None);
            let _ = url.set_username("");
            url.into()
        }
        // git also takes a local path, and `user@host:path`.
        Ok(_) | Err(ParseError::RelativeUrlWithoutBase) => address.to_owned(),
        // In an invalid URL, anything before an `@` may be a password.
        Err(_) => address.rsplit('@').next().unwrap_or_default().to_owned(),
    }
}

/// Reads the proxy from the environment as curl does: each scheme has its own variable, and the
/// lower-case name wins.
fn proxy(scheme_variable: &str) -> Result<Option<Proxy>, FetchError> {
    let variable = |name: &str| {
        [name.to_owned(), name.to_uppercase()]
            .into_iter()
            .find_map(|name| std::env::var(name).ok().filter(|text| !text.is_empty()))
    };
    let names = ["cargo_http_proxy", scheme_variable, "all_proxy"];
    let Some((name, address)) = names.into_iter().find_map(|name| Some((name, variable(name)?)))
    else {
        return Ok(None);
    };
    let invalid_proxy = |error: Error| {
        FetchError::new(format!("cannot use the proxy in {}: {error}", name.to_uppercase()))
    };
    let parsed = Proxy::new(&address).map_err(invalid_proxy)?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some(user) = parsed.username() {
        builder = builder.username(user).password(parsed.password().unwrap_or_default());
    }
    for host in variable("no_proxy")
        .unwrap_or_default()
        .split(',')
        .map(str::trim)
        .filter(|host| !host.is_empty())
    {
        // A host in `no_proxy` also covers its subdomains.
        let bare = host.trim_start_matches("*.").trim_start_matches('.');
        builder = builder.no_proxy(bare).no_proxy(&format!(".{bare}"));
    }
    builder.build().map(Some).map_err(invalid_proxy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_show_no_credentials() {
        for (address, shown) in [
            ("https://me:secret@example.com/a@b", "https://example.com/a@b"),
            ("https://token@example.com:8443/a", "https://example.com:8443/a"),
            ("ssh://me:se@cret@example.com/a.git", "ssh://example.com/a.git"),
            ("https://me:secret@example.com:port/a", "example.com:port/a"),
            ("https://example.com/a b", "https://example.com/a b"),
            ("git@example.com:a.git", "git@example.com:a.git"),
            ("../a@b", "../a@b"),
        ] {
            assert_eq!(without_password(address), shown);
        }
    }

    #[test]
    fn a_file_name_is_escaped_in_its_url() {
        assert_eq!(join("http://localhost/", "a b/c+#.txt"), "http://localhost/a%20b/c%2B%23.txt");
    }
}
