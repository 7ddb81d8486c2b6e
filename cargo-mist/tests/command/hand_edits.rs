//! How mist detects hand edits of its outputs, and where it keeps its history and the backups.

use crate::support::Sandbox;
use std::os::unix::fs::PermissionsExt;

const MANIFEST: &str = "[groups.g]\ninline.g = \"<$v$>\\n\"\nvalues.v = 0\noutput = 'o'\n";

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    sandbox.path(name).metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn the_legacy_history_is_read_and_moved_only_if_it_breaks_cargo() {
    for (members, is_moved) in [("crates/*", true), ("crates/a", false)] {
        let sandbox = Sandbox::with(&[
            ("Cargo.toml", &format!("[workspace]\nmembers = ['{members}']")),
            ("crates/a/Cargo.toml", "[package]\nname = 'a'"),
            ("crates/a/src/lib.rs", ""),
            ("crates/list", "mist:begin g\n- engine\nmist:end g\n"),
            ("mist.toml", "[groups.g]\ninline.g = 'new'\ninto = 'crates/list'"),
            // These are the history and the backup as release 5101ad5 wrote them.
            ("crates/.mist-local/.gitignore", "*\n"),
            ("crates/.mist-local/.written", "f62b617a5398360a f62b617a5398360a list\tg\n"),
            ("crates/.mist-local/kept-1/list", "by hand"),
        ]);
        let run = sandbox.mist(&["generate"]).exits(0).lacks("edited");
        assert_eq!(sandbox.path("crates/.mist-local").exists(), !is_moved);
        assert_eq!(
            sandbox.read(if is_moved {
                run.backup_paths()[0]
            } else {
                "crates/.mist-local/kept-1/list"
            }),
            "by hand"
        );
        sandbox.cargo(&["metadata", "--no-deps"]).exits(0);
    }
}

#[test]
fn an_output_and_its_backup_keep_their_permissions() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
    sandbox.shell("git init -q && cargo-mist generate && chmod 700 generated/o && echo mine > generated/o").exits(0);
    let run = sandbox.mist(&["generate"]).exits(0);
    assert!(run.backup_paths()[0].starts_with(".git/mist/"));
    assert_eq!([mode(&sandbox, "generated/o"), mode(&sandbox, run.backup_paths()[0])], [0o700; 2]);
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "o"]);
}

#[test]
fn a_save_during_a_run_is_kept() {
    // mist asks git for the committed text after it has read the edited file, and before it writes.
    // So git's smudge filter can act as an editor that saves at that moment.
    let script = "cat; if [ -e armed ]; then rm armed; echo late >> generated/o; fi";
    let sandbox = Sandbox::with(&[
        ("mist.toml", MANIFEST),
        ("smudge", script),
        (".gitattributes", "o filter=save"),
    ]);
    sandbox.shell("git init -q && git config filter.save.smudge 'sh smudge' && cargo-mist generate && git add . && git -c user.name=a -c user.email=a@example.invalid commit -qm a").exits(0);
    sandbox.shell("echo early > generated/o && touch armed").exits(0);
    assert_eq!(
        sandbox.read(sandbox.mist(&["generate"]).exits(0).backup_paths()[0]),
        "early\nlate\n"
    );
}

#[test]
fn the_formatter_runs_once_although_an_edit_is_traced() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", &format!("{MANIFEST}formatter = ['sh', 'f']")),
        ("f", "cat; echo ran >> calls"),
    ]);
    sandbox.shell("cargo-mist generate && echo mine > generated/o && rm calls").exits(0);
    let run = sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read(run.backup_paths()[0]), "mine\n");
    assert_eq!(sandbox.read("calls"), "ran\n");
}

#[test]
fn what_git_checks_out_through_a_filter_or_in_a_submodule_is_no_edit() {
    let filter = "git config filter.p.clean base64 && git config filter.p.smudge 'base64 -d' && echo 'o filter=p' > .gitattributes";
    for setup in [filter, "cd generated && git init -q"] {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
        sandbox.shell(&format!("git init -q && cargo-mist generate && rm -r .git/mist && {setup} && git add -A && git commit -qm m")).exits(0);
        sandbox.mist(&["generate", "-Dv=1"]).exits(0).lacks("warning");
    }
}

#[test]
fn the_files_format_warns_of_a_submodule_that_is_not_checked_out() {
    let manifest =
        format!("{MANIFEST}data = [{{ path = 'tests/**/*.txt', as = 'f', format = 'files' }}]");
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest),
        (".gitmodules", "[submodule \"s\"]\n\tpath = tests/suite\n"),
    ]);
    std::fs::create_dir_all(sandbox.path("tests/suite")).unwrap();
    sandbox.mist(&["generate"]).exits(0).says("`tests/suite` is a submodule");
    sandbox.write("tests/suite/.git", "");
    sandbox.mist(&["generate"]).exits(0).lacks("warning");
}

#[test]
fn an_edit_is_kept_even_without_a_home() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
    let run = sandbox.shell("unset HOME XDG_STATE_HOME; cargo-mist generate && echo mine > generated/o && cargo-mist generate").exits(0);
    assert_eq!(sandbox.read(run.backup_paths()[0]), "mine\n");
}

#[test]
fn an_up_to_date_file_counts_as_generated_only_if_it_is_in_the_generated_list() {
    for (setup, backups) in
        [("cargo-mist generate", 0), ("mkdir generated && echo 0 > generated/o", 1)]
    {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
        sandbox.shell(&format!("export XDG_STATE_HOME=$PWD/elsewhere; {setup}")).exits(0);
        sandbox.shell("cargo-mist generate && cargo-mist generate").exits(0);
        assert_eq!(
            sandbox.mist(&["generate", "-Dv=1"]).exits(0).backup_paths().len(),
            backups,
            "{setup}"
        );
    }
}
