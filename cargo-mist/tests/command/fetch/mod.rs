//! `[fetch]`, against servers and git repositories that the tests start themselves.

mod archives;
mod git;
mod http;
mod pins;
#[cfg(unix)]
mod random_histories;
mod selection;
pub(crate) mod server;

use crate::support::{BINARY, RunOutput, Sandbox};
use server::{TestServer, http_response};
use std::io::Write;

const GROUP: &str = "[groups.g]\ninline.g = '<$a$>'\ndata = [{ path = 'd/a.txt', format = 'text' }]\noutput = 'o'\n";
const HASH_OF_ONE: &str = "2c8b08da5ce60398e1f19af0e5dccc744df274b826abe585eaba68c525434806";

fn manifest(source: &str, files: &str) -> String {
    format!("{GROUP}[fetch.d]\n{source}\nfiles = [{files}]\n")
}

fn mist_with(sandbox: &Sandbox, arguments: &[&str], variables: &[(&str, &str)]) -> RunOutput {
    RunOutput::of(sandbox.command(BINARY).args(arguments).envs(variables.iter().copied()))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Starts a server with two files, and creates a project that fetches both.
fn served_project() -> (TestServer, Sandbox) {
    let server = TestServer::start();
    server.serve("a.txt", "one\n");
    server.serve("sub/b%20c.txt", "two\n");
    let sandbox = Sandbox::with(&[(
        "mist.toml",
        &manifest(&format!("url = '{}'", server.url), "'sub/b c.txt', 'a.txt'"),
    )]);
    (server, sandbox)
}

#[test]
fn files_are_downloaded_once_and_pinned() {
    let (server, sandbox) = served_project();
    sandbox.mist(&["list"]).exits(1).says("cargo mist fetch");
    sandbox.mist(&["generate", "--offline"]).exits(1).says("--offline");
    sandbox.mist(&["generate", "--locked"]).exits(1).says("--locked");
    assert_eq!(server.take_requests(), [""; 0]);
    assert_eq!(
        sandbox.mist(&["generate", "--message-format=json"]).exits(0).json()[0]["reason"],
        "fetched"
    );
    sandbox.mist(&["generate", "--frozen"]).exits(0);
    assert_eq!(server.take_requests(), ["a.txt", "sub/b%20c.txt"]);
    assert!(sandbox.read("mist.lock").contains(&format!("\"a.txt\" = \"{HASH_OF_ONE}\"\n")));

    server.serve("a.txt", "new\n");
    std::fs::remove_file(sandbox.path("d/a.txt")).unwrap();
    sandbox.mist(&["fetch"]).exits(1).says("--update");
    assert_eq!(server.take_requests(), ["a.txt"]);
    sandbox.mist(&["fetch", "--update", "d/"]).exits(0);
    assert_eq!(sandbox.read("d/a.txt"), "new\n");
}

#[test]
fn a_proxy_is_used_unless_no_proxy_names_the_host() {
    let (server, sandbox) = served_project();
    let proxy = TestServer::start();
    proxy.serve(&format!("{}a.txt", server.url), "through the proxy\n");
    proxy.serve(&format!("{}sub/b%20c.txt", server.url), "");
    let fetch = |no_proxy: &str| {
        let mut command = sandbox.command(BINARY);
        command.env_remove("cargo_http_proxy").env_remove("CARGO_HTTP_PROXY");
        command.env("http_proxy", &proxy.url).env("no_proxy", no_proxy);
        RunOutput::of(command.args(["fetch", "--update"])).exits(0);
        sandbox.read("d/a.txt")
    };
    assert_eq!(fetch("elsewhere.invalid"), "through the proxy\n");
    assert_eq!(proxy.take_requests().len(), 2);
    assert_eq!(server.take_requests(), [""; 0]);

    for no_proxy in ["elsewhere.invalid, 127.0.0.1", "127.0.0.0/8", "*"] {
        assert_eq!(fetch(no_proxy), "one\n");
    }
    assert_eq!(proxy.take_requests(), [""; 0]);
}

#[test]
fn version_1_of_the_lock_opens_and_adopts_the_right_files() {
    let source = "url = \"https://example.invalid/\"";
    let lock = format!(
        "version = 1\n[fetch.\"d\"]\n{source}\nfiles = [\"a.txt\"]\n[fetch.\"d\".sha256]\n\"a.txt\" = \"{HASH_OF_ONE}\"\n"
    );
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest(source, "'a.txt'")),
        ("mist.lock", &lock),
        ("d/a.txt", "one\r\n"),
    ]);
    sandbox.mist(&["generate", "--frozen"]).exits(0);
    for (old, new, words) in [
        ("version = 1", "version = 2", "update mist"),
        ("\"a.txt\" =", "\"../x\" =", "mist.lock:6:1"),
        ("files", "<<<<<<< ours\nfiles", "mist.lock:4"),
    ] {
        sandbox.write("mist.lock", lock.replace(old, new));
        sandbox.mist(&["fetch", "--offline"]).exits(1).says(words);
    }
}

/// The files start in the first release's format, which quoted every key and put even a single file
/// on a line of its own.
#[test]
fn a_lock_and_a_stamp_are_rewritten_only_when_their_content_changes() {
    let server = TestServer::start();
    server.serve("a.txt", "one\n");
    server.serve("b.txt", "one\n");
    let source = format!("url = \"{}\"", server.url);
    let released = |comment: &str, key: &str| {
        format!(
            "# {comment}\nversion = 1\n\n[fetch.\"{key}\"]\n{source}\nfiles = [\n    \"a.txt\",\n]\n\n\
             [fetch.\"{key}\".sha256]\n\"a.txt\" = \"{HASH_OF_ONE}\"\n"
        )
    };
    let lock = released("Written by `cargo mist fetch`. Commit it.", "d");
    let stamp = released("What `cargo mist fetch` has brought to this folder.", ".");
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest(&source, "'a.txt'")),
        ("mist.lock", &lock),
        ("d/.mist-fetched", &stamp),
    ]);
    for arguments in [&["fetch"][..], &["fetch", "--update"], &["generate"]] {
        sandbox.mist(arguments).exits(0);
        assert_eq!(sandbox.read("d/a.txt"), "one\n");
        assert_eq!(sandbox.read("mist.lock"), lock);
        assert_eq!(sandbox.read("d/.mist-fetched"), stamp);
    }

    sandbox.write("mist.toml", manifest(&source, "'a.txt', 'b.txt'"));
    sandbox.mist(&["fetch"]).exits(0);
    let with_b = |text: &str| {
        text.replace(",\n]", ",\n    \"b.txt\",\n]") + &format!("\"b.txt\" = \"{HASH_OF_ONE}\"\n")
    };
    assert_eq!(sandbox.read("mist.lock"), with_b(&lock).replace("fetch.\"d\"", "fetch.d"));
    assert_eq!(sandbox.read("d/.mist-fetched"), with_b(&stamp));
}

#[test]
fn a_failure_leaves_the_directory_and_the_lock_unchanged() {
    let (server, sandbox) = served_project();
    server
        .set_responses("a.txt", vec![http_response(503, 0, b""), http_response(200, 4, b"one\n")]);
    sandbox.mist(&["fetch"]).exits(0).says("Retrying");
    let lock = sandbox.read("mist.lock");
    server.serve("a.txt", "new\n");
    for (bad, words) in [
        (http_response(404, 0, b""), "404"),
        (http_response(200, 9, b"cut"), "b c.txt"),
        (Vec::new(), "silent"),
        (http_response(200, 1 << 40, b""), "input-bytes"),
    ] {
        server.set_responses("sub/b%20c.txt", vec![bad]);
        let mut command = sandbox.command(BINARY);
        RunOutput::of(
            command
                .args(["fetch", "--update"])
                .env("CARGO_HTTP_TIMEOUT", "1")
                .env("CARGO_NET_RETRY", "0"),
        )
        .exits(1)
        .says(words);
        assert_eq!([sandbox.read("mist.lock"), sandbox.read("d/a.txt")], [&lock, "one\n"]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_during_a_download_leaves_nothing() {
    let (server, sandbox) = served_project();
    server.set_responses("sub/b%20c.txt", vec![Vec::new()]);
    let mut child = sandbox.command(BINARY).args(["fetch", "-q"]).spawn().unwrap();
    while !server.take_requests().iter().any(|path| path.starts_with("sub")) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    sandbox.shell(&format!("kill -INT {}", child.id())).exits(0);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.file_names(""), ["mist.toml"]);
}

#[test]
fn two_runs_at_once_download_once() {
    let (server, sandbox) = served_project();
    let runs = [(); 2].map(|()| sandbox.command(BINARY).args(["generate", "-q"]).spawn().unwrap());
    for mut run in runs {
        assert!(run.wait().unwrap().success());
    }
    assert_eq!(server.take_requests().len(), 2);
}

#[test]
fn only_unedited_fetched_files_are_replaced_or_removed() {
    let (_server, sandbox) = served_project();
    sandbox.mist(&["fetch"]).exits(0);
    sandbox.write("d/a.txt", "mine");
    sandbox.mist(&["generate"]).exits(1).says("has been edited");
    let run = sandbox.mist(&["fetch", "--force"]).exits(0);
    assert_eq!([sandbox.read(run.backup_paths()[0]), sandbox.read("d/a.txt")], ["mine", "one\n"]);
    sandbox.write("d/a.txt", "mine");
    sandbox.write("mist.toml", "");
    sandbox.mist(&["fetch"]).exits(0);
    assert_eq!(sandbox.file_names("d"), ["a.txt"]);
    assert!(!sandbox.path("mist.lock").exists());
}

#[test]
fn an_archive_gives_only_regular_files_within_the_directory() {
    let mut tar =
        tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast()));
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, kind) in [
        ("a.txt", tar::EntryType::Regular),
        ("../up.txt", tar::EntryType::Regular),
        ("link.txt", tar::EntryType::Symlink),
    ] {
        let mut header = tar::Header::new_old();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(4);
        header.set_cksum();
        tar.append(&header, &b"one\n"[..]).unwrap();
        if kind.is_file() {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(b"one\n").unwrap();
        }
    }
    let server = TestServer::start();
    for packed in [tar.into_inner().unwrap().finish().unwrap(), zip.finish().unwrap().into_inner()]
    {
        let sandbox = Sandbox::with(&[(
            "mist.toml",
            &manifest(&format!("archive = '{}x'", server.url), "'**/*.txt'"),
        )]);
        server.serve("x", &packed[..packed.len() - 6]);
        sandbox.mist(&["fetch"]).exits(1).says("cannot unpack");
        server.serve("x", &packed);
        sandbox.mist(&["fetch"]).exits(0);
        assert_eq!(sandbox.file_names("d"), [".mist-fetched", "a.txt"]);
        assert_eq!(sandbox.file_names(""), ["d", "mist.lock", "mist.toml"]);
        sandbox.edit("mist.toml", "**/*.txt", "*.csv");
        sandbox.mist(&["fetch"]).exits(1).says("`*.csv`").says("`a.txt`");
    }
}

#[cfg(unix)]
#[test]
fn a_branch_stays_at_its_locked_commit() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest("git = 'up'\nrev = 'main'", "'*.txt'")),
        ("up/a.txt", "one\n"),
    ]);
    sandbox
        .shell(
            "cd up && git init -qb main && ln -s a.txt link.txt && git add -A && git commit -qm m",
        )
        .exits(0);
    sandbox.mist(&["fetch"]).exits(0);
    sandbox.shell("rm -r d && cd up && echo new > a.txt && git commit -qam m").exits(0);
    sandbox.mist(&["fetch"]).exits(0);
    assert_eq!(sandbox.file_names("d"), [".mist-fetched", "a.txt"]);
    assert_eq!(sandbox.read("d/a.txt"), "one\n");
    sandbox.mist(&["fetch", "--update"]).exits(0);
    assert_eq!(sandbox.read("d/a.txt"), "new\n");
    let first = sandbox.shell("git -C up rev-parse --short HEAD~").stdout;
    sandbox.edit("mist.toml", "main", first.trim());
    sandbox.mist(&["fetch"]).exits(0);
    assert_eq!(sandbox.read("d/a.txt"), "one\n");
    sandbox.edit("mist.toml", first.trim(), "--all");
    sandbox.mist(&["fetch"]).exits(1).says("mist.toml:7:7");
}

#[test]
fn a_build_needs_the_fetched_directory_even_in_a_published_package() {
    let (server, original) = served_project();
    let manifest = original.read("mist.toml").replace("'o'", "'out.txt'");
    let sandbox = Sandbox::package("fetching", &[], &[("mist.toml", &manifest)]);
    sandbox.cargo(&["run"]).exits(101).says("cargo mist fetch");
    assert_eq!(server.take_requests(), [""; 0]);
    RunOutput::of(sandbox.build_command(BINARY, &["check"]).env("CARGO_NET_OFFLINE", "false"))
        .exits(0);
    // Cargo leaves hidden files out of a package that is in no repository.
    std::fs::remove_file(sandbox.path("d/.mist-fetched")).unwrap();
    sandbox.cargo(&["run"]).exits(101);
    sandbox.write("Cargo.toml.orig", "");
    assert_eq!(sandbox.cargo(&["run"]).exits(0).stdout, "one\n");
}

#[test]
fn a_password_in_the_address_is_never_printed() {
    let (server, sandbox) = served_project();
    sandbox.edit("mist.toml", "http://", "http://user:hunter2@");
    server.set_responses("a.txt", vec![http_response(404, 0, b"")]);
    let run = sandbox.mist(&["fetch", "--message-format=json"]).exits(1);
    let error = run.json().into_iter().find(|message| message["level"] == "error").unwrap();
    let message = error["message"].as_str().unwrap();
    assert!(message.contains(&format!("from {}a.txt", server.url)), "{message}");
    run.lacks("hunter2");
}

#[test]
fn names_that_differ_only_in_letter_case_are_refused() {
    let (server, sandbox) = served_project();
    server.serve("A.txt", "capital\n");
    sandbox.edit("mist.toml", "sub/b c.txt", "A.txt");
    sandbox.mist(&["fetch"]).exits(1).says("would be one file on Windows and macOS");
    assert_eq!(sandbox.file_names(""), ["mist.toml"]);
}

#[cfg(unix)]
#[test]
fn nothing_is_written_through_a_symlink() {
    let (_server, sandbox) = served_project();
    sandbox.shell("mkdir d elsewhere && ln -s ../elsewhere d/sub").exits(0);
    sandbox.mist(&["fetch"]).exits(1).says("`d/sub`").says("nothing is fetched through");
    assert_eq!(sandbox.file_names("elsewhere"), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_git_lfs_pointer_is_refused() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest("git = 'up'", "'*.txt'")),
        ("up/a.txt", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n"),
    ]);
    sandbox.shell("cd up && git init -q && git add -A && git commit -qm m").exits(0);
    sandbox.mist(&["fetch"]).exits(1).says("Git LFS");
    assert_eq!(sandbox.file_names(""), ["mist.toml", "up"]);
}

#[test]
fn assert_fresh_skips_a_missing_download_except_in_ci() {
    let manifest = format!("out-dir = 'out'\n{}", manifest("git = 'up'", "'a.txt'"));
    let script = "fn main() { mist_build::assert_fresh(); }";
    let files = [("mist.toml", &*manifest), ("src/main.rs", script), ("build.rs", "fn main() {}")];
    let sandbox = Sandbox::package("fresh-in-ci", &[], &files);
    sandbox.edit("Cargo.toml", "[build-dependencies]", "[dependencies]");
    let run = |ci: &str, update: &str| {
        RunOutput::of(
            sandbox.build_command("cargo", &["run", "-q"]).env("CI", ci).env("MIST_UPDATE", update),
        )
    };
    for off in ["", "0", "false"] {
        run(off, off).exits(0).says("cargo mist fetch");
    }
    run("true", "").exits(101).says("cargo mist fetch");
    run("", "1").exits(101).says("cargo mist fetch");
}
