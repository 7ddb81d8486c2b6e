//! Each escaping filter is proved by the program that reads its result.

use crate::support::{Folder, mist, text};
use serde_json::json;
use std::process::Command;

fn awkward() -> Vec<String> {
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
    let mut texts = fixed.map(str::to_owned).to_vec();
    texts.push((1..=255u8).map(char::from).collect());
    texts
}

fn filtered(filter: &str, separator: &str, texts: &[String]) -> String {
    text(&mist(&[("main", &format!("<$s : {filter} : join({separator})$>"))], &json!({"s": texts})))
}

#[track_caller]
fn stdout(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn compile_and_run(compiler: &[&str], name: &str, source: &str) -> String {
    let folder = Folder::with(&[(name, source)]);
    stdout(
        Command::new(compiler[0])
            .args(&compiler[1..])
            .arg(folder.path(name))
            .arg("-o")
            .arg(folder.path("a.exe")),
    );
    stdout(&mut Command::new(folder.path("a.exe")))
}

#[test]
fn cases_and_spaces() {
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
fn a_filter_from_rust_wins() {
    let group = mist(&[("main", "<$s : upper$>")], &json!({"s": "a"}));
    assert_eq!(text(&group.filter("upper", |text| text.repeat(2))), "aa");
}

#[test]
fn rustc_reads_rust_str_and_rust_ident() {
    let texts = [awkward(), vec!["\0".to_owned()]].concat();
    let words =
        "type self Self super crate gen try async _ 2d a-b r#x ²x x² ·a 日本 union".split(' ');
    let names = [texts.clone(), words.map(str::to_owned).collect()].concat();
    let source = format!(
        "#![allow(unused, non_snake_case, uncommon_codepoints)] fn main() {{ let {} = 0; print!(\"{{}}\", [{}].join(\"|\")); }}",
        filtered("rust_ident", " = 0; let ", &names),
        filtered("rust_str", ", ", &texts)
    );
    assert_eq!(compile_and_run(&["rustc", "--edition=2024"], "a.rs", &source), texts.join("|"));
}

#[cfg(unix)]
#[test]
fn a_c_compiler_reads_c_str() {
    let texts = [awkward(), vec!["\x001".to_owned()]].concat();
    let literals = filtered("c_str", r#" "|" "#, &texts);
    let source = format!(
        "#include <stdio.h>\nconst char s[] = {literals};\nint main(void) {{ return !fwrite(s, sizeof s - 1, 1, stdout); }}\n"
    );
    assert_eq!(
        compile_and_run(&["cc", "-std=c99", "-trigraphs", "-Wall", "-Werror"], "a.c", &source),
        texts.join("|")
    );
}

#[test]
fn a_json_parser_reads_json() {
    let texts = [awkward(), vec!["\0".to_owned()]].concat();
    let parsed: Vec<String> =
        serde_json::from_str(&format!("[{}]", filtered("json", ",", &texts))).unwrap();
    assert_eq!(parsed, texts);
}

#[cfg(unix)]
#[test]
fn sh_reads_shell() {
    let script = format!("printf '%s|' {}", filtered("shell", " ", &awkward()));
    assert_eq!(stdout(Command::new("sh").args(["-c", &script])), awkward().join("|") + "|");
    let nul = mist(&[("main", "<$s : shell$>")], &json!({"s": "a\0"}));
    assert_eq!(crate::support::error(&nul), "main:1:1: a shell word cannot hold a NUL character");
}
