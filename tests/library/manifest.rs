//! Errors in `mist.toml`.

use crate::support::{Sandbox, first_error};

fn error_of_group(group: &str) -> String {
    let manifest = format!("[groups.g]\n{group}");
    first_error(
        Sandbox::with(&[("mist.toml", &manifest), ("t/t.tpl", ""), ("d.json", "{}")]).generate(),
    )
}

#[test]
fn mistakes_are_located() {
    for (group, expected) in [
        ("", "mist.toml:1:9: the group `g` has no templates"),
        ("templates = 't'", "mist.toml:1:9: the group `g` has no `output`"),
        ("templates = [1]", "mist.toml:2:14: `templates` must be a string, not the number 1"),
        ("templates = 'x'", "mist.toml:2:13: there is no template file or directory `x`"),
        ("templates = 't'\nmain = 'x'", "mist.toml:3:8: there is no main template `x`"),
        (
            "templates = 't'\nline-width = 9",
            "mist.toml:3:1: `line-width` does not apply to the language mist",
        ),
        (
            "templates = 't'\nmarkers = ['<']",
            "mist.toml:3:11: `markers` must be a list of two markers, such as [\"<%\", \"%>\"], or six for Jinja, not a list",
        ),
        ("templates = 't'\nundefined = 'eror'", "mist.toml:3:13: `undefined` cannot be `eror`"),
        (
            "templates = 't'\ndata = [{ as = 'x' }]",
            "mist.toml:3:9: this entry of `data` has no `path`",
        ),
        (
            "templates = 't'\nvalues.n = [1, 2]\noutput = '<$n$>'",
            "mist.toml:4:11: `n` has 2 values here, but an output's path must give one",
        ),
        ("templates = 't'\ndata = ['t']", "mist.toml:3:9: `t` is a directory"),
        ("templates = 't'\ndata = ['*.csv']", "mist.toml:3:9: no file matches `*.csv`"),
        ("templates = 't'\noutput = 'o'\neach = 'x'", "mist.toml:4:8: the data has no list `x`"),
        (
            "templates = 't'\nenv = [\"A\\nB\"]",
            "mist.toml:3:8: \"A\\nB\" is not a valid environment variable name",
        ),
        (
            "templates = 't'\n[limits]\nnesting = 0",
            "mist.toml:4:11: `nesting` must be a positive integer, not the number 0",
        ),
    ] {
        assert_eq!(error_of_group(group), expected);
    }
}

#[test]
fn an_unknown_key_suggests_the_nearest() {
    let error = Sandbox::with(&[("mist.toml", "[groups.g]\nouptut = 'o'")]).generate().unwrap_err();
    assert_eq!(
        error.to_string(),
        "\
error: unknown key `ouptut`
 --> mist.toml:2:1
  |
2 | ouptut = 'o'
  | ^^^^^^
  = help: did you mean `output`?"
    );
}

#[test]
fn an_inline_template_is_located_through_its_escapes() {
    assert_eq!(
        error_of_group(r#"inline.g = "\u00e9\n\"$>""#),
        "mist.toml:2:23: this `$>` has no `<$` before it"
    );
    assert_eq!(
        error_of_group("inline.g = \"\"\"\na \\\n\n   b $>\"\"\""),
        "mist.toml:5:6: this `$>` has no `<$` before it"
    );
    assert_eq!(
        error_of_group("inline.g = '''\n\\n$>'''"),
        "mist.toml:3:3: this `$>` has no `<$` before it"
    );
}

#[test]
fn every_error_of_every_group_is_reported() {
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            "[groups.a]\ntemplates = 't'\ndata = ['d.json']\n[groups.b]\nwrong = 1\n[groups.c]\ninline.c = '$>'",
        ),
        ("t/t.tpl", "<$"),
        ("t/u.tpl", "<$"),
        ("d.json", "{"),
    ]);
    let error = sandbox.generate().unwrap_err();
    let mut locations: Vec<String> =
        error.diagnostics().iter().map(|d| d.location().unwrap().to_string()).collect();
    locations.sort();
    assert_eq!(
        locations,
        ["d.json:1:2", "mist.toml:5:1", "mist.toml:7:13", "t/t.tpl:1:1", "t/u.tpl:1:1"]
    );
}

#[test]
fn text_from_a_file_cannot_start_a_line_of_a_message() {
    let error = Sandbox::with(&[("mist.toml", "\"x\\ncargo::rustc-cfg=a\\r\\u001b\" = 1")])
        .generate()
        .unwrap_err();
    assert!(
        error.to_string().starts_with("error: unknown key `x\n  > cargo::rustc-cfg=a\\r\\u{1b}`\n"),
        "{error}"
    );
}
