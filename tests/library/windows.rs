//! Batch files as programs, and paths in messages, on Windows.

use crate::support::Sandbox;
use std::process::Command;

/// Creates a project whose output `o` is what `command` prints. Beside its batch file lies a shell
/// script without an extension, as npm installs one.
fn project(command: &str) -> Sandbox {
    let manifest = format!(
        "[groups.g]\ninline.g = '<$n$>'\noutput = 'o'\n\
         data = [{{ command = {command}, as = 'n', format = 'text', inputs = [] }}]"
    );
    Sandbox::with(&[
        ("mist.toml", &manifest),
        ("my tools/greet", "#!/bin/sh\n"),
        ("my tools/greet.cmd", "@echo off\r\necho hello %1\r\n"),
    ])
}

#[test]
fn a_cmd_file_is_found_by_its_path_and_its_arguments_stay_text() {
    let sandbox = project("['my tools/greet', 'a&echo b']");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/o").trim_end(), "hello \"a&echo b\"");
}

#[test]
fn a_line_break_in_an_argument_of_a_cmd_file_is_an_error() {
    let error = project(r#"['my tools/greet', "a\necho b"]"#).generate().unwrap_err();
    assert!(error.to_string().contains("line break"), "{error}");
}

#[test]
fn a_cmd_file_is_found_on_the_path() {
    const IS_CHILD: &str = "MIST_TEST_HAS_PATH";
    let sandbox = project("['greet', 'you']");
    if std::env::var_os(IS_CHILD).is_some() {
        sandbox.generate().unwrap();
        assert_eq!(sandbox.read("out/o").trim_end(), "hello you");
        return;
    }
    // A test cannot safely change its own environment, so it runs itself again.
    let mut directories = vec![sandbox.path("my tools")];
    directories.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()));
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "windows::a_cmd_file_is_found_on_the_path"])
        .env("PATH", std::env::join_paths(directories).unwrap())
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&child.stdout);
    assert!(child.status.success() && printed.contains("1 passed"), "{printed}");
}

#[test]
fn a_formatter_must_read_its_standard_input() {
    let manifest = "[groups.g]\ninline.g = \"text\\n\"\noutput = 'o'\nformatter = ['./tidy']";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("tidy.cmd", "@echo old\r\n")]);
    let error = sandbox.generate().unwrap_err();
    assert!(error.to_string().contains("did not read its standard input"), "{error}");

    sandbox.write("tidy.cmd", "@echo off\r\nset /p line=\r\necho new\r\n");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/o").trim_end(), "new");
}

#[test]
fn a_message_has_no_verbatim_prefix() {
    let manifest = "[groups.g]\ninline.g = 'new'\noutput = 'o'";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("out/o", "mine")]);
    let message = sandbox.generate().unwrap_err().to_string();
    assert!(message.contains("did not generate it") && !message.contains(r"\\?\"), "{message}");
}
