//! `cargo mist generate --depfile`, with Make and Ninja.

#![cfg(unix)]

use crate::support::{RunOutput, Sandbox};
use std::fs;

const MANIFEST: &str =
    "[groups.g]\ninline.g = '<$n : join()$>'\ndata = ['my data/*.toml']\noutput = 'the list.txt'";
const MAKEFILE: &str = "out/the\\ list.txt:\n\tcargo mist generate --out-dir out --depfile out.d\n\ttouch \"$@\"\n-include out.d\n";

#[test]
fn make_reruns_exactly_when_an_input_changes() {
    let awkward_path = "my data/b #$x:%[1]*.toml";
    let sandbox = Sandbox::with(&[
        ("mist.toml", MANIFEST),
        ("Makefile", MAKEFILE),
        ("my data/a.toml", "n = [1]"),
        (awkward_path, "n = [2]"),
    ]);
    let make = |expected: &str| {
        RunOutput::of(&mut sandbox.command("make")).exits(0).says("Finished");
        assert_eq!(sandbox.read("out/the list.txt"), expected);
        RunOutput::of(sandbox.command("make").arg("--question")).exits(0);
        // The next edit must get a later modification time than this run, even on a coarse clock.
        std::thread::sleep(std::time::Duration::from_millis(30));
    };
    make("12");
    sandbox.write(awkward_path, "n = [3]");
    make("13");
    sandbox.write("my data/c.toml", "n = [4]");
    make("134");
    fs::remove_file(sandbox.path(awkward_path)).unwrap();
    make("14");
}

#[test]
fn a_name_that_make_would_run_is_refused() {
    for name in ["my data/a;touch x.toml", "my data/a\n\ttouch x.toml", "my data/a=b.toml"] {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), (name, "n = [1]")]);
        sandbox.mist(&["generate", "--depfile", "out.d"]).exits(1).says("a depfile cannot name");
        assert_eq!(sandbox.file_names(""), ["mist.toml", "my data"]);
    }
}

#[test]
fn the_depfile_never_replaces_an_input_or_an_output() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), ("my data/a.toml", "n = [1]")]);
    for path in [
        "mist.toml",
        "my data/new.toml",
        "x/../generated/the list.txt",
        "generated/.mist-generated",
    ] {
        sandbox.mist(&["generate", "--depfile", path]).exits(1).says("would replace");
    }
    assert_eq!(sandbox.read("mist.toml"), MANIFEST);
    assert_eq!(sandbox.file_names(""), ["mist.toml", "my data"]);
}

#[test]
#[ignore = "it needs Ninja; .ci/run installs that"]
fn ninja_settles_and_follows_odd_inputs_with_two_outputs() {
    let rule = "rule m\n  command = cargo mist generate --out-dir out --depfile out.d\n  depfile = out.d\n  \
                deps = gcc\n  restat = 1\nbuild out/the$ list.txt out/two: m\n";
    let manifest = format!("{MANIFEST}\n[groups.two]\ninline.two = ''\noutput = 'two'");
    let awkward_path = "my data/100%[1].toml";
    let sandbox = Sandbox::with(&[("mist.toml", &manifest), ("build.ninja", rule)]);
    for number in ["1", "2"] {
        sandbox.write(awkward_path, format!("n = [{number}]"));
        RunOutput::of(&mut sandbox.command("ninja")).exits(0);
        assert_eq!(sandbox.read("out/the list.txt"), number);
        assert!(RunOutput::of(&mut sandbox.command("ninja")).stdout.contains("no work to do"));
        std::thread::sleep(std::time::Duration::from_millis(30));
    }
}

#[test]
fn a_stamp_can_be_the_target_and_inputs_are_relative() {
    let sandbox =
        Sandbox::with(&[("mist.toml", MANIFEST), ("my data/a.toml", "n = [1]"), ("build/x", "")]);
    sandbox
        .mist_in(
            "build",
            &["generate", "--out-dir=out", "--depfile=d", "--depfile-target=out/stamp"],
        )
        .exits(0);
    assert!(sandbox.read("build/d").starts_with("out/stamp: \\\n  ../mist.toml \\\n"));
}

#[test]
fn a_directory_in_which_an_include_may_appear_is_an_input() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 't/o.jinja'\nsearch-path = 'extra'"),
        ("t/o.jinja", "{% include 'local/part.jinja' ignore missing %}"),
        ("extra/local/other.txt", ""),
    ]);
    sandbox.mist(&["generate", "--out-dir", "out", "--depfile", "out.d"]).exits(0);
    let depfile = sandbox.read("out.d");
    assert!(depfile.contains("\nextra/local:\n"), "{depfile}");
}
