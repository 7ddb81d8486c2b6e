//! The filters that all languages share. Each escaping filter is checked by the program that reads
//! its result.

use crate::support::{Sandbox, mist, text};
use serde_json::json;
use std::process::Command;

fn awkward_strings() -> Vec<String> {
    let fixed = [
        "",
        " ",
        "\"'\\",
        "a\\",
        "\r\n\t",
        "??/ ???= ????)",
        "\u{1}7",
        "\u{7f}\u{80}f",
        "é日😀",
        "\u{202e}\u{2066}\u{2028}",
        "$(echo x) `y` $HOME *",
        "'; exit 1 #",
        "{}%s",
        "/* */ //",
        "-n",
        "\u{feff}",
    ];
    let mut strings = fixed.map(str::to_owned).to_vec();
    strings.push((1..=255u8).map(char::from).collect());
    strings
}

fn filtered(filter: &str, separator: &str, strings: &[String]) -> String {
    text(&mist(
        &[("main", &format!("<$s : {filter} : join({separator})$>"))],
        &json!({"s": strings}),
    ))
}

#[track_caller]
fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn compile_and_run(compiler: &[&str], name: &str, source: &str) -> String {
    let sandbox = Sandbox::with(&[(name, source)]);
    stdout(
        Command::new(compiler[0])
            .args(&compiler[1..])
            .arg(sandbox.path(name))
            .arg("-o")
            .arg(sandbox.path("a.exe")),
    );
    stdout(&mut Command::new(sandbox.path("a.exe")))
}

#[test]
fn case_and_whitespace_filters() {
    let template = "<$s:snake$> <$s:shouty$> <$s:pascal$> <$s:camel$> <$s:kebab$> [<$w:oneline$>] [<$w:trim:upper$>]";
    let group =
        mist(&[("main", template)], &json!({"s": "XMLHttp request", "w": " a\r\n\u{2028} ß "}));
    let expected = "xml_http_request XML_HTTP_REQUEST XmlHttpRequest xmlHttpRequest xml-http-request [ a ß ] [A\r\n\u{2028} SS]";
    assert_eq!(text(&group), expected);
    assert_eq!(
        filtered("html", "", &["<a b='&'>\"".to_owned()]),
        "&lt;a b=&#39;&amp;&#39;&gt;&quot;"
    );
}

#[test]
fn a_filter_from_rust_overrides_a_builtin() {
    let group = mist(&[("main", "<$s : upper$>")], &json!({"s": "a"}));
    assert_eq!(text(&group.filter("upper", |text| text.repeat(2))), "aa");
}

#[test]
fn rustc_reads_rust_str_and_rust_ident() {
    let strings = [awkward_strings(), vec!["\0".to_owned()]].concat();
    let words =
        "type self Self super crate gen try async _ 2d a-b r#x ²x x² ·a 日本 union".split(' ');
    let names = [strings.clone(), words.map(str::to_owned).collect()].concat();
    let source = format!(
        "#![allow(unused, non_snake_case, uncommon_codepoints)] fn main() {{ let {} = 0; print!(\"{{}}\", [{}].join(\"|\")); }}",
        filtered("rust_ident", " = 0; let ", &names),
        filtered("rust_str", ", ", &strings)
    );
    assert_eq!(compile_and_run(&["rustc", "--edition=2024"], "a.rs", &source), strings.join("|"));
}

#[cfg(unix)]
#[test]
fn a_c_compiler_reads_c_str() {
    let strings = [awkward_strings(), vec!["\x001".to_owned()]].concat();
    let literals = filtered("c_str", r#" "|" "#, &strings);
    let source = format!(
        "#include <stdio.h>\nconst char s[] = {literals};\nint main(void) {{ return !fwrite(s, sizeof s - 1, 1, stdout); }}\n"
    );
    assert_eq!(
        compile_and_run(&["cc", "-std=c99", "-trigraphs", "-Wall", "-Werror"], "a.c", &source),
        strings.join("|")
    );
}

#[test]
fn a_json_parser_reads_json() {
    let strings = [awkward_strings(), vec!["\0".to_owned()]].concat();
    let parsed: Vec<String> =
        serde_json::from_str(&format!("[{}]", filtered("json", ",", &strings))).unwrap();
    assert_eq!(parsed, strings);
}

#[cfg(unix)]
#[test]
fn sh_reads_shell() {
    let script = format!("printf '%s|' {}", filtered("shell", " ", &awkward_strings()));
    assert_eq!(stdout(Command::new("sh").args(["-c", &script])), awkward_strings().join("|") + "|");
    let nul = mist(&[("main", "<$s : shell$>")], &json!({"s": "a\0"}));
    assert_eq!(crate::support::error(&nul), "main:1:1: a shell word cannot hold a NUL character");
}
