//! What web servers and proxies may answer, and Cargo's network settings.

use super::server::{TestServer, http_response, response_with};
use super::{gzip, manifest, mist_with, served_project};
use crate::support::Sandbox;

#[test]
fn a_content_encoding_is_not_part_of_the_file() {
    let (server, sandbox) = served_project();
    let encoded = |encoding: &str, body: &[u8]| {
        vec![response_with(200, &format!("Content-Encoding: {encoding}"), body)]
    };
    let packed = gzip(b"one\n");
    for (encoding, body) in [("br", &packed[..]), ("gzip", &packed[..12])] {
        server.set_responses("a.txt", encoded(encoding, body));
        sandbox.mist(&["fetch"]).exits(1).says("`a.txt`").says("Content-Encoding");
    }
    server.set_responses("a.txt", encoded("GZIP", &packed));
    sandbox.mist(&["fetch"]).exits(0);
    assert_eq!(sandbox.read("d/a.txt"), "one\n");

    sandbox.edit("mist.toml", "sub/b c.txt", "b.gz");
    for body in [packed.clone(), gzip(&packed)] {
        server.set_responses("b.gz", encoded("gzip", &body));
        sandbox.mist(&["fetch", "--update"]).exits(0);
        assert_eq!(std::fs::read(sandbox.path("d/b.gz")).unwrap(), packed);
    }
}

#[test]
fn credentials_are_decoded_and_do_not_follow_a_redirect_to_another_server() {
    let (server, sandbox) = served_project();
    sandbox.edit("mist.toml", "'sub/b c.txt', ", "");
    sandbox.edit("mist.toml", "http://", "http://me:a%40b=@");
    let other = TestServer::start();
    other.serve("moved", "moved\n");
    let redirect = |url: &str| vec![response_with(302, &format!("Location: {url}"), b"")];
    server.set_responses("a.txt", redirect("/a.txt"));
    sandbox.mist(&["fetch"]).exits(1).says("too many redirects").lacks("Retrying");
    server.set_responses("a.txt", redirect(&format!("{}moved", other.url)));
    sandbox.mist(&["fetch"]).exits(0);
    assert_eq!(sandbox.read("d/a.txt"), "moved\n");
    // The Base64 of `me:a@b=`.
    assert!(server.last_head().contains("Basic bWU6YUBiPQ=="), "{}", server.last_head());
    assert!(!other.last_head().contains("Basic"), "{}", other.last_head());
}

#[test]
fn a_pointer_or_a_page_in_place_of_a_file_is_reported() {
    let (server, sandbox) = served_project();
    server.serve("a.txt", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n");
    sandbox.mist(&["fetch"]).exits(1).says("`a.txt` is only a Git LFS pointer");
    let html = |body: &str| vec![response_with(200, "Content-Type: text/html", body.as_bytes())];
    server.set_responses("a.txt", html("plain data\n"));
    server.set_responses("b.html", html("<!DOCTYPE html>"));
    sandbox.edit("mist.toml", "sub/b c.txt", "b.html");
    sandbox.mist(&["fetch"]).exits(0).lacks("warning");
    server.set_responses("a.txt", html("\n<!DOCTYPE html>"));
    sandbox.mist(&["fetch", "--update"]).exits(0).says("an HTML page for `d/a.txt`");
}

#[test]
fn cargos_configuration_counts() {
    let (server, sandbox) = served_project();
    let fetch = |config: &str| {
        sandbox.write(".cargo/config.toml", config);
        let unset =
            ["CARGO_NET_OFFLINE", "CARGO_NET_RETRY", "CARGO_HTTP_PROXY", "CARGO_HTTP_CAINFO"];
        let variables = [&unset.map(|name| (name, ""))[..], &[("no_proxy", "elsewhere.invalid")]];
        mist_with(&sandbox, &["fetch"], &variables.concat()).exits(1)
    };
    fetch("net.offline = true").says("net.offline");
    sandbox.write("empty.pem", "");
    fetch("http.cainfo = 'empty.pem'").says("empty.pem").says("no certificate");
    fetch("http.proxy = 'ftp://127.0.0.1:1'").says("cannot use the proxy in Cargo's `http.proxy`");
    let proxy = TestServer::start();
    fetch(&format!("http.proxy = '{}'", proxy.url)).says("404");
    assert_eq!(proxy.take_requests(), [format!("{}a.txt", server.url)]);
    let socks = proxy.url.replace("http", "socks5");
    fetch(&format!("http.proxy = '{socks}'\nhttp.timeout = 1\nnet.retry = 0")).says("silent");
    assert_eq!(server.take_requests(), [""; 0]);

    server.set_responses("a.txt", vec![response_with(429, "Retry-After: 0", b"")]);
    fetch("net.retry = 5\nhttp.proxy = ''").says("429");
    assert_eq!(server.take_requests().len(), 6);
}

#[test]
fn a_configuration_that_only_cargo_can_read_does_not_stop_a_download() {
    let (_server, sandbox) = served_project();
    sandbox.write(".cargo/config.toml", "build.jobs = 'default'");
    sandbox.mist(&["fetch"]).exits(0).says("only the environment").says("config.toml");
    assert_eq!(sandbox.read("d/a.txt"), "one\n");
}

#[test]
fn a_body_that_ends_between_two_chunks_is_downloaded_again() {
    let (server, sandbox) = served_project();
    let cut = b"HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n2\r\non\r\n".to_vec();
    server.set_responses("a.txt", vec![cut, http_response(200, 4, b"one\n")]);
    sandbox.mist(&["fetch"]).exits(0).says("Retrying");
    assert_eq!(sandbox.read("d/a.txt"), "one\n");
}

#[test]
fn one_address_is_downloaded_once_in_a_run() {
    let server = TestServer::start();
    server.serve("m%C3%B4le/a.txt", "one\n");
    let source = format!("url = '{}môle'", server.url);
    let twice = format!("{}[fetch.e]\n{source}\nfiles = ['a.txt']\n", manifest(&source, "'a.txt'"));
    let sandbox = Sandbox::with(&[("mist.toml", &twice)]);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read("e/a.txt"), "one\n");
    assert_eq!(server.take_requests().len(), 1);
}
