//! `cargo mist diff`

use crate::support::{BINARY, RunOutput, Sandbox};

const MANIFEST: &str = "[groups.g]\ntemplates = 'out.txt.jinja'\ndata = 'wares.csv'\n";
const TEMPLATE: &str = "{% for w in wares %}\n{{ w.name }} costs {{ w.cost }}\n{% endfor %}\n";
const COMMIT: &str = "git init -qb main && git add -A && git commit -qm message";
/// Prints the name and the checksum of every file, including those of git.
const CHECKSUMS: &str = "find . -type f -exec cksum {} + | sort";

fn wares() -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("mist.toml", MANIFEST),
        ("out.txt.jinja", TEMPLATE),
        ("wares.csv", "name,cost\nsaw,8\nrope,3\n"),
    ]);
    sandbox.shell(COMMIT).exits(0);
    sandbox
}

fn group(name: &str, text: &str, keys: &str) -> String {
    format!("[groups.{name}]\ninline.{name} = \"{text}\\n\"\noutput = '{name}.txt'\n{keys}\n")
}

#[test]
fn a_changed_row_is_shown_and_nothing_is_touched() {
    let sandbox = wares();
    sandbox.shell("git config core.splitIndex true && mkdir temp").exits(0);
    sandbox.edit("out.txt.jinja", "{{ w.name }}", "{{ w['name'] }}");
    assert_eq!(sandbox.mist(&["diff", "--exit-code"]).exits(0).stdout, "");

    sandbox.edit("wares.csv", "saw,8", "saw,9");
    let before = sandbox.shell(CHECKSUMS).stdout;
    assert_eq!(
        sandbox.shell("TMPDIR=$PWD/temp cargo-mist diff").exits(0).stdout,
        "--- a/generated/out.txt\n+++ b/generated/out.txt\n@@ -1,2 +1,2 @@\n\
         -saw costs 8\n+saw costs 9\n rope costs 3\n"
    );
    let stat = sandbox.mist(&["diff", "--stat", "--exit-code"]).exits(1).stdout;
    assert_eq!(stat, "generated/out.txt | changed +1 -1\n");
    let message = &sandbox.mist(&["diff", "--message-format=json"]).exits(0).json()[0];
    assert_eq!([&message["reason"], &message["status"]], ["diff", "changed"]);
    assert_eq!(sandbox.shell(CHECKSUMS).stdout, before);
    assert!(sandbox.file_names("temp").is_empty());
}

#[test]
fn groups_may_come_and_go_and_build_only_ones_are_named() {
    let region = "[groups.r]\ninline.r = 'one'\ninto = 'page.md'\n";
    let old = group("gone", "1", "") + &group("rust", "1", "") + region;
    let page = "<!-- mist:begin r -->\n<!-- mist:end r -->\n";
    let sandbox = Sandbox::with(&[("mist.toml", &old), ("page.md", page)]);
    sandbox.shell(COMMIT).exits(0);
    let new = group("new", "1", "") + &group("rust", "2", "build-only = true");
    sandbox.write("mist.toml", new + &region.replace("one", "two"));
    let run = sandbox.mist(&["diff", "--stat"]).exits(0).says("build-only group `rust`");
    assert_eq!(
        run.stdout,
        "generated/gone.txt | removed +0 -1\ngenerated/new.txt  | added   +1 -0\n\
         page.md (region r) | changed +1 -1\n"
    );
    assert_eq!(
        sandbox.mist(&["diff", "--group", "gone"]).exits(0).stdout,
        "--- a/generated/gone.txt\n+++ /dev/null\n@@ -1 +0,0 @@\n-1\n"
    );
    sandbox.mist(&["diff", "--group", "never"]).exits(1).says("has a group `never`");
}

#[test]
fn packages_and_features_are_selected_on_both_sides() {
    let package = |name: &str| format!("[package]\nname = '{name}'\nversion = '1.0.0'\n");
    let reader = group("g", "<$n$> <$env.CARGO_MANIFEST_DIR$>", "env = ['CARGO_MANIFEST_DIR']");
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", "[workspace]\nmembers = ['crates/*']\nresolver = '2'"),
        ("shared.toml", "n = 1"),
        ("crates/a/Cargo.toml", &package("a")),
        ("crates/a/src/lib.rs", ""),
        ("crates/a/mist.toml", &format!("data = '../../shared.toml'\n{reader}")),
        ("crates/b/Cargo.toml", &package("b")),
        ("crates/b/src/lib.rs", ""),
        ("crates/b/mist.toml", &group("g", "b", "out-dir = '../a/src'")),
    ]);
    sandbox.shell(COMMIT).exits(0);
    sandbox.mist(&["diff", "--exit-code"]).exits(0);

    sandbox.shell("mv crates/b crates/c && echo n = 2 > shared.toml").exits(0);
    let stat =
        |flags: &[&str]| sandbox.mist(&[&["diff", "--stat"], flags].concat()).exits(0).stdout;
    assert_eq!(stat(&[]), "crates/a/$OUT_DIR/g.txt | changed +1 -1\n");
    assert_eq!(stat(&["-p", "b"]), "");

    sandbox.write("crates/a/Cargo.toml", package("a") + "[features]\nnew = []");
    sandbox.write("crates/a/mist.toml", group("g", "", "required-features = ['new']"));
    assert!(stat(&["-p", "a"]).contains("removed"));
    assert!(stat(&["-p", "a", "-F", "new"]).contains("changed"));
    sandbox.shell("rm -r crates/c").exits(0);
    assert!(stat(&["--workspace"]).contains("crates/a/src/g.txt      | removed"));
}

#[test]
fn a_revision_without_a_manifest_has_no_outputs() {
    let sandbox = Sandbox::with(&[("README", "")]);
    sandbox.shell(COMMIT).exits(0);
    sandbox.write("tools/mist.toml", group("g", "text", ""));
    let run = sandbox.mist_in("tools", &["diff"]).exits(0);
    assert!(run.stdout.starts_with("--- /dev/null\n+++ b/tools/generated/g.txt\n"), "{run:?}");
}

#[test]
fn submodules_and_files_that_archives_omit_come_from_the_revision() {
    let sandbox = Sandbox::with(&[
        ("upstream/v.toml", "n = 1"),
        ("app/mist.toml", &group("g", "<$n$>", "data = 'sub/v.toml'")),
        ("app/.gitattributes", "* export-ignore"),
    ]);
    let add = "git -c protocol.file.allow=always submodule -q add ../upstream sub";
    sandbox
        .shell(&format!("cd upstream && {COMMIT} && cd ../app && git init -q && {add}"))
        .exits(0);
    sandbox.shell("cd app && git add -A && git commit -qm m && echo n = 2 > sub/v.toml").exits(0);
    assert!(sandbox.mist_in("app", &["diff"]).exits(0).stdout.ends_with("\n-1\n+2\n"));
}

#[test]
fn downloads_come_from_the_revisions_lock() {
    let sandbox = Sandbox::with(&[("upstream/v.toml", "n = 1"), ("app/.gitignore", "data")]);
    let manifest = format!(
        "[fetch.data]\ngit = {:?}\nfiles = ['v.toml']\n{}",
        sandbox.path("upstream"),
        group("g", "<$n$>", "data = 'data/v.toml'")
    );
    sandbox.write("app/mist.toml", manifest);
    sandbox.shell(&format!("cd upstream && {COMMIT} && cd ../app && {COMMIT}")).exits(0);
    sandbox.shell("cd app && cargo-mist fetch").exits(0);
    sandbox.mist_in("app", &["diff"]).exits(1).says("the revision does not pin `data`");
    sandbox.shell("cd app && git add -A && git commit -qm lock").exits(0);
    sandbox.mist_in("app", &["diff", "--offline", "--exit-code"]).exits(0).lacks("Fetched");

    sandbox.shell("cd upstream && echo n = 2 > v.toml && git commit -qam two").exits(0);
    sandbox.mist_in("app", &["fetch", "--update"]).exits(0);
    let before = sandbox.shell(CHECKSUMS).stdout;
    sandbox.mist_in("app", &["diff", "--offline"]).exits(1).says("--offline forbids");
    assert!(sandbox.mist_in("app", &["diff"]).exits(0).stdout.ends_with("\n-1\n+2\n"));
    assert_eq!(sandbox.shell(CHECKSUMS).stdout, before);
}

#[test]
fn an_error_names_its_side() {
    let sandbox = wares();
    sandbox.edit("out.txt.jinja", "endfor", "end");
    sandbox.mist(&["diff"]).exits(1).says("in the working tree");
    sandbox.shell("git commit -qam broken").exits(0);
    sandbox.write("out.txt.jinja", TEMPLATE);
    let run = sandbox.mist(&["diff"]).exits(1).says("as it is in `HEAD`");
    run.says("--> out.txt.jinja:3");
}

#[test]
fn what_git_cannot_compare_is_explained() {
    let sandbox = Sandbox::with(&[("mist.toml", "")]);
    sandbox
        .shell("GIT_CEILING_DIRECTORIES=${PWD%/*} cargo-mist diff")
        .says("not in a git checkout");
    sandbox.shell("git init -q && cargo-mist diff").exits(1).says("no commit yet");

    let sandbox = wares();
    for revision in ["nowhere", "HEAD:mist.toml", "HEAD..HEAD", "^HEAD", "--all", ""] {
        sandbox.mist(&["diff", "--", revision]).exits(1).says("git knows no revision");
    }
    RunOutput::of(sandbox.command(BINARY).arg("diff").env("PATH", sandbox.path("none")))
        .exits(1)
        .says("cannot run git");

    let edit = |row: &str| format!("echo {row} >> wares.csv && git commit -qam {row}");
    let branches = format!("git branch side && {} && git checkout -q side", edit("a,1"));
    sandbox.shell(&format!("{branches} && {}", edit("b,2"))).exits(0);
    sandbox.shell("git clone -q --depth 1 file://$PWD shallow").exits(0);
    sandbox.mist_in("shallow", &["diff"]).exits(0);
    sandbox.mist_in("shallow", &["diff", "HEAD~"]).exits(1).says("in this shallow clone");
    sandbox.shell("git merge main").exits(1);
    sandbox.mist(&["diff"]).exits(1).says("in the middle of a merge");
    sandbox.shell("git merge --abort && git cherry-pick main").exits(1);
    sandbox.mist(&["diff"]).exits(1).says("unresolved merge conflicts");
}
