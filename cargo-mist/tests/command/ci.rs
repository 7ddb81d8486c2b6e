//! What a CI job needs: annotations, `--deny-warnings`, `--committed`, and paths that open.

use crate::support::{RunOutput, Sandbox, repository};

const GITHUB: &str = "--message-format=github";

/// A repository whose manifest is in `tools`, and renders `template` over the rows of `csv`.
fn tools(template: &str, csv: &str) -> Sandbox {
    Sandbox::with(&[
        (".git/HEAD", ""),
        ("tools/mist.toml", "[groups.g]\ntemplates = 'out.txt.jinja'\ndata = 'rows.csv'"),
        ("tools/out.txt.jinja", template),
        ("tools/rows.csv", csv),
    ])
}

/// Returns each workflow command of `run` without its message.
fn annotations(run: &RunOutput) -> Vec<&str> {
    let lines = run.stdout.lines().chain(run.stderr.lines());
    lines.filter_map(|line| line.trim_start().strip_prefix("::")?.split("::").next()).collect()
}

fn package(name: &str) -> String {
    format!("[package]\nname = '{name}'\nversion = '0.1.0'\nedition = '2021'\n")
}

#[test]
fn a_mistake_is_annotated_in_the_file_that_has_it() {
    for (template, expected) in [
        ("{{ fail('no', rows[1].id) }}", "tools/rows.csv,line=3,col=1"),
        ("{{ rows | index_by('id') | length }}", "tools/rows.csv,line=4,col=1"),
        ("\n{{ rows[0].nmae }}", "tools/out.txt.jinja,line=2,col=12"),
        ("{{ absent }}", "tools/out.txt.jinja,line=1,col=4"),
    ] {
        let sandbox = tools(template, "id,name\n1,a\n2,b\n1,c\n");
        let run = sandbox.mist_in("tools", &["generate", GITHUB]).exits(1);
        assert_eq!(annotations(&run), [&format!("error file={expected}"), "error"], "{run:?}");
    }
}

#[test]
fn users_text_starts_no_workflow_command() {
    let sandbox = tools(
        "{{ warn(rows[0].a) }}{{ rows[0].a }}\n{{ n }}\n",
        "a\n\"5%\n::debug::x\n##[error]y\"\n",
    );
    sandbox.mist_in("tools", &["generate", "-Dn=1"]).exits(0);
    let run = sandbox.mist_in("tools", &["generate", "--check", "-Dn=2", GITHUB]).exits(1);
    let expected = [
        "warning file=tools/out.txt.jinja,line=1,col=4",
        "error file=tools/generated/out.txt,line=4,col=1",
        "error",
    ];
    assert_eq!(annotations(&run), expected, "{run:?}");
    assert!(
        run.stdout.contains("::5%25%0A") && run.stdout.contains("\n ##%5Berror]y\n"),
        "{run:?}"
    );
}

#[test]
fn a_comma_in_a_path_does_not_end_its_property() {
    let sandbox = Sandbox::with(&[("mist.toml", "[groups.g]\ninline.g = ''\noutput = 'a,b'")]);
    let run = sandbox.mist(&["generate", "--check", GITHUB]).exits(1);
    assert_eq!(annotations(&run)[0], "error file=generated/a%2Cb,line=1,col=1");
}

#[test]
fn a_denied_warning_keeps_every_package_from_writing() {
    let manifest = "out-dir = 'out'\n[groups.g]\ntemplates = 'o.txt.jinja'";
    let sandbox =
        Sandbox::with(&[("Cargo.toml", "[workspace]\nmembers = ['a', 'b']\nresolver = '2'")]);
    for (name, template) in [("a", "fine"), ("b", "{{ warn('doubtful') }}")] {
        sandbox.write(&format!("{name}/Cargo.toml"), package(name));
        sandbox.write(&format!("{name}/src/lib.rs"), "");
        sandbox.write(&format!("{name}/mist.toml"), manifest);
        sandbox.write(&format!("{name}/o.txt.jinja"), template);
    }
    let run = sandbox.mist(&["generate", "--deny-warnings"]).exits(1).says("--> b/o.txt.jinja:1");
    assert_eq!(run.stderr.matches("warning: doubtful").count(), 1);
    assert!(!sandbox.path("a/out").exists() && !sandbox.path("b/out").exists());
    sandbox.mist(&["generate", "--deny-warnings", "-p", "a"]).exits(0);
    sandbox.mist(&["generate"]).exits(0);
    for command in
        [&["generate", "--check"][..], &["list"], &["render", "b/o.txt.jinja", "-o", "new"]]
    {
        sandbox.mist(&[command, &["--deny-warnings"]].concat()).exits(1).says("--deny-warnings");
    }
    assert!(!sandbox.path("new").exists());

    sandbox.write("a/out/o.txt", "edited");
    sandbox.mist(&["generate", "--deny-warnings", "-p", "a"]).exits(1).says("edited by hand");
    assert_eq!(sandbox.read("a/out/o.txt"), "edited");
}

#[test]
fn the_hook_and_the_manuals_line_pass_in_a_fresh_clone() {
    let groups = "[groups.built]\ninline.built = 'a'\noutput = 'a.rs'\n\
                  [groups.kept]\ninline.kept = 'b'\noutput = 'b.rs'\nout-dir = 'src'";
    let sandbox =
        Sandbox::with(&[("Cargo.toml", &package("p")), ("src/lib.rs", ""), ("mist.toml", groups)]);
    for (file, prefix) in
        [(".pre-commit-hooks.yaml", "entry: cargo mist "), ("docs/ci.md", "- run: cargo mist ")]
    {
        let text = std::fs::read_to_string(repository().join(file)).unwrap();
        let line = text.lines().find_map(|line| line.trim().strip_prefix(prefix)).unwrap();
        let arguments: Vec<&str> = line.split(' ').collect();
        sandbox
            .mist(&["generate", "--committed"])
            .exits(0)
            .says("Skipped built: it is not committed");
        assert!(!sandbox.path("target").exists());
        sandbox.mist(&arguments).exits(0);
        sandbox.mist(&["generate", "--check"]).exits(1);
        std::fs::remove_file(sandbox.path("src/b.rs")).unwrap();
        sandbox.mist(&arguments).exits(1);
    }
}

#[test]
fn text_has_paths_from_the_current_directory_and_json_from_the_manifest() {
    let sandbox = tools("{{ fail('no', rows[0].a) }}", "a\n1\n");
    let manifest = "--manifest-path=tools/mist.toml";
    sandbox
        .mist(&["generate", manifest])
        .says("--> tools/out.txt.jinja:1")
        .says("--> tools/rows.csv:2");
    sandbox.write("tools/sub/empty", "");
    let run = sandbox.mist_in("tools/sub", &["list", "-q", "--message-format=short"]);
    assert!(run.stderr.starts_with("../out.txt.jinja:1:"), "{run:?}");
    let messages = sandbox.mist(&["generate", manifest, "--message-format=json"]).json();
    let error = messages.iter().find(|message| message["reason"] == "diagnostic").unwrap();
    assert_eq!(error["location"]["file"], "out.txt.jinja");
    assert_eq!(error["manifest"].as_str().map(Into::into), Some(sandbox.path("tools/mist.toml")));
}

#[test]
fn a_mistake_that_groups_share_is_reported_once() {
    let group = |name: &str, row: usize| {
        format!(
            "[groups.{name}]\nlanguage = 'jinja'\ninline.{name} = '{{{{ m(rows[{row}]) }}}}'\noutput = '{name}'\n"
        )
    };
    let groups = [group("a", 0), group("b", 0), group("c", 1)].concat();
    for (top, body, count) in [
        ("", "{{ row * }}", 1),
        ("", "{{ absent }}", 1),
        ("let.x = 'rows | index_by(\"id\")'", "", 1),
        // Each row that a shared macro refuses is a mistake of its own.
        ("", "{{ fail('no', row) }}", 2),
    ] {
        let sandbox = Sandbox::with(&[
            ("mist.toml", &format!("prelude = 'p.jinja'\ndata = 'rows.csv'\n{top}\n{groups}")),
            ("p.jinja", &format!("{{% macro m(row) %}}{body}{{% endmacro %}}")),
            ("rows.csv", "id\n1\n1\n"),
        ]);
        let run = sandbox.mist(&["list", "-q", "--message-format=short"]).exits(1);
        assert_eq!(run.stderr.lines().count(), count, "{run:?}");
    }
}
