//! Data entries that take their data from the output of a `command`.

use crate::support::Sandbox;

fn project(script: &str, limits: &str) -> Sandbox {
    let entry =
        "{ command = ['sh', 'run.sh', ''], as = 'n', format = 'lines', inputs = ['run.sh', 'in'] }";
    let group = |name| {
        format!(
            "[groups.{name}]\ninline.{name} = '<$n : join(+)$>'\ndata = [{entry}]\noutput = '{name}'\n"
        )
    };
    Sandbox::with(&[
        ("mist.toml", &format!("[limits]\n{limits}\n{}{}", group("a"), group("b"))),
        ("run.sh", script),
        ("in/deep/x", ""),
    ])
}

#[test]
fn a_command_runs_once_and_its_lines_can_be_traced() {
    let sandbox = project("echo x >> runs; echo one; echo $#", "");
    sandbox.mist(&["generate", "--depfile", "mist.d"]).exits(0);
    assert_eq!([sandbox.read("runs"), sandbox.read("generated/b")], ["x\n", "one+1"]);
    assert!(sandbox.read("mist.d").contains("in/deep/x"));
    assert!(
        sandbox.mist(&["blame", "generated/a:1:5"]).exits(0).stdout.contains("<sh run.sh >:2:1")
    );
}

#[test]
fn a_failure_shows_the_exit_status_and_the_end_of_stderr() {
    let run = project("seq 5000 >&2; exit 3", "").mist(&["generate"]).exits(1);
    run.says("exit status: 3").says("5000").lacks("4000").says("mist.toml:5");
    project("yes", "input-bytes = 9999").mist(&["generate"]).exits(1).says("`input-bytes`");
    project("cargo-mist generate", "").mist(&["generate"]).exits(1).says("the same command again");
}

#[test]
fn a_slow_command_is_killed_with_its_descendants() {
    let sandbox = project("sleep 600 > pipe & sleep 600", "program-seconds = 1");
    // `cat` exits only when the last process that holds the pipe open has exited.
    sandbox.shell("mkfifo pipe; cat pipe & cargo-mist generate; wait").says("`program-seconds`");
}

#[test]
fn a_command_can_start_cargo_from_a_build_script() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\noutput = 'out.txt'\n\
        data = [{ command = ['cargo', 'run', '-q', '--manifest-path', 'dump/Cargo.toml'], as = 'n', format = 'text', inputs = 'dump/src' }]";
    let files =
        [("mist.toml", manifest), ("dump/Cargo.toml", "[package]\nname = 'dump'\n[workspace]")];
    let sandbox = Sandbox::package("commanding", &[], &files);
    for word in ["one", "two"] {
        sandbox.write("dump/src/main.rs", format!("fn main() {{ print!({word:?}) }}"));
        assert_eq!(sandbox.cargo(&["run"]).exits(0).stdout, word);
    }
}

#[test]
fn shared_data_merges_in_order_and_its_error_is_reported_once() {
    let groups = "[groups.a]\ninline.a = '<$n : join()$>'\noutput = 'a'\ndata = 'own.toml'\n[groups.b]\ninline.b = ''\noutput = 'b'";
    let manifest = format!("data = 'all.toml'\nvalues.n = [1]\n{groups}");
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest),
        ("all.toml", "n = [2]"),
        ("own.toml", "n = [3]"),
    ]);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read("generated/a"), "123");
    sandbox.write("all.toml", "n = ");
    assert_eq!(sandbox.mist(&["generate"]).exits(1).stderr.matches("all.toml:1").count(), 1);
}

#[test]
fn a_stopped_command_is_killed() {
    // A terminal stops the whole process group of a background program that reads from it.
    for signal in ["TTIN", "STOP"] {
        let sandbox = project(&format!("kill -s {signal} 0; sleep 600"), "program-seconds = 1");
        sandbox.mist(&["generate"]).exits(1).says("`program-seconds`");
    }
}

#[test]
fn pwd_is_the_directory_of_the_manifest() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\noutput = 'o'\n\
        data = [{ command = ['printenv', 'PWD'], as = 'n', format = 'text', inputs = [] }]";
    let sandbox = Sandbox::with(&[("part/mist.toml", manifest)]);
    sandbox.shell("cargo-mist generate --manifest-path part/mist.toml").exits(0);
    let expected = sandbox.path("part").canonicalize().unwrap();
    assert_eq!(sandbox.read("part/generated/o").trim_end(), expected.to_str().unwrap());
}

#[test]
fn changing_a_region_that_a_command_has_read_is_a_warning() {
    let sandbox = project("cat in/list", "");
    sandbox.write("in/list", "# mist:begin r\n# mist:end r\n");
    let region = "[groups.r]\ninline.r = 'east'\ninto = 'in/list'";
    sandbox.write("mist.toml", sandbox.read("mist.toml") + region);
    sandbox.mist(&["generate"]).exits(0).says("`a` may be stale: its program read `in/list`");
    sandbox.mist(&["generate"]).exits(0).lacks("warning");
    assert!(sandbox.read("generated/a").contains("east"));
}
