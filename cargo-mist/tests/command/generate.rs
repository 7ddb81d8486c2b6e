//! `cargo mist generate` and `cargo mist list`

use crate::support::{BINARY, RunOutput, Sandbox};
use std::process::Stdio;

const TWO_GROUPS: &str = "[groups.a]\ninline.a = \"one\\n<$x$>\\n\"\noutput = 'a.txt'\nvalues.x = 'two'\n\
                          [groups.b]\ninline.b = 'B'\noutput = 'b.txt'\n";

fn project() -> Sandbox {
    Sandbox::with(&[("mist.toml", TWO_GROUPS)])
}

/// Creates a project with `count` outputs, whose text and directory depend on the value `v`.
fn many_files(count: usize) -> Sandbox {
    let manifest = "[groups.g]\ninline.g = '<$v$> <$n$> <$pad$>'\neach = 'n'\noutput = 'd<$v$>/<$n$>'\ndata = ['n.json']\n\
                    [groups.h]\ninline.h = '<$v$> <$n$> <$pad$>'\neach = 'n'\noutput = '<$n$>'\ndata = ['n.json']";
    let data = serde_json::json!({"n": (0..count / 2).collect::<Vec<_>>(), "pad": "x".repeat(500)});
    Sandbox::with(&[("mist.toml", manifest), ("n.json", &data.to_string())])
}

/// Asserts that the output directory holds exactly what [`many_files`] generates for `version`.
#[track_caller]
fn assert_complete(sandbox: &Sandbox, count: usize, version: &str) {
    sandbox.mist(&["generate", "--check", "-D", &format!("v={version}")]).exits(0);
    let others: Vec<String> = sandbox
        .file_names("generated")
        .into_iter()
        .filter(|name| name.parse::<u32>().is_err())
        .collect();
    assert_eq!(others, [".mist-generated".to_owned(), format!("d{version}")]);
    assert_eq!(sandbox.file_names(&format!("generated/d{version}")).len(), count / 2);
}

#[test]
fn a_manifest_outside_a_package_needs_no_cargo() {
    let sandbox = project();
    RunOutput::of(sandbox.command(BINARY).arg("generate").env("PATH", "").env_remove("CARGO"))
        .exits(0);
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "a.txt", "b.txt"]);
}

#[test]
fn definitions_win_also_over_dotted_keys() {
    let manifest = "[groups.g]\ninline.g = '<$a.b$> <$l.k : join(,)$> <$e$>'\ndata = ['d.values']\noutput = 'o'";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("d.values", "a.b = file")]);
    sandbox
        .mist(&[
            "generate",
            "-Da.b=line",
            "-Dl[1].k=y",
            "-D",
            "l[0].k=x",
            "-De=1=2",
            "--out-dir",
            "x",
        ])
        .exits(0);
    assert_eq!(sandbox.read("x/o"), "line x,y 1=2");
}

#[test]
fn a_usage_error_exits_with_2() {
    for call in [
        &["generate", "-D", "x"][..],
        &["generate", "-Dl[x]=1"],
        &["generate", "--check", "--force"],
        &["nope"],
        &[],
    ] {
        project().mist(call).exits(2);
    }
    project().mist(&["generate", "aa"]).exits(1).says("did you mean `a`?");
    Sandbox::with(&[]).mist(&["generate"]).exits(1).says("there is no Cargo.toml or mist.toml");
}

#[test]
fn a_foreign_file_is_overwritten_only_by_force() {
    let sandbox = project();
    sandbox.write("generated/b.txt", "mine");
    sandbox.mist(&["generate"]).exits(1).says("--force");
    assert_eq!(
        (sandbox.file_names("generated").len(), sandbox.read("generated/b.txt")),
        (1, "mine".to_owned())
    );
    sandbox.mist(&["generate", "--force"]).exits(0);
    assert_eq!(sandbox.read("generated/b.txt"), "B");
}

#[test]
fn naming_a_group_leaves_the_others_alone() {
    let sandbox = project();
    sandbox.mist(&["generate"]).exits(0);
    sandbox.edit("mist.toml", ".txt", ".rs");
    sandbox.mist(&["generate", "a"]).exits(0);
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "a.rs", "b.txt"]);
    sandbox.edit("mist.toml", "a.rs", "b.txt");
    sandbox.mist(&["generate", "a"]).exits(1).says("belongs to the group `b`");
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "b.rs", "b.txt"]);
}

#[test]
fn check_shows_a_diff_and_writes_nothing() {
    let sandbox = project();
    sandbox.mist(&["generate", "--check"]).exits(1);
    assert_eq!(sandbox.file_names(""), ["mist.toml"]);
    sandbox.mist(&["generate"]).exits(0);
    for name in ["generated/a.txt", "generated/.mist-generated"] {
        sandbox.edit(name, "\n", "\r\n");
    }
    sandbox.mist(&["generate", "--check"]).exits(0);
    sandbox.edit("mist.toml", "b.txt", "c.txt");
    let diff = sandbox
        .mist(&["generate", "--check", "-Dx=2"])
        .exits(1)
        .says("3 of 3")
        .stdout
        .replace('\\', "/");
    let stale = "--- generated/a.txt\t(stale)\n+++ generated/a.txt\t(generated)\n@@ -1,2 +1,2 @@\n one\n-two\n+2\n";
    assert!(
        diff.starts_with(stale)
            && diff.contains("c.txt\t(missing)")
            && diff.contains("b.txt\t(left over)"),
        "{diff}"
    );
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "a.txt", "b.txt"]);
}

#[test]
fn quiet_verbose_and_colour_follow_cargo() {
    let sandbox = project();
    assert_eq!(sandbox.mist(&["-q", "generate"]).exits(0).stderr, "");
    sandbox
        .mist(&["generate"])
        .lacks("Unchanged")
        .lacks("\x1b")
        .says("    Finished 0 written, 2 unchanged");
    sandbox.mist(&["generate", "-v", "--color", "always"]).says("Unchanged").says("\x1b[");
    RunOutput::of(
        sandbox.command(BINARY).arg("generate").env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1"),
    )
    .lacks("\x1b");
}

#[test]
fn json_messages_carry_locations_and_files() {
    let sandbox = project();
    let messages = sandbox.mist(&["generate", "b", "--message-format", "json"]).exits(0).json();
    let reasons: Vec<&str> =
        messages.iter().map(|message| message["reason"].as_str().unwrap()).collect();
    assert_eq!(
        (reasons, &messages[1]["status"]),
        (vec!["evaluated", "file", "finished"], &"created".into())
    );
    sandbox.edit("mist.toml", "'B'", "'$>'");
    let messages = sandbox.mist(&["generate", "b", "--message-format=json"]).exits(1).json();
    assert_eq!(
        messages[1]["location"],
        serde_json::json!({"file": "mist.toml", "line": 6, "column": 13, "end_line": 6, "end_column": 15})
    );
    assert_eq!(messages.last().unwrap()["success"], false);
}

#[test]
fn list_shows_languages_inputs_and_outputs() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 'g.tpl'\noutput = 'o'\nenv = ['E']"),
        ("g.tpl", ""),
    ]);
    let listed = sandbox.mist(&["list"]).exits(0).stdout.replace('\\', "/");
    assert_eq!(listed, "g (mist)\n  input  g.tpl\n  output generated/o\n  env    E\n");
    assert_eq!(sandbox.mist(&["list", "--message-format=json"]).json()[0]["language"], "mist");
    assert_eq!(sandbox.file_names(""), ["g.tpl", "mist.toml"]);
}

#[test]
fn concurrent_runs_do_not_corrupt_the_output_directory() {
    let sandbox = many_files(200);
    let start = |version| {
        sandbox
            .command(BINARY)
            .args(["generate", "-q", "-D", &format!("v={version}")])
            .spawn()
            .unwrap()
    };
    for mut child in [1, 2, 3, 4, 5, 6].map(start) {
        assert!(child.wait().unwrap().success());
    }
    assert_complete(&sandbox, 200, &sandbox.read("generated/0")[..1]);
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let sandbox = many_files(1000);
    let mut random = fastrand::Rng::with_seed(8);
    sandbox.mist(&["generate", "-Dv=0"]).exits(0);
    let is_staging =
        || sandbox.file_names("generated").iter().any(|name| name.starts_with(".mist-tmp"));
    let mut interrupted = 0;
    for round in 1..=8 {
        let mut child = sandbox
            .command(BINARY)
            .args(["generate", "-Dv=new"])
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        // Half the kills come during staging, and half once the renames have begun.
        let has_begun = || {
            if round % 2 == 0 {
                is_staging()
            } else {
                sandbox.file_names("generated/dnew").len() > 1
            }
        };
        while !has_begun() && child.try_wait().unwrap().is_none() {}
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..15_000)));
        child.kill().unwrap();
        child.wait().unwrap();
        interrupted += usize::from(is_staging());
        for n in 0..500 {
            let complete_text = |version: &str| format!("{version} {n} {}", "x".repeat(500));
            assert!(
                [complete_text("new"), complete_text(&(round - 1).to_string())]
                    .contains(&sandbox.read(&format!("generated/{n}")))
            );
        }
        sandbox.mist(&["generate", &format!("-Dv={round}")]).exits(0);
        assert_complete(&sandbox, 1000, &round.to_string());
    }
    assert!(interrupted > 0, "no kill came in time");
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_changes_nothing() {
    let sandbox = project();
    sandbox.mist(&["generate"]).exits(0);
    // A limit on the file size makes a write fail as a full disk would.
    let script =
        format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" generate -Dx={}", "x".repeat(5000));
    RunOutput::of(sandbox.command("sh").args(["-c", &script, BINARY]))
        .exits(1)
        .says("cannot write")
        .says("a.txt");
    assert_eq!(sandbox.file_names("generated"), [".mist-generated", "a.txt", "b.txt"]);
    assert_eq!(sandbox.read("generated/a.txt"), "one\ntwo\n");
    sandbox.mist(&["generate", "--out-dir", "mist.toml/sub"]).exits(1).says("cannot write to");
}

#[test]
fn a_named_group_cannot_take_the_output_of_a_group_that_is_left_out() {
    let manifest = |a: &str, b: &str| {
        format!(
            "[groups.a]\ninline.a = 'A'\noutput = '{a}'\n[groups.b]\ninline.b = 'B'\noutput = '{b}'"
        )
    };
    let sandbox = Sandbox::with(&[("mist.toml", &manifest("x", "y"))]);
    sandbox.mist(&["generate"]).exits(0);
    sandbox.write("mist.toml", manifest("y", "x"));
    sandbox.mist(&["generate", "a"]).exits(1).says("belongs to the group `b`");
    assert_eq!(sandbox.read("generated/y"), "B");
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read("generated/y"), "A");
}

#[test]
fn source_date_epoch_gives_cpp2any_its_date() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 'g.c2a'\noutput = 'o'"),
        ("g.c2a", "$DATE"),
    ]);
    let generate = |seconds| {
        RunOutput::of(sandbox.command(BINARY).arg("generate").env("SOURCE_DATE_EPOCH", seconds))
    };
    generate("86400").exits(0).lacks("warning");
    assert_eq!(sandbox.read("generated/o"), "1970-01-02");
    generate("yesterday").exits(1).says("g.c2a:1:").says("seconds since 1970");
    generate("").exits(0).says("not reproducible");
}

#[test]
fn outputs_that_differ_only_in_unicode_normalisation_are_reported() {
    let manifest = "[groups.g]\ninline.g = ''\nvalues.n = ['\u{e9}', 'e\u{301}']\neach = 'n'\noutput = '<$n$>'";
    let run = Sandbox::with(&[("mist.toml", manifest)]).mist(&["generate"]);
    run.exits(i32::from(cfg!(target_os = "macos"))).says("Unicode normalisation");
}
