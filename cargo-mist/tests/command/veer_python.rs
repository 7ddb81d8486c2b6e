//! The Python process that runs VeerTL, and the inputs that only this process knows about.

use crate::build_script::assert_fresh;
use crate::support::{BINARY, RunOutput, Sandbox};
use crate::watch::{Watcher, eventually, is_alive};

const MANIFEST: &str = "[groups.g]\ntemplates = 't/g.vtl'\noutput = 'o'\n";
const ENDLESS: &str = "%% import os, subprocess\n%% child = subprocess.Popen(['sleep', '100'])\n\
                       %% print(os.getpid(), child.pid, file=open('../pids', 'w'), flush=True)\n%while True\n%end";
const FILES: [(&str, &str); 4] = [
    (
        "t/g.vtl",
        "%include ../parts/a.vti\n%% import helper; print('cargo::rustc-cfg=x')\n%{helper.N}%{open('n.txt').read()}",
    ),
    ("parts/a.vti", "a"),
    ("t/pylib/helper.py", "N = 1"),
    ("n.txt", "x"),
];
const EDITS: [(&str, &str, &str); 3] =
    [("parts/a.vti", "b", "b1x"), ("t/pylib/helper.py", "N = 2", "b2x"), ("n.txt", "y", "b2y")];

fn assert_no_process_is_left(sandbox: &Sandbox) {
    let pids = sandbox.read("pids");
    eventually(|| pids.clone(), || !pids.split(' ').any(is_alive));
}

#[test]
fn without_python_the_error_says_what_to_do() {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST), ("t/g.vtl", "")]);
    for (name, value) in [("MIST_PYTHON", "no-such-python"), ("MIST_PYTHON", "false"), ("PATH", "")]
    {
        let run = RunOutput::of(
            sandbox.command(BINARY).arg("generate").env_remove("MIST_PYTHON").env(name, value),
        );
        run.exits(1).says("install Python 3.8 or later").says("MIST_PYTHON");
    }
}

#[test]
fn an_endless_loop_is_stopped_at_the_time_limit() {
    let sandbox = Sandbox::with(&[
        ("p/mist.toml", &format!("limits.python-seconds = 3\n{MANIFEST}")),
        ("p/t/g.vtl", ENDLESS),
    ]);
    sandbox
        .mist_in("p", &["generate"])
        .exits(1)
        .says("`t/g.vtl` has run for too long: the `python-seconds` limit is 3");
    assert_no_process_is_left(&sandbox);
}

#[test]
fn ctrl_c_ends_python_too() {
    let sandbox = Sandbox::with(&[("p/mist.toml", MANIFEST), ("p/t/g.vtl", "fine")]);
    let mut watcher = Watcher::start(&sandbox, &[]);
    sandbox.write("p/t/g.vtl", ENDLESS);
    eventually(String::new, || {
        std::fs::read_to_string(sandbox.path("pids")).is_ok_and(|text| text.ends_with('\n'))
    });
    watcher.interrupt();
    assert_no_process_is_left(&sandbox);
    assert_eq!(sandbox.read("p/generated/o"), "fine");
}

#[test]
fn includes_modules_and_opened_files_regenerate_under_cargo() {
    let sandbox = Sandbox::package(
        "python",
        &["veer"],
        &[&FILES[..], &[("mist.toml", &MANIFEST.replace("'o'", "'out.txt'"))]].concat(),
    );
    sandbox.write(
        "src/main.rs",
        sandbox.read("src/main.rs") + "#[cfg(x)] compile_error!(\"print reached Cargo\");",
    );
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "a1x");
    assert_fresh(&sandbox);
    for (name, text, expected) in EDITS {
        sandbox.write(name, text);
        assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, expected);
    }
    assert_eq!(sandbox.file_names("t/pylib"), ["helper.py"]);
}

#[test]
fn includes_modules_and_opened_files_regenerate_under_watch() {
    let sandbox = Sandbox::with(&[("p/mist.toml", MANIFEST)]);
    for (name, text) in FILES.iter() {
        sandbox.write(&format!("p/{name}"), text);
    }
    sandbox.write("p/t/pylib/helper.py", "N = ");
    let watcher = Watcher::start(&sandbox, &[]);
    watcher.wait_for_log("helper.py, line 1");
    sandbox.write("p/t/pylib/helper.py", "N = 1");
    watcher.wait_for_output("a1x");
    for (name, text, expected) in EDITS {
        sandbox.write(&format!("p/{name}"), text);
        watcher.wait_for_output(expected);
    }
}
