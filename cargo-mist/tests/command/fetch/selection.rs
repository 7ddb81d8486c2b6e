//! `{{ name }}`, `exclude` and `rename`, which say what a fetch brings and where it goes.

use super::server::TestServer;
use crate::support::Sandbox;

/// Serves an archive with the files `names`, each of which holds its own name.
fn serve_archive(server: &TestServer, path: &str, names: &[&str]) {
    let mut tar =
        tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast()));
    for name in names {
        let mut header = tar::Header::new_gnu();
        header.set_size(name.len() as u64);
        tar.append_data(&mut header, name, name.as_bytes()).unwrap();
    }
    server.serve(path, tar.into_inner().unwrap().finish().unwrap());
}

fn table(server: &TestServer, keys: &str) -> String {
    format!("[fetch.d]\narchive = '{}all.tgz'\nfiles = '**/*.txt'\n{keys}\n", server.url)
}

#[test]
fn a_value_stands_in_every_key_and_the_lock_holds_the_result() {
    let server = TestServer::start();
    serve_archive(&server, "1.10.tgz", &["tz-1.10/a.txt", "tz-1.10/b.txt"]);
    let manifest = format!(
        "[fetch.d]\narchive = '{}{}",
        server.url,
        "{{ tz.version }}.tgz'\nfiles = '{{top}}-{{ tz.version }}/*'\nexclude = '{{ top }}*/b.txt'\n\
         rename.'tz-{{ tz.version }}/a.txt' = 'a.txt'\n[values]\ntop = 'tz'\ntz.version = '1.10'\n"
    );
    let sandbox = Sandbox::with(&[("mist.toml", &manifest)]);
    sandbox.mist(&["fetch"]).exits(0).lacks("warning");
    sandbox.mist(&["fetch", "--frozen"]).exits(0);
    assert_eq!(sandbox.file_names("d"), [".mist-fetched", "a.txt"]);
    assert!(sandbox.read("mist.lock").contains("/1.10.tgz"));
    for (wrong, words) in
        [("{{tpo}}", "has no `tpo`"), ("{{tz}}", "`tz` is a table"), ("{{ top", "has no")]
    {
        sandbox.write("mist.toml", manifest.replace("{{top}}", wrong));
        sandbox.mist(&["fetch"]).exits(1).says(words).says("mist.toml:3:9");
    }
}

#[test]
fn a_change_of_exclude_or_rename_keeps_the_pins() {
    let server = TestServer::start();
    serve_archive(&server, "all.tgz", &["a.txt", "b.txt"]);
    let sandbox = Sandbox::with(&[]);
    let fetch = |keys: &str| {
        sandbox.write("mist.toml", table(&server, keys));
        sandbox.mist(&["fetch"])
    };
    fetch("exclude = 'b*'").exits(0);
    assert_eq!(sandbox.file_names("d"), [".mist-fetched", "a.txt"]);
    fetch("").exits(0);
    fetch("rename = { 'a.txt' = 'b.txt', 'b.txt' = 'a.txt' }").exits(0);
    assert_eq!([sandbox.read("d/a.txt"), sandbox.read("d/b.txt")], ["b.txt", "a.txt"]);
    fetch("exclude = 'a*'\nrename.'b.txt' = 'sub/c'").exits(0);
    assert_eq!(sandbox.file_names("d"), [".mist-fetched", "sub"]);
    serve_archive(&server, "all.tgz", &["a.txt", "b.txt", "new.txt"]);
    fetch("").exits(1).says("`new.txt` has appeared");
}

#[test]
fn a_wrong_rename_changes_nothing() {
    let server = TestServer::start();
    serve_archive(&server, "all.tgz", &["a.txt", "b.txt", "c.csv"]);
    for (keys, words) in [
        ("rename.'c.csv' = 'c'", "is not fetched"),
        ("exclude = 'a*'\nrename.'a.txt' = 'c'", "is not fetched"),
        ("rename.'a.txt' = 'b.txt'", "would both be `b.txt`"),
        ("rename.'a.txt' = 'B.txt'", "one file on Windows"),
        ("rename.'a.txt' = 'b.txt/a'", "needs a directory"),
        ("rename = { 'a.txt' = 'c', 'b.txt' = 'c' }", "are renamed to `c`"),
        ("rename.'a.txt' = '../a'", "must be a relative path"),
        ("rename.'a.txt' = '.mist-fetched'", "reserved"),
        ("rename.a.txt = 'c'", "in quotes"),
    ] {
        let sandbox = Sandbox::with(&[("mist.toml", &table(&server, keys))]);
        sandbox.mist(&["fetch"]).exits(1).says(words).says("mist.toml:");
        assert_eq!(sandbox.file_names(""), ["mist.toml"]);
    }
}

#[test]
fn a_data_glob_may_exclude_the_groups_own_output() {
    let manifest = "[groups.g]\nlanguage = 'jinja'\ninline.g = '{{ f | join(\" \", attribute=\"stem\") }}'\n\
        out-dir = 'src'\noutput = 'all.txt'\n\
        data = { path = './src/**/*.txt', exclude = ['src/all.txt', '**/_*'], as = 'f', format = 'files' }";
    let sandbox =
        Sandbox::with(&[("mist.toml", manifest), ("src/a.txt", ""), ("src/x/_b.txt", "")]);
    sandbox.mist(&["generate"]).exits(0);
    sandbox.mist(&["generate", "--check"]).exits(0);
    assert_eq!(sandbox.read("src/all.txt"), "a");
    sandbox.edit("mist.toml", "**/*.txt", "a.txt");
    sandbox.mist(&["generate"]).exits(1).says("`exclude` needs a `path` that is a glob");
}

#[test]
fn the_members_of_a_workspace_share_one_download_of_an_archive() {
    let server = TestServer::start();
    serve_archive(&server, "all.tgz", &["a.txt", "b.txt"]);
    for command in ["fetch", "generate"] {
        let sandbox =
            Sandbox::with(&[("Cargo.toml", "[workspace]\nmembers = ['a', 'b']\nresolver = '2'")]);
        for name in ["a", "b"] {
            let group = "[groups.g]\ninline.g = ''\noutput = 'o'";
            sandbox.write(
                &format!("{name}/Cargo.toml"),
                format!("[package]\nname = '{name}'\nedition = '2021'"),
            );
            sandbox.write(&format!("{name}/src/lib.rs"), "");
            sandbox.write(
                &format!("{name}/mist.toml"),
                table(&server, &format!("exclude = '{name}*'\n{group}")),
            );
        }
        sandbox.mist(&[command, "--workspace"]).exits(0);
        assert_eq!([sandbox.read("a/d/b.txt"), sandbox.read("b/d/a.txt")], ["b.txt", "a.txt"]);
        assert_eq!(server.take_requests(), ["all.tgz"]);
    }
}
