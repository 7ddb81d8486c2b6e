//! Committed code: git, regions when a write fails, and `init --committed`.

use crate::support::{BINARY, RunOutput, Sandbox, repository};
use std::process::Stdio;

const REGIONS: &str = "[groups.a]\ninline.a = 'A<$v$>'\nvalues.v = 0\ninto = 'host.rs'\n\
                       [groups.b]\ninline.b = 'B<$n$>'\ndata = 'n.toml'\ninto = 'host.rs'\n";
const HOST: &str = "top\n// mist:begin a\n// mist:end a\n  // mist:begin b\n  // mist:end b\nend\n";

fn regions() -> Sandbox {
    Sandbox::with(&[("mist.toml", REGIONS), ("n.toml", "\nn = 7"), ("host.rs", HOST)])
}

#[test]
fn blame_list_and_check_cover_regions() {
    let sandbox = regions();
    assert!(sandbox.mist(&["generate", "--check"]).exits(1).stdout.contains("\n+  B7\n"));
    sandbox.mist(&["generate"]).exits(0);
    assert!(sandbox.mist(&["list"]).stdout.contains("  region host.rs\n"));
    assert!(sandbox.mist(&["blame", "host.rs:6:4"]).exits(0).stdout.contains("n.toml:2:5"));
    assert!(sandbox.mist(&["blame", "host.rs:3"]).exits(0).stdout.contains("mist.toml:2:"));
    sandbox.mist(&["blame", "host.rs:1"]).exits(1).says("is not in a region");
}

#[test]
fn a_compiler_error_in_a_region_is_traced() {
    let manifest =
        "[groups.r]\ninline.r = 'const N: u8 = <$n$>;'\ndata = 'n.toml'\ninto = 'src/lib.rs'";
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", "[package]\nname = 'region-error'\nedition = '2021'"),
        ("mist.toml", manifest),
        ("n.toml", "n = 'unknown'"),
        ("src/lib.rs", "\n// mist:begin r\n// mist:end r\n"),
    ]);
    sandbox.mist(&["generate"]).exits(0);
    let check =
        |arguments: &[&str]| RunOutput::of(&mut sandbox.build_command(BINARY, arguments)).exits(1);
    check(&["check"]).says("--> n.toml:1:5");
    check(&["--offline", "check", "--message-format", "short"])
        .says("(from mist.toml:2:")
        .lacks("-->");
}

#[test]
fn a_kill_at_any_moment_leaves_a_file_with_regions_intact() {
    let sandbox = regions();
    let hand_written = "a line of the user's\n".repeat(20_000);
    sandbox.write("host.rs", format!("{HOST}{hand_written}"));
    sandbox.mist(&["generate"]).exits(0);
    let mut random = fastrand::Rng::with_seed(14);
    let is_staging = || sandbox.file_names("").iter().any(|name| name.starts_with(".mist-tmp"));
    for round in 1..=12 {
        let before = sandbox.read("host.rs");
        let mut command = sandbox.command(BINARY);
        let mut child =
            command.args(["generate", "-Dv=new"]).stderr(Stdio::null()).spawn().unwrap();
        while !is_staging() && child.try_wait().unwrap().is_none() {}
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..3000)));
        child.kill().unwrap();
        child.wait().unwrap();
        let new = before.replace(&format!("A{}\n", round - 1), "Anew\n");
        assert!([before, new].contains(&sandbox.read("host.rs")));
        sandbox.mist(&["generate", &format!("-Dv={round}")]).exits(0).lacks("warning");
        assert!(!is_staging());
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_a_file_with_regions_intact() {
    let sandbox = regions();
    let script =
        format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" generate -Dv={}", "x".repeat(5000));
    RunOutput::of(sandbox.command("sh").args(["-c", &script, BINARY]))
        .exits(1)
        .says("cannot write");
    assert_eq!(sandbox.read("host.rs"), HOST);
    assert_eq!(sandbox.file_names(""), ["host.rs", "mist.toml", "n.toml"]);
}

#[cfg(unix)]
#[test]
fn git_is_asked_once_and_only_about_unknown_text() {
    let manifest = "[groups.g]\ninline.g = '<$v$>'\nvalues = { v = 0, n = [1, 2, 3] }\neach = 'n'\noutput = '<$n$>'";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("trace", "")]);
    sandbox.mist(&["generate"]).exits(0);
    let commit =
        "git init -q && git add -A && git -c user.name=n -c user.email=n@example.org commit -qm m";
    RunOutput::of(sandbox.command("sh").args(["-c", commit])).exits(0);
    for (definition, git_calls) in [("-Dv=1", 1), ("-Dv=2", 1)] {
        let mut command = sandbox.command(BINARY);
        // Start without a history of written files, as in a fresh clone.
        command.env("XDG_STATE_HOME", sandbox.path(".git/empty"));
        RunOutput::of(
            command.args(["generate", definition]).env("GIT_TRACE", sandbox.path("trace")),
        )
        .exits(0)
        .lacks("warning");
        assert_eq!(sandbox.read("trace").matches("cat-file").count(), git_calls, "{definition}");
    }
}

#[test]
fn generating_one_group_keeps_anothers_input() {
    let manifest = "[groups.a]\ninline.a = 'n = 1'\noutput = 'n.toml'\n";
    let sandbox = Sandbox::with(&[("mist.toml", manifest)]);
    sandbox.mist(&["generate"]).exits(0);
    let reader = "[groups.b]\ninline.b = ''\ndata = 'generated/n.toml'\noutput = 'b'";
    sandbox.write("mist.toml", manifest.replace("n.toml", "a") + reader);
    sandbox.mist(&["generate", "a"]).exits(0);
    assert_eq!(sandbox.read("generated/n.toml"), "n = 1");
}

#[test]
fn init_gives_a_test_that_detects_and_updates_stale_code() {
    let sandbox = Sandbox::with(&[]);
    sandbox.cargo(&["init", "--name", "committed-init", "--vcs", "none"]).exits(0);
    sandbox.mist(&["init", "--committed", "--path", repository().to_str().unwrap()]).exits(0);
    sandbox.pin_dependencies("");
    assert!(!sandbox.path("build.rs").exists());
    assert!(sandbox.cargo(&["run"]).exits(0).stdout.contains("Mars"));
    sandbox.edit("data/planets.toml", "Mars", "Venus");
    assert!(sandbox.cargo(&["test"]).exits(101).stdout.contains("Venus"));
    RunOutput::of(sandbox.build_command("cargo", &["test"]).env("MIST_UPDATE", "1")).exits(0);
    assert!(sandbox.read("src/generated/planets.rs").contains("Venus"));
    let packaged = sandbox.cargo(&["package", "--list", "--allow-dirty"]).exits(0).stdout;
    assert!(packaged.contains("planets.rs"), "{packaged}");
}
