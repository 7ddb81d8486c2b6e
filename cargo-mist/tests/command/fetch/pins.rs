//! Neither a pin nor a file that a group reads is lost, and an outdated download is noticed.

use super::server::{TestServer, http_response};
use super::{GROUP, manifest, served_project};
use crate::support::Sandbox;

const MIXED: &str = "a,b\r\n1,\"x\ny\"\r\n";

#[test]
fn only_fetch_drops_a_pin_and_it_keeps_what_is_read() {
    let (_server, sandbox) = served_project();
    sandbox.mist(&["fetch"]).exits(0);
    let lock = sandbox.read("mist.lock");
    sandbox.write("mist.toml", GROUP);
    sandbox.mist(&["generate", "--locked"]).exits(0);
    assert_eq!([sandbox.read("mist.lock"), sandbox.read("d/sub/b c.txt")], [&lock, "two\n"]);
    sandbox.mist(&["fetch"]).exits(0).says("Unpinned");
    assert_eq!(sandbox.file_names("d"), ["a.txt"]);
    assert!(!sandbox.path("mist.lock").exists());
}

#[test]
fn a_file_is_kept_however_it_is_read() {
    let inline = "[groups.g]\ninline.g = ''\noutput = 'o'\n";
    for (name, text) in [
        ("mist.toml", "[groups.g]\ntemplates = 'o.jinja'".to_owned()),
        ("mist.toml", format!("{inline}formatter = ['sed', '--file=d/a.txt']")),
        (
            "mist.toml",
            format!("{inline}data = {{ command = ['cat', 'd/a.txt'], as = 'a', format = 'text' }}"),
        ),
        ("mist.toml", format!("{GROUP}mistyped = 1")),
        ("member/mist.toml", GROUP.replace("d/a", "../d/*")),
    ] {
        let (_server, sandbox) = served_project();
        sandbox.mist(&["fetch"]).exits(0);
        sandbox.write("o.jinja", "{% include 'd/a.txt' %}");
        sandbox.write("mist.toml", "");
        sandbox.write(name, &text);
        sandbox.mist(&["fetch"]).exits(0);
        assert!(sandbox.path("d/a.txt").exists(), "{text}");
    }
}

#[test]
fn a_file_that_a_group_names_is_backed_up_when_it_leaves_the_pin() {
    let (_server, sandbox) = served_project();
    sandbox.mist(&["fetch"]).exits(0);
    sandbox.edit("mist.toml", ", 'a.txt'", "");
    let run = sandbox.mist(&["fetch"]).exits(0).says("`d/a.txt` was removed");
    assert_eq!(sandbox.read(run.backup_paths()[0]), "one\n");
}

#[test]
fn a_lock_that_changes_during_a_download_is_not_overwritten() {
    for (pulled_directory, status) in [("other", 0), ("d", 1)] {
        let (server, sandbox) = served_project();
        sandbox.mist(&["fetch"]).exits(0);
        let pulled =
            sandbox.read("mist.lock").replace("fetch.d", &format!("fetch.{pulled_directory}"));
        std::fs::remove_file(sandbox.path("mist.lock")).unwrap();
        server.take_requests();
        // The server stays busy until the lock has been written.
        server.set_responses("a.txt", vec![http_response(503, 0, b"")]);
        let mut command = sandbox.command(crate::support::BINARY);
        let mut child =
            command.args(["fetch", "-q", "d"]).env("CARGO_NET_RETRY", "20").spawn().unwrap();
        while server.take_requests().is_empty() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        sandbox.write("mist.lock", &pulled);
        server.serve("a.txt", "late\n");
        assert_eq!(child.wait().unwrap().code(), Some(status));
        assert!(sandbox.read("mist.lock").contains(pulled.split_once("[fetch").unwrap().1));
    }
}

#[test]
fn a_dropped_file_goes_without_the_stamp() {
    let (_server, sandbox) = served_project();
    sandbox.mist(&["fetch"]).exits(0);
    std::fs::remove_file(sandbox.path("d/.mist-fetched")).unwrap();
    sandbox.edit("mist.toml", "'sub/b c.txt', ", "");
    sandbox.mist(&["fetch", "--offline"]).exits(0);
    assert_eq!(sandbox.file_names("d"), [".mist-fetched", "a.txt"]);
}

#[test]
fn another_manifests_outdated_download_is_noticed() {
    for owner in ["mist.toml", "shared.toml"] {
        let (server, sandbox) = served_project();
        std::fs::rename(sandbox.path("mist.toml"), sandbox.path(owner)).unwrap();
        sandbox.write("member/mist.toml", GROUP.replace("d/a", "../d/a"));
        let fetch = || sandbox.mist(&["fetch", "--manifest-path", owner]).exits(0);
        let generate = || sandbox.mist(&["generate", "--manifest-path", "member/mist.toml"]);
        fetch();
        generate().exits(0);
        server.serve("v2/a.txt", "new\n");
        sandbox.write(owner, manifest(&format!("url = '{}v2'", server.url), "'a.txt'"));
        generate().exits(1).says("does not hold what the manifest asks for").says(owner);
        fetch();
        generate().exits(0);
    }
}

#[test]
fn a_named_group_fetches_its_includes_and_its_formatter_and_no_more() {
    let server = TestServer::start();
    server.serve("outer.jinja", "{% include 'inner/inner.jinja' %}");
    server.serve("inner.jinja", "quiet");
    server.serve("format.sed", "s/quiet/LOUD/\n");
    let fetches = ["outer.jinja", "inner.jinja", "format.sed", "unread.txt"].map(|file| {
        let directory = file.split('.').next().unwrap();
        format!("[fetch.{directory}]\nurl = '{}'\nfiles = '{file}'\n", server.url)
    });
    let formatter = if cfg!(unix) { "formatter = ['sed', '-f', 'format/format.sed']" } else { "" };
    let manifest = format!("[groups.g]\ntemplates = 'o.jinja'\n{formatter}\n{}", fetches.concat());
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest),
        ("o.jinja", "{% include 'outer/outer.jinja' %}"),
    ]);
    sandbox.mist(&["generate", "g", "--out-dir", "out"]).exits(0);
    assert_eq!(sandbox.read("out/o").trim_end(), if cfg!(unix) { "LOUD" } else { "quiet" });
}

#[test]
fn converted_mixed_line_endings_are_no_edit() {
    let (server, sandbox) = served_project();
    server.serve("a.txt", MIXED);
    sandbox.mist(&["fetch"]).exits(0);
    let lf = MIXED.replace('\r', "");
    for converted in [lf.replace('\n', "\r\n"), lf.clone()] {
        sandbox.write("d/a.txt", converted);
        std::fs::remove_file(sandbox.path("d/.mist-fetched")).unwrap();
        sandbox.mist(&["generate", "--frozen"]).exits(0);
    }

    // A lock without the second hash needs one download to tell, and stays as it is.
    let older_lock = sandbox.read("mist.lock").split("[sha256-lf]").next().unwrap().to_owned();
    sandbox.write("mist.lock", &older_lock);
    std::fs::remove_file(sandbox.path("d/.mist-fetched")).unwrap();
    sandbox.mist(&["generate", "--locked"]).exits(0);
    sandbox.mist(&["generate", "--frozen"]).exits(0);
    assert_eq!([sandbox.read("mist.lock"), sandbox.read("d/a.txt")], [older_lock, lf.clone()]);

    sandbox.write("d/a.txt", lf.replace('x', "z"));
    sandbox.mist(&["generate"]).exits(1).says("has been edited");
}

#[test]
fn a_vendored_package_needs_no_lock() {
    let (_server, sandbox) = served_project();
    sandbox.write("d/a.txt", "one\n");
    sandbox.write("src/lib.rs", "");
    let package = "[package]\nname = 'p'\nedition = '2021'\n[workspace]\n";
    sandbox.write("Cargo.toml", package);
    sandbox.mist(&["list"]).exits(1).says("cargo mist fetch");
    sandbox
        .write("Cargo.toml", format!("# THIS FILE IS AUTOMATICALLY GENERATED BY CARGO\n{package}"));
    sandbox.mist(&["list"]).exits(0);
}

/// `version-1.lock` was written by a release that had no `exclude`, `rename` or `sha256-lf`.
#[test]
fn a_released_lock_opens_whole_and_keeps_its_bytes() {
    let lock = include_str!("version-1.lock");
    let manifest = "values.server = 'http://127.0.0.1:28417'\n\
        [fetch.web]\nurl = '{{ server }}'\nfiles = ['mixed.csv', 'a.txt']\n\
        [fetch.'data/repository']\ngit = 'up'\nfiles = '*.txt'\n\
        [fetch.packed]\narchive = '{{ server }}/all.tgz'\nfiles = ['**/*.txt']\n";
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            &(GROUP.replace("d/a", "web/a") + "\n")
                .replace("[groups.g]", &format!("{manifest}[groups.g]")),
        ),
        ("mist.lock", lock),
        ("web/a.txt", "one\n"),
        ("web/mixed.csv", MIXED),
        ("data/repository/a.txt", "one\n"),
        ("packed/a.txt", "one\n"),
    ]);
    for command in ["fetch", "generate", "fetch"] {
        sandbox.mist(&[command, "--offline"]).exits(0);
        assert_eq!(sandbox.read("mist.lock"), lock);
    }
}
