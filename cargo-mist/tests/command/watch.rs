//! `cargo mist watch`

use crate::support::{BINARY, RunOutput, Sandbox};
use std::fs;
use std::os::unix::fs::symlink;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

const MANIFEST: &str = "[groups.g]\ntemplates = 't'\ndata = ['data/**/*.toml']\noutput = 'o'\n";

fn project() -> Sandbox {
    Sandbox::with(&[
        ("p/mist.toml", MANIFEST),
        ("p/t/t.tpl", "<$n : join()$>"),
        ("p/data/a.toml", "n = [1]"),
    ])
}

/// Waits until `condition` is true. The deadline only turns a hang into a failure.
#[track_caller]
pub(crate) fn eventually(describe: impl Fn() -> String, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting: {}", describe());
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A running `cargo mist watch` of the project in `p`. Its messages go to `p/log`, which also
/// checks that writing an unrelated file causes no run.
pub(crate) struct Watcher<'a> {
    sandbox: &'a Sandbox,
    child: Child,
}

impl<'a> Watcher<'a> {
    pub(crate) fn start(sandbox: &'a Sandbox, arguments: &[&str]) -> Self {
        Watcher::of(sandbox, sandbox.command(BINARY).arg("watch").args(arguments))
    }

    pub(crate) fn of(sandbox: &'a Sandbox, command: &mut Command) -> Self {
        let log = fs::File::create(sandbox.path("p/log")).unwrap();
        let watcher = Watcher {
            sandbox,
            child: command.current_dir(sandbox.path("p")).stderr(log).spawn().unwrap(),
        };
        watcher.wait_for_log("Watching");
        watcher
    }

    fn log(&self) -> String {
        self.sandbox.read("p/log")
    }

    fn runs(&self) -> usize {
        self.log().matches("Watching").count()
    }

    #[track_caller]
    pub(crate) fn wait_for_log(&self, words: &str) {
        eventually(|| format!("{words}\n{}", self.log()), || self.log().contains(words));
    }

    #[track_caller]
    fn wait_for_file(&self, name: &str, expected: &str) {
        let is_there =
            || fs::read_to_string(self.sandbox.path(name)).is_ok_and(|text| text == expected);
        eventually(|| format!("{expected} in {name}\n{}", self.log()), is_there);
    }

    #[track_caller]
    pub(crate) fn wait_for_output(&self, expected: &str) {
        self.wait_for_file("p/generated/o", expected);
    }

    pub(crate) fn interrupt(&mut self) {
        RunOutput::of(Command::new("sh").args(["-c", &format!("kill -INT {}", self.child.id())]))
            .exits(0);
        eventually(|| "the end".to_owned(), || self.child.try_wait().unwrap().is_some());
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(crate) fn is_alive(pid: &str) -> bool {
    let state = RunOutput::of(Command::new("ps").args(["-o", "stat=", "-p", pid.trim()])).stdout;
    !state.trim().is_empty() && !state.trim().starts_with('Z')
}

#[test]
fn every_save_by_rename_is_seen() {
    for arguments in [&[][..], &["--poll"]] {
        let sandbox = project();
        let watcher = Watcher::start(&sandbox, arguments);
        let file = sandbox.path("p/data/a.toml");
        for n in 2..10 {
            if n % 2 == 0 {
                sandbox.write("p/data/.a.new", format!("n = [{n}]"));
                fs::rename(sandbox.path("p/data/.a.new"), &file).unwrap();
            } else {
                fs::rename(&file, sandbox.path("p/data/a.toml~")).unwrap();
                fs::write(&file, format!("n = [{n}]")).unwrap();
            }
            watcher.wait_for_output(&n.to_string());
        }
    }
}

#[test]
fn new_files_and_directories_are_seen() {
    let sandbox = project();
    let watcher = Watcher::start(&sandbox, &[]);
    sandbox.write("p/data/b.toml", "n = [2]");
    watcher.wait_for_output("12");
    fs::create_dir_all(sandbox.path("p/data/c/deep")).unwrap();
    std::thread::sleep(Duration::from_millis(200));
    sandbox.write("p/data/c/deep/d.toml", "n = [3]");
    watcher.wait_for_output("123");
    fs::remove_dir_all(sandbox.path("p/data/c")).unwrap();
    watcher.wait_for_output("12");
}

#[test]
fn a_directory_that_is_removed_and_recreated_is_still_watched() {
    let sandbox = project();
    let watcher = Watcher::start(&sandbox, &[]);
    fs::remove_dir_all(sandbox.path("p/t")).unwrap();
    watcher.wait_for_log("there is no template file or directory");
    sandbox.write("p/t/t.tpl", "back");
    watcher.wait_for_output("back");
    // Recreating the same content at once causes no run, but the directory must be watched again.
    fs::remove_dir_all(sandbox.path("p/t")).unwrap();
    sandbox.write("p/t/t.tpl", "back");
    std::thread::sleep(Duration::from_millis(200));
    sandbox.write("p/t/t.tpl", "edited");
    watcher.wait_for_output("edited");
}

#[test]
fn symlinks_outside_inputs_and_missing_inputs_are_followed() {
    let sandbox = project();
    let watcher = Watcher::start(&sandbox, &[]);
    sandbox.write(
        "p/mist.toml",
        format!("{MANIFEST}[groups.h]\ntemplates = '../far/away/h.tpl'\noutput = 'h'"),
    );
    watcher.wait_for_log("far/away/h.tpl");
    sandbox.write("far/away/h.tpl", "here");
    watcher.wait_for_file("p/generated/h", "here");

    sandbox.write("v1/x.toml", "n = [2]");
    sandbox.write("v2/x.toml", "n = [4]");
    symlink("v1", sandbox.path("current")).unwrap();
    symlink("../../current/x.toml", sandbox.path("p/data/link.toml")).unwrap();
    watcher.wait_for_output("12");
    sandbox.write("v1/x.toml", "n = [3]");
    watcher.wait_for_output("13");
    symlink("v2", sandbox.path("next")).unwrap();
    fs::rename(sandbox.path("next"), sandbox.path("current")).unwrap();
    watcher.wait_for_output("14");
}

#[test]
fn an_error_keeps_the_outputs_and_the_fix_is_picked_up() {
    let sandbox = project();
    sandbox.write("p/mist.toml", "[groups");
    let watcher = Watcher::start(&sandbox, &[]);
    watcher.wait_for_log("mist.toml:1:");
    sandbox.write("p/mist.toml", MANIFEST);
    watcher.wait_for_output("1");
    for (name, fixed, location, before, after) in [
        ("p/t/t.tpl", "<$n$>!", "t/t.tpl:2:1", "1", "1!"),
        ("p/data/a.toml", "n = 2", "data/a.toml:2:", "1!", "2!"),
    ] {
        sandbox.write(name, "\n<$");
        watcher.wait_for_log(location);
        assert_eq!(sandbox.read("p/generated/o"), before);
        sandbox.write(name, fixed);
        watcher.wait_for_output(after);
    }
}

#[test]
fn a_save_during_a_run_is_not_lost() {
    let sandbox = project();
    // This fake rustfmt saves the data file while the run that has read it is still going on.
    sandbox.write("slow.sh", "#!/bin/sh\n[ \"$1\" = --version ] && exit\ngrep -q 2 data/a.toml && echo 'n = [3]' > data/a.toml\ncat\n");
    RunOutput::of(sandbox.command("chmod").args(["+x", "slow.sh"])).exits(0);
    sandbox.write("p/mist.toml", format!("{MANIFEST}rustfmt = true"));
    let watcher = Watcher::of(
        &sandbox,
        sandbox.command(BINARY).arg("watch").env("RUSTFMT", sandbox.path("slow.sh")),
    );
    sandbox.write("p/data/a.toml", "n = [2]");
    watcher.wait_for_output("3");
}

#[test]
fn a_burst_causes_a_few_runs() {
    let sandbox = project();
    let watcher = Watcher::start(&sandbox, &[]);
    for n in 1..=500 {
        sandbox.write("p/data/a.toml", format!("n = [{n}]"));
    }
    watcher.wait_for_output("500");
    assert!(watcher.runs() < 10, "{}", watcher.log());
}

#[test]
fn noise_causes_no_run_and_only_changed_groups_are_evaluated() {
    let sandbox = project();
    sandbox.write("p/other.json", "{}");
    sandbox.write(
        "p/mist.toml",
        format!("{MANIFEST}[groups.other]\ninline.other = ''\noutput = 'x'\ndata = ['**/*.json']"),
    );
    sandbox.write("p/target/CACHEDIR.TAG", "");
    let watcher = Watcher::start(&sandbox, &[]);
    for name in [
        "t/.t.tpl.swp",
        "t/t.tpl~",
        "t/#t.tpl#",
        "t/.#t.tpl",
        "data/4913",
        "target/a.json",
        "README",
    ] {
        sandbox.write(&format!("p/{name}"), "noise");
    }
    std::thread::sleep(Duration::from_millis(300));
    #[cfg(target_os = "linux")]
    {
        // The count of context switches stays the same only while every thread sleeps.
        let switches = || -> Vec<String> {
            let threads = fs::read_dir(format!("/proc/{}/task", watcher.child.id())).unwrap();
            let status = threads.map(|thread| {
                fs::read_to_string(thread.unwrap().path().join("status")).unwrap_or_default()
            });
            status
                .flat_map(|text| {
                    text.lines()
                        .filter(|line| line.contains("ctxt"))
                        .map(str::to_owned)
                        .collect::<Vec<_>>()
                })
                .collect()
        };
        eventually(
            || "an idle second".to_owned(),
            || {
                let before = switches();
                std::thread::sleep(Duration::from_secs(1));
                before == switches()
            },
        );
    }
    assert_eq!(watcher.runs(), 1);
    sandbox.write("p/data/a.toml", "n = [2]");
    watcher.wait_for_output("2");
    assert_eq!(watcher.log().matches("Evaluated other").count(), 1);
}

#[test]
fn exec_runs_after_a_change_of_output_and_ends_with_the_watcher() {
    let sandbox = project();
    let command = "cat generated/o >> ../ran; (trap '' TERM; exec sleep 100) & echo $! > ../pid$(cat generated/o); wait";
    let mut watcher = Watcher::start(&sandbox, &["--exec", command]);
    let pid = |name: &str| {
        let read = || fs::read_to_string(sandbox.path(name)).unwrap_or_default();
        eventually(|| name.to_owned(), || read().ends_with('\n'));
        read()
    };
    let first = pid("pid1");
    sandbox.write("p/data/a.toml", "n = [1] # the same output");
    eventually(|| watcher.log(), || watcher.runs() >= 2);
    sandbox.write("p/data/a.toml", "n = [2]");
    let second = pid("pid2");
    assert_eq!(sandbox.read("ran"), "12");
    assert!(is_alive(&second));
    watcher.interrupt();
    eventually(|| "the children's end".to_owned(), || !is_alive(&first) && !is_alive(&second));
    assert_eq!(sandbox.file_names("p/generated"), [".mist-generated", "o"]);
}

/// Lowers the limit inside a user namespace, which has its own, so that the machine's is left
/// alone.
#[cfg(target_os = "linux")]
#[test]
fn the_watch_limit_causes_a_warning_and_polling() {
    let sandbox = project();
    let limit = "echo 1 > /proc/sys/user/max_inotify_watches";
    let unshare = |script: &str| {
        let mut command = sandbox.command("unshare");
        command.args(["--user", "--map-root-user", "sh", "-c", script, BINARY]);
        command
    };
    if !unshare(limit).output().is_ok_and(|output| output.status.success()) {
        return eprintln!("skipped: this system has no user namespaces");
    }
    let watcher = Watcher::of(&sandbox, &mut unshare(&format!("{limit}; exec \"$0\" watch")));
    watcher.wait_for_log("watch limit is reached; polling instead");
    sandbox.write("p/data/a.toml", "n = [2]");
    watcher.wait_for_output("2");
}

#[test]
fn an_output_is_written_when_it_or_a_file_in_its_way_is_removed() {
    for arguments in [&[][..], &["--poll"]] {
        let sandbox = project();
        sandbox.write("p/generated/o", "mine");
        let watcher = Watcher::start(&sandbox, arguments);
        for _ in 0..2 {
            fs::remove_file(sandbox.path("p/generated/o")).unwrap();
            watcher.wait_for_output("1");
        }
        fs::remove_dir_all(sandbox.path("p/generated")).unwrap();
        watcher.wait_for_output("1");
    }
}

#[test]
fn a_directory_above_the_manifest_may_be_swapped() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\ndata = 'n.toml'\noutput = 'o'";
    let sandbox = project();
    for (top, number) in [("one", "n = 1"), ("two", "n = 2")] {
        sandbox.write(&format!("{top}/app/mist.toml"), manifest);
        sandbox.write(&format!("{top}/app/n.toml"), number);
    }
    let path = sandbox.path("one/app/mist.toml");
    let watcher = Watcher::start(&sandbox, &["--manifest-path", path.to_str().unwrap()]);
    fs::rename(sandbox.path("one"), sandbox.path("old")).unwrap();
    fs::rename(sandbox.path("two"), sandbox.path("one")).unwrap();
    watcher.wait_for_file("one/app/generated/o", "2");
    sandbox.write("one/app/n.toml", "n = 3");
    watcher.wait_for_file("one/app/generated/o", "3");
}

#[test]
fn the_command_can_run_at_the_start_though_nothing_changed() {
    let sandbox = project();
    sandbox.mist_in("p", &["generate"]).exits(0);
    let watcher = Watcher::start(&sandbox, &["--exec", "printf yes >../ran", "--exec-at-start"]);
    watcher.wait_for_file("ran", "yes");
}

#[test]
fn ctrl_c_ends_the_wait_for_another_runs_lock() {
    let sandbox = project();
    let mut watcher = Watcher::start(&sandbox, &[]);
    let other_run = fs::File::open(sandbox.path("p/generated")).unwrap();
    other_run.lock().unwrap();
    sandbox.write("p/data/a.toml", "n = [2]");
    eventually(|| watcher.log(), || watcher.log().matches("Evaluated").count() == 2);
    watcher.interrupt();
    assert!(!watcher.log().contains("error"));
    assert_eq!(sandbox.read("p/generated/o"), "1");
}

#[test]
fn a_new_cargo_configuration_is_seen() {
    let manifest = "out-dir = 'generated'\n[groups.g]\ninline.g = '[<$env.BOARD$>]'\nenv = ['BOARD']\noutput = 'o'";
    let sandbox = Sandbox::with(&[
        ("p/mist.toml", manifest),
        ("p/Cargo.toml", "[package]\nname = 'p'\n[workspace]"),
        ("p/src/lib.rs", ""),
    ]);
    let watcher = Watcher::start(&sandbox, &[]);
    for (file, board) in [(".cargo/config.toml", "wren"), ("p/.cargo/config.toml", "lark")] {
        sandbox.write(file, format!("env.BOARD = '{board}'"));
        watcher.wait_for_output(&format!("[{board}]"));
    }
}

#[test]
fn a_command_runs_again_if_its_input_changed_and_changed_back() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\noutput = 'o'\n\
        data = [{ command = ['sh', 'run'], as = 'n', format = 'text', inputs = ['n'] }]";
    // Every run replaces the input, which must not keep `watch` busy for ever.
    let script = "test -e ran || printf stashed >n; cat n; printf mine >new; mv new n; touch ran";
    let sandbox = Sandbox::with(&[("p/mist.toml", manifest), ("p/run", script), ("p/n", "mine")]);
    let _watcher = Watcher::start(&sandbox, &[]);
    assert_eq!(sandbox.read("p/generated/o"), "mine");
}

#[test]
fn a_formatters_missing_script_is_watched() {
    let manifest = "[groups.g]\ninline.g = 'a'\noutput = 'o'\nformatter = ['sed', '-f', 'rules']";
    let sandbox = Sandbox::with(&[("p/mist.toml", manifest)]);
    let watcher = Watcher::start(&sandbox, &[]);
    sandbox.write("p/rules", "s/a/b/");
    eventually(|| watcher.log(), || sandbox.path("p/generated/o").exists());
}
