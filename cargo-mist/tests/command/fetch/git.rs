//! Fetches from git repositories.

use super::{manifest, mist_with};
use crate::support::Sandbox;

#[test]
fn a_silent_server_is_given_up_on() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let source = format!("git = 'git://{}/a'\nrev = 'abcdef'", listener.local_addr().unwrap());
    let sandbox = Sandbox::with(&[("mist.toml", &manifest(&source, "'a.txt'"))]);
    mist_with(&sandbox, &["fetch"], &[("CARGO_HTTP_TIMEOUT", "1")]).exits(1).says("silent");
    mist_with(&sandbox, &["fetch"], &[("CARGO_NET_OFFLINE", "true")]).exits(1).says("net.offline");
}

/// Creates a project that fetches `files` from the repository `up`, and commits what `script`
/// makes.
#[cfg(unix)]
fn project(files: &str, script: &str) -> Sandbox {
    let sandbox =
        Sandbox::with(&[("mist.toml", &manifest("git = 'up'", files)), ("up/a.txt", "one\n")]);
    sandbox.shell(&format!("cd up && {script} && git add -A && git commit -qm m")).exits(0);
    sandbox
}

#[cfg(unix)]
#[test]
fn unwanted_files_stay_on_a_server_that_allows_a_filter() {
    let sandbox = project(
        "'*.txt'",
        "git init -q && git config uploadpack.allowFilter true && seq 100000 > large.bin",
    );
    let packs = sandbox.path("packs");
    let fetch = |variables: &[(&str, &str)]| {
        sandbox.shell("rm -rf d packs").exits(0);
        let trace = [("GIT_TRACE_PACKFILE", packs.to_str().unwrap())];
        mist_with(&sandbox, &["fetch"], &[&trace, variables].concat()).exits(0);
        assert_eq!(sandbox.read("d/a.txt"), "one\n");
        packs.metadata().unwrap().len()
    };
    assert!(fetch(&[]) < 10_000);
    assert!(fetch(&[]) < 10_000, "by the locked commit");
    let short_hash = sandbox.shell("git -C up rev-parse --short HEAD").stdout;
    sandbox.edit("mist.toml", "'up'", &format!("'up'\nrev = '{}'", short_hash.trim()));
    assert!(fetch(&[]) < 10_000, "by an abbreviated hash");

    // With version 0 of the protocol, this server refuses to send single files.
    sandbox.write("gitconfig", "[protocol]\nversion = 0\n");
    assert!(fetch(&[("GIT_CONFIG_GLOBAL", sandbox.path("gitconfig").to_str().unwrap())]) > 100_000);
}

#[cfg(unix)]
#[test]
fn either_side_may_use_sha256_and_a_local_path_needs_no_network() {
    for (theirs, ours) in [("sha1", "sha256"), ("sha256", "sha1")] {
        let sandbox = project("'a.txt'", &format!("git init -q --object-format={theirs}"));
        let variables = [("GIT_DEFAULT_HASH", ours), ("CARGO_NET_OFFLINE", "true")];
        // The second round fetches the locked commit by its hash.
        for _ in 0..2 {
            mist_with(&sandbox, &["fetch"], &variables).exits(0);
            assert_eq!(sandbox.read("d/a.txt"), "one\n");
            std::fs::remove_dir_all(sandbox.path("d")).unwrap();
        }
    }
}

#[cfg(unix)]
#[test]
fn symlinks_and_submodules_that_a_glob_reaches_are_named() {
    let sandbox = project(
        "'*.txt', 'lib/**/*.txt', '[la]i*/*.txt'",
        "git init -q && mkdir lib && cp a.txt lib && ln -s a.txt b.txt && ln -s lib linked \
         && ln -s a.txt lib/unwanted && for name in lib/module elsewhere; do \
         git init -q $name && git -C $name commit -qm m --allow-empty; done",
    );
    sandbox
        .mist(&["fetch"])
        .exits(0)
        .says("`b.txt` is not fetched into `d`, because it is a symlink")
        .says("`linked` is not fetched")
        .says("`lib/module` is not fetched into `d`, because it is a submodule")
        .lacks("unwanted")
        .lacks("elsewhere");
}

#[cfg(unix)]
#[test]
fn a_repository_may_be_plain_files_on_a_web_server() {
    let sandbox = project("'a.txt'", "git init -q");
    let server = super::TestServer::start();
    let files = sandbox.shell("cd up/.git && git update-server-info && find objects HEAD -type f");
    for name in files.exits(0).stdout.lines() {
        server.serve(name, std::fs::read(sandbox.path("up/.git").join(name)).unwrap());
    }
    server.serve("info/refs?service=git-upload-pack", sandbox.read("up/.git/info/refs"));
    sandbox.edit("mist.toml", "'up'", &format!("'{}'", server.url));
    // The second round fetches the locked commit by its hash.
    for _ in 0..2 {
        sandbox.mist(&["fetch"]).exits(0);
        assert_eq!(sandbox.read("d/a.txt"), "one\n");
        std::fs::remove_dir_all(sandbox.path("d")).unwrap();
    }
}
