//! The key `formatter`, and rustfmt for regions and for outputs in other packages.

use crate::support::Sandbox;

#[test]
fn a_formatter_gets_each_text_and_its_path() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\nvalues.n = ['a', '-b']\neach = 'n'\noutput = '<$n$>.c'\nheader = true\nformatter = ['sh', 'tidy', '{path}']";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("tidy", "echo \"$1\"; tr a-z A-Z")]);
    sandbox.mist(&["generate"]).exits(0);
    let formatted = sandbox.read("generated/-b.c");
    assert!(
        formatted.starts_with("./-b.c\n// CODE GENERATED") && formatted.ends_with("-B"),
        "{formatted}"
    );
    for (script, words) in [
        ("echo half; exit 9", "cannot format `a.c`"),
        ("cat >/dev/null", "printed nothing"),
        ("echo old", "did not read its standard input"),
        ("cat; printf '\\377'", "invalid UTF-8"),
    ] {
        sandbox.write("tidy", script);
        sandbox.mist(&["generate"]).exits(1).says(words);
        assert_eq!(sandbox.read("generated/-b.c"), formatted);
    }
}

#[test]
fn rustfmt_follows_the_package_that_gets_the_file() {
    let sandbox = Sandbox::with(&[
        (
            "xtask/mist.toml",
            "[groups.g]\ninline.g = 'fn gen(){a();}'\noutput = 'g.rs'\nrustfmt = true",
        ),
        ("old/Cargo.toml", "[package]\nname = 'old'\nedition = '2021'"),
        ("old/rustfmt.toml", "hard_tabs = true"),
    ]);
    sandbox.mist_in("xtask", &["generate", "--out-dir", "../old/src"]).exits(0);
    assert_eq!(sandbox.read("old/src/g.rs"), "fn gen() {\n\ta();\n}\n");
}

#[test]
fn another_packages_settings_are_inputs_unless_they_are_generated() {
    let manifest = "out-dir = '../lib'\n[groups.g]\ninline.g = 'fn f(){}'\noutput = 'src/g.rs'\nrustfmt = true\n";
    let sandbox = Sandbox::with(&[
        ("xtask/mist.toml", manifest),
        ("lib/Cargo.toml", "[package]\nname = 'lib'"),
        ("lib/rustfmt.toml", "hard_tabs = true"),
    ]);
    let inputs = || {
        let arguments = ["generate", "--manifest-path=xtask/mist.toml", "--depfile=inputs.d"];
        sandbox.mist(&arguments).exits(0);
        sandbox.read("inputs.d")
    };
    inputs();
    assert!(inputs().contains("rustfmt.toml"));

    std::fs::remove_file(sandbox.path("lib/rustfmt.toml")).unwrap();
    let settings = "[groups.s]\ninline.s = 'hard_tabs = true'\noutput = 'rustfmt.toml'";
    sandbox.write("xtask/mist.toml", format!("{manifest}{settings}"));
    inputs();
    let depfile = inputs();
    let (_, prerequisites) = depfile.split_once(": ").unwrap();
    assert!(!prerequisites.contains("rustfmt.toml"), "{depfile}");
}

#[test]
fn a_region_is_formatted_in_the_context_of_its_file() {
    let host = |inside: &str| {
        format!(
            "fn  f(n:u8){{\r\n    match n {{\r\n        // mist:begin g\r\n{inside}        // mist:end g\r\n_=>{{}}}}}}\r\n"
        )
    };
    let manifest = "[groups.g]\ninline.g = '1=>a(1,2),'\ninto = 'a.rs'\nrustfmt = true";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("a.rs", &host(""))]);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read("a.rs"), host("        1 => a(1, 2),\r\n"));
}

#[test]
fn an_end_marker_after_a_list_element_is_refused() {
    for (code, status) in [
        ("443,", 1),
        ("(1, \")\"),", 1),
        ("')', r#\"]\"#, &'a x,", 1),
        ("],", 0),
        ("x;", 0),
        ("", 0),
    ] {
        let host = format!("// mist:begin g\n    {code} // mist:end g\n");
        let sandbox = Sandbox::with(&[
            ("mist.toml", "[groups.g]\ninline.g = '1,'\ninto = 'a.rs'"),
            ("a.rs", &host),
        ]);
        let run = sandbox.mist(&["generate"]).exits(status);
        assert_eq!(run.stderr.contains("#[rustfmt::skip]"), status == 1, "{code}");
    }
}

#[test]
fn a_header_follows_what_must_come_first() {
    for (name, first) in [
        ("a.md", "---\ntitle: T\n---\n"),
        ("Dockerfile", "# syntax=docker/dockerfile:1\n# escape=`\n"),
        ("a.css", "@charset \"UTF-8\";\n"),
        ("a.py", "#!/bin/python\n# -*- coding: utf-8 -*-\n"),
        ("a.yaml", ""),
    ] {
        let manifest = format!(
            "header = true\n[groups.g]\ninline.g = {:?}\noutput = '{name}'",
            format!("{first}---\nx\n---\n")
        );
        let sandbox = Sandbox::with(&[("mist.toml", &manifest)]);
        sandbox.mist(&["generate"]).exits(0);
        let text = sandbox.read(&format!("generated/{name}"));
        assert!(
            text.strip_prefix(first).unwrap().lines().next().unwrap().contains("@generated"),
            "{text}"
        );
    }
}

#[test]
fn a_formatter_may_read_its_input_in_part_or_by_name() {
    let manifest = "[groups.g]\nlanguage = 'jinja'\ninline.g = '{{ \"ab\" * 200000 }}'\noutput = 'o'\nformatter = ['sh', 'f']";
    let sandbox = Sandbox::with(&[("mist.toml", manifest)]);
    for (script, length) in [("head -c 3", 3), ("cat /dev/stdin", 400_000)] {
        sandbox.write("f", script);
        sandbox.mist(&["generate"]).exits(0);
        assert_eq!(sandbox.read("generated/o").len(), length);
    }
    sandbox.write("f", "cat generated/o");
    sandbox.mist(&["generate", "--check"]).exits(1).says("did not read its standard input");
}

#[test]
fn a_file_that_an_option_names_is_an_input_unless_it_is_the_output() {
    let manifest = "out-dir = '.'\n[groups.g]\ninline.g = 'a'\noutput = 'o.c'\n\
        formatter = ['sh', '-c', 'cat', '--file=one', '-ftwo', '@three', '--style=file:four', '--name=o.c']";
    let names = ["one", "two", "three", "four"];
    let sandbox = Sandbox::with(&names.map(|name| (name, "")));
    sandbox.write("mist.toml", manifest);
    for _ in 0..2 {
        sandbox.mist(&["generate", "--depfile=mist.d"]).exits(0);
    }
    let depfile = sandbox.read("mist.d");
    assert!(names.iter().all(|name| depfile.contains(&format!("{name}:"))), "{depfile}");
}

#[test]
fn a_warning_about_rustfmts_settings_is_shown_once() {
    let group = |name| {
        format!(
            "[groups.{name}]\ninline.{name} = 'fn f(){{}}'\noutput = '{name}.rs'\nrustfmt = true\n"
        )
    };
    let sandbox = Sandbox::with(&[
        ("mist.toml", &(group("a") + &group("b"))),
        ("rustfmt.toml", "hard_tabs = true\nno_such_key = 1\n"),
    ]);
    let run = sandbox.mist(&["generate"]).exits(0).says("rustfmt.toml:2:1");
    assert_eq!(run.stderr.matches("warning: rustfmt: ").count(), 1, "{}", run.stderr);
}
