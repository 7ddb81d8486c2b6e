//! Downloads a file over HTTP or HTTPS.

use super::error::{FetchError, limit_exceeded, with_causes};
use super::retry::{AttemptError, with_retries};
use super::settings::NetworkSettings;
use crate::terminal::{Shell, progress};
use flate2::read::MultiGzDecoder;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::blocking::{Client, Response};
use reqwest::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_TYPE, HeaderName, RETRY_AFTER};
use reqwest::{Certificate, NoProxy, Proxy};
use std::error::Error;
use std::io::{self, Read};
use std::time::{Duration, SystemTime};
use url::{ParseError, Url};

const ESCAPED_IN_PATH: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
const PROXY_PROTOCOLS: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];
const CHUNK_BYTES: u64 = 64 << 10;

/// The URL of the file `name` in the directory at `url`. `Url::join` would leave a `+` unescaped,
/// which servers such as S3 read as a space.
pub(super) fn join(url: &str, name: &str) -> String {
    format!("{url}{}", utf8_percent_encode(name, ESCAPED_IN_PATH))
}

/// A file that a server has sent.
pub(super) struct Body {
    pub bytes: Vec<u8>,
    /// The header `Content-Type` in lower case, or an empty string.
    content_type: String,
}

impl Body {
    /// Whether this is an HTML page. The content type alone does not tell, because some servers
    /// give `text/html` to every file.
    pub(super) fn is_html(&self) -> bool {
        let start = String::from_utf8_lossy(&self.bytes[..self.bytes.len().min(1024)]);
        let start = start.trim_start_matches('\u{feff}').trim_start().to_ascii_lowercase();
        match self.content_type.split(';').next().unwrap_or_default().trim() {
            "text/plain" => false,
            "text/html" | "application/xhtml+xml" if start.starts_with('<') => {
                !start.starts_with("<?xml") || start.contains("<html")
            }
            _ => start.starts_with("<!doctype html") || start.starts_with("<html"),
        }
    }
}

pub(super) struct HttpClient<'a> {
    client: Client,
    settings: &'a NetworkSettings,
    shell: &'a Shell,
}

impl<'a> HttpClient<'a> {
    /// Creates a client for `url`. If that uses HTTPS, no redirect to HTTP is followed.
    pub(super) fn new(
        url: &str,
        settings: &'a NetworkSettings,
        shell: &'a Shell,
    ) -> Result<HttpClient<'a>, FetchError> {
        // This fails only if the provider has been installed already.
        #[allow(deprecated, reason = "the other provider needs much more of a C toolchain")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let is_secure = url.starts_with("https:");
        let proxies = proxies(is_secure, settings)?;
        let builder = || {
            let builder = Client::builder()
                .user_agent(concat!("cargo-mist/", env!("CARGO_PKG_VERSION")))
                .https_only(is_secure)
                .referer(false)
                // The blocking client applies this to each read, and not to the whole download.
                .timeout(settings.timeout)
                .no_proxy();
            proxies.iter().cloned().fold(builder, |builder, proxy| builder.proxy(proxy))
        };
        let client = match builder().tls_certs_merge(extra_certificates(settings)?).build() {
            // Plain HTTP must work on a system that has no certificates.
            Err(_) if !is_secure => builder().tls_certs_only([]).build(),
            client => client,
        };
        let client = client.map_err(|error| {
            FetchError::new(format!("cannot set up the HTTP client: {}", reason(error)))
        })?;
        Ok(HttpClient { client, settings, shell })
    }

    /// Downloads `url`, with retries. Messages and the progress line call the file `name`.
    pub(super) fn get(&self, url: &str, name: &str, max_bytes: usize) -> Result<Body, FetchError> {
        self.shell.status("Downloading", without_password(url));
        with_retries(self.settings.retries, self.shell, || self.attempt(url, name, max_bytes))
    }

    fn attempt(&self, url: &str, name: &str, max_bytes: usize) -> Result<Body, AttemptError> {
        let failure = format!("cannot download `{name}` from {}", without_password(url));
        let permanent = |reason: &str| FetchError::new(format!("{failure}: {reason}"));
        let transient = |reason: &str, retry_after| AttemptError::Transient {
            message: format!("{failure}: {reason}"),
            retry_after,
        };
        let classify = |error: reqwest::Error| {
            if error.is_timeout() {
                self.settings.timeout_error(&failure).into()
            } else if error.is_builder() || error.is_redirect() || is_tls_error(&error) {
                permanent(&reason(error)).into()
            } else {
                transient(&reason(error), None)
            }
        };
        progress::set_label(name);
        let request = self.client.get(url).header(ACCEPT_ENCODING, "identity");
        let mut response = request.send().map_err(classify)?;
        let answer = format!("the server answers {}", response.status());
        match response.status().as_u16() {
            200 => {}
            408 | 429 | 500.. => {
                return Err(transient(&answer, retry_after(header(&response, RETRY_AFTER))));
            }
            _ => return Err(permanent(&answer).into()),
        }
        let length = response.content_length();
        let of_total =
            length.map_or(String::new(), |length| format!(" of {:.1}", length as f64 / 1e6));
        let mut bytes = Vec::new();
        loop {
            check_size(name, length.unwrap_or(bytes.len() as u64), max_bytes)?;
            match response.by_ref().take(CHUNK_BYTES).read_to_end(&mut bytes) {
                Ok(0) => break,
                Ok(_) => progress::set_label(&format!(
                    "{:.1}{of_total} MB of {name}",
                    bytes.len() as f64 / 1e6
                )),
                Err(error) => {
                    let other = |error| transient(&with_causes(&error), None);
                    return Err(error.downcast().map_or_else(other, classify));
                }
            }
        }
        let encodings = header(&response, CONTENT_ENCODING).to_ascii_lowercase();
        for encoding in encodings.rsplit(',') {
            bytes = decode(bytes, encoding.trim(), name, max_bytes).map_err(|error| {
                permanent(&format!("cannot decode `Content-Encoding: {encodings}`: {error}"))
            })?;
            check_size(name, bytes.len() as u64, max_bytes)?;
        }
        Ok(Body { bytes, content_type: header(&response, CONTENT_TYPE).to_ascii_lowercase() })
    }
}

pub(super) fn check_size(name: &str, size: u64, max_bytes: usize) -> Result<(), FetchError> {
    if size > max_bytes as u64 {
        return Err(limit_exceeded(&format!("`{name}` is too large"), "input-bytes"));
    }
    Ok(())
}

fn header(response: &Response, name: HeaderName) -> &str {
    response.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// Parses the header `Retry-After`, which is a number of seconds or a date.
fn retry_after(value: &str) -> Option<Duration> {
    let until_date =
        || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().ok().map(Duration::from_secs).or_else(until_date)
}

/// Undoes a `Content-Encoding`, which object stores apply whatever was asked for. The result is cut
/// off after one byte more than `max_bytes`.
fn decode(bytes: Vec<u8>, encoding: &str, name: &str, max_bytes: usize) -> io::Result<Vec<u8>> {
    let gunzip = |limit: u64| {
        let mut decoded = Vec::new();
        MultiGzDecoder::new(&*bytes).take(limit).read_to_end(&mut decoded).map(|_| decoded)
    };
    let is_gzip_file = [".gz", ".tgz", ".svgz"].iter().any(|suffix| name.ends_with(suffix));
    match encoding {
        // Some servers send this header with a `.gz` file that they have not compressed again.
        "gzip" | "x-gzip" if is_gzip_file && gunzip(2)? != [0x1f, 0x8b] => Ok(bytes),
        "gzip" | "x-gzip" => gunzip(max_bytes as u64 + 1),
        "br" | "compress" | "deflate" | "zstd" => Err(io::Error::other("only gzip is supported")),
        // Other values, such as `identity` or a misplaced `utf-8`, are no compression.
        _ => Ok(bytes),
    }
}

/// Describes `error` without its URL, which may hold a password.
fn reason(error: reqwest::Error) -> String {
    let error = error.without_url();
    with_causes(error.source().unwrap_or(&error))
}

/// Whether TLS has caused `error`, as by rejecting a certificate. Retrying would not help.
fn is_tls_error(error: &(dyn Error + 'static)) -> bool {
    // `source` skips the error that an `io::Error` wraps.
    let cause = match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => Some(wrapped as &(dyn Error + 'static)),
        None => error.source(),
    };
    error.is::<rustls::Error>() || cause.is_some_and(is_tls_error)
}

/// Reads the certificates that `http.cainfo` names.
fn extra_certificates(settings: &NetworkSettings) -> Result<Vec<Certificate>, FetchError> {
    let Some(path) = &settings.certificates else { return Ok(Vec::new()) };
    let unusable = |reason: String| {
        FetchError::new(format!("cannot use Cargo's `http.cainfo`, `{}`: {reason}", path.display()))
    };
    let pem = std::fs::read(path).map_err(|error| unusable(error.to_string()))?;
    match Certificate::from_pem_bundle(&pem).map_err(|error| unusable(reason(error)))? {
        none if none.is_empty() => Err(unusable("it has no certificate in PEM format".to_owned())),
        certificates => Ok(certificates),
    }
}

/// Chooses the proxy for each scheme as Cargo and curl do. reqwest's own choice would prefer the
/// upper-case variables, even empty ones, and connect directly if a proxy's address is invalid.
fn proxies(is_secure: bool, settings: &NetworkSettings) -> Result<Vec<Proxy>, FetchError> {
    let variable = |name: &str| {
        [name.to_owned(), name.to_uppercase()].into_iter().find_map(|name| {
            let value = std::env::var(&name).ok().filter(|value| !value.is_empty())?;
            Some((name, value))
        })
    };
    let exceptions = variable("no_proxy").map(|(_, hosts)| hosts.replace("*.", "."));
    let mut proxies = Vec::new();
    for scheme in if is_secure { &["https"][..] } else { &["http", "https"] } {
        let configured = settings.proxy.clone().map(|url| ("Cargo's `http.proxy`".to_owned(), url));
        let chosen = configured
            .or_else(|| variable(&format!("{scheme}_proxy")))
            .or_else(|| variable("all_proxy"));
        // `http.proxy = ""` turns the variables off.
        let Some((origin, address)) = chosen.filter(|(_, url)| !url.is_empty()) else { continue };
        let unusable =
            |reason| FetchError::new(format!("cannot use the proxy in {origin}: {reason}"));
        let protocol = address.split_once("://").map_or("http", |(protocol, _)| protocol);
        if !PROXY_PROTOCOLS.iter().any(|known| known.eq_ignore_ascii_case(protocol)) {
            return Err(unusable(format!("its scheme is none of {}", PROXY_PROTOCOLS.join(", "))));
        }
        let proxy = if *scheme == "http" { Proxy::http(address) } else { Proxy::https(address) };
        let proxy = proxy.map_err(|error| unusable(reason(error)))?;
        proxies.push(proxy.no_proxy(exceptions.as_deref().and_then(NoProxy::from_string)));
    }
    Ok(proxies)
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
    fn retry_after_is_seconds_or_a_date() {
        assert_eq!(retry_after("7"), Some(Duration::from_secs(7)));
        assert!(retry_after("Fri, 01 Jan 2100 00:00:00 GMT").is_some());
        assert_eq!(retry_after("Sat, 01 Jan 2000 00:00:00 GMT"), None);
        assert_eq!(retry_after("soon"), None);
    }

    #[test]
    fn a_file_name_is_escaped_in_its_url() {
        assert_eq!(join("http://localhost/", "a b/c+#.txt"), "http://localhost/a%20b/c%2B%23.txt");
    }
}
