#![cfg(unix)]

use crate::support::{Run, Sandbox};
use std::fs;

const MANIFEST: &str =
    "[groups.g]\ninline.g = '<$n : join()$>'\ndata = ['my data/*.toml']\noutput = 'the list.txt'";
const MAKEFILE: &str = "out/the\\ list.txt:\n\tcargo mist generate --out-dir out --depfile out.d\n\ttouch \"$@\"\n-include out.d\n";

#[test]
fn make_reruns_exactly_when_an_input_changes() {
    let odd = "my data/b #$x:%[1]*.toml";
    let sandbox = Sandbox::with(&[
        ("mist.toml", MANIFEST),
        ("Makefile", MAKEFILE),
        ("my data/a.toml", "n = [1]"),
        (odd, "n = [2]"),
    ]);
    let make = |expected: &str| {
        Run::of(&mut sandbox.command("make")).exits(0).says("Finished");
        assert_eq!(sandbox.read("out/the list.txt"), expected);
        Run::of(sandbox.command("make").arg("--question")).exits(0);
        // The next edit must be later than this run on a coarse clock too.
        std::thread::sleep(std::time::Duration::from_millis(30));
    };
    make("12");
    sandbox.write(odd, "n = [3]");
    make("13");
    sandbox.write("my data/c.toml", "n = [4]");
    make("134");
    fs::remove_file(sandbox.path(odd)).unwrap();
    make("14");
}

#[test]
fn a_name_that_make_would_run_is_refused() {
    for name in ["my data/a;touch x.toml", "my data/a\n\ttouch x.toml", "my data/a=b.toml"] {
        let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), (name, "n = [1]")]);
        sandbox.mist(&["generate", "--depfile", "out.d"]).exits(1).says("a depfile cannot name");
        assert_eq!(sandbox.names(""), ["mist.toml", "my data"]);
    }
}

#[test]
fn the_depfile_never_replaces_an_input() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), ("my data/a.toml", "n = [1]")]);
    sandbox.mist(&["generate", "--depfile", "mist.toml"]).exits(1);
    assert_eq!(sandbox.read("mist.toml"), MANIFEST);
}
