//! `cargo mist render`

use crate::support::{BINARY, RunOutput, Sandbox};
use std::fs::File;
use std::process::Stdio;

#[test]
fn the_command_lines_of_mist_engine_work() {
    let sandbox = Sandbox::with(&[
        ("page/page.tpl", "<$a : join(+)$>"),
        ("page/page.cfg", "FILE_PATH_TEMPLATE = out/<$name$>.c"),
        ("values.txt", "a = 1\na = 2\nname = unit"),
    ]);
    assert_eq!(
        sandbox.mist(&["render", "-s", "page/page.tpl", "values.txt"]).exits(0).stdout,
        "1+2"
    );
    assert_eq!(sandbox.mist(&["render", "page/", "values.txt"]).exits(0).stdout, "");
    assert_eq!(sandbox.read("out/unit.c"), "1+2");
    sandbox
        .mist(&["render", "page", "values.txt", "-o", "values.txt"])
        .exits(1)
        .says("would replace an input");
}

#[test]
fn the_command_line_of_kedr_gen_works() {
    let sandbox = Sandbox::with(&[
        ("t/document/document.tpl", "<$block : join(,)$>"),
        ("t/block/block.tpl", "<$f$>"),
        ("functions", "[group]\nf = a\n[group]\nf = b"),
    ]);
    assert_eq!(sandbox.mist(&["render", "t", "functions"]).exits(0).stdout, "a,b");
}

#[test]
fn the_command_line_of_mtc_works() {
    let sandbox =
        Sandbox::with(&[("page.x", "{{u.name}}{{for g in u.groups}} {{g.value}}{{endfor}}")]);
    let definitions = ["-Du.name=A B", "-Du.groups[0]=x", "-Du.groups[2]=z"];
    sandbox
        .mist(
            &[&["render", "--language", "mtemplate", "-o", "out", "page.x"][..], &definitions]
                .concat(),
        )
        .exits(0);
    assert_eq!(sandbox.read("out"), "A B x None z");
}

#[test]
fn a_template_comes_from_standard_input() {
    let sandbox = Sandbox::with(&[("good", "\u{feff}<$who$>\x1b[1m\r\n"), ("bad", "\n<$")]);
    let render = |name| {
        RunOutput::of(
            sandbox
                .command(BINARY)
                .args(["render", "-", "-Dwho=me"])
                .stdin(File::open(sandbox.path(name)).unwrap()),
        )
    };
    assert_eq!(render("good").exits(0).stdout, "me\x1b[1m\n");
    render("bad").exits(1).says("--> <stdin>:2:1");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with(&[("t.tpl", &"x".repeat(1 << 20))]);
    let mut command = sandbox.command(BINARY);
    let mut child = command
        .args(["render", "t.tpl"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[cfg(unix)]
#[test]
fn an_output_file_that_is_a_symlink_stays_one() {
    let sandbox = Sandbox::with(&[("t.tpl", "new"), ("real", "old")]);
    std::os::unix::fs::symlink("real", sandbox.path("alias")).unwrap();
    sandbox.mist(&["render", "t.tpl", "-o", "alias"]).exits(0);
    assert!(sandbox.path("alias").is_symlink());
    assert_eq!(sandbox.read("real"), "new");
}
