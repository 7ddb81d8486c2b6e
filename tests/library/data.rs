//! Loading, decoding and merging data files.

use crate::support::{Sandbox, error, text, warnings};
use mist_build::Renderer;

fn with_data(name: &str, content: impl AsRef<[u8]>, template: &str) -> Renderer {
    Renderer::new().template("main", template).data(name, content)
}

fn people(content: impl AsRef<[u8]>) -> Renderer {
    with_data("p.csv", content, "<$row : each(p) : join(|)$>")
        .template("row", "<$p.name$>@<$p.city$>")
}

#[test]
fn numbers_and_dates_lose_nothing() {
    let template = "<$n : join( )$>";
    let toml = "n = [18446744073709551615, 1.0, 1_000, +2, -0, 0xff, 0b11, 1e3, -inf, 1979-05-27 07:32:00Z]";
    assert_eq!(
        text(&with_data("d.toml", toml, template)),
        "18446744073709551615 1.0 1000 2 0 255 3 1e3 -inf 1979-05-27 07:32:00Z"
    );
    let json = r#"{"n": [123456789012345678901234567890, 1.10, -0.5E+3, "\ud83d\ude00\u00e9\/"]}"#;
    assert_eq!(
        text(&with_data("d.json", json, template)),
        "123456789012345678901234567890 1.10 -0.5E+3 😀é/"
    );
}

#[test]
fn bad_data_is_located() {
    for (name, content, expected) in [
        ("d.toml", "a = 1\na = 2", "d.toml:2:1: the key `a` is given twice"),
        ("d.toml", "[a]\n[b]\n[a]", "d.toml:3:2: the key `a` is given twice"),
        ("d.toml", "a = {}\n[a.b]", "d.toml:2:2: the key `a` is given twice"),
        ("d.toml", "a = 2024-02-30", "d.toml:1:5: this is not a valid date or time"),
        ("d.json", "{\"a\": 1,\n \"a\": 2}", "d.json:2:2: the key `a` is given twice"),
        ("d.json", "[1,]", "d.json:1:4: expected a value, found `]`"),
        ("d.json", "[007]", "d.json:1:3: expected `,` or `]`, found `0`"),
        ("d.json", r#"["\ud800"]"#, "d.json:1:3: this is not a valid escape"),
        ("d.json", "{} {}", "d.json:1:4: expected the end of the file, found `{`"),
        ("d.json", "7", "d.json:1:1: the file holds a number, not a table or a list"),
        ("d.csv", "a,b\n1,2,3", "d.csv:2:5: this row has 3 cells, but the header names 2"),
        (
            "d.csv",
            "a,b\n\"1\"2,3",
            "d.csv:2:1: this quoted cell has more text after its closing quote",
        ),
        (
            "d.csv",
            "a\nplain\nwith, comma\nplain",
            "d.csv:3:6: this row has 2 cells, but the header names 1",
        ),
        ("d.csv", "\n", "d.csv:1:1: this file has no header row"),
        ("d.values", "a = 1\n= 2", "d.values:2:1: expected `name = value`"),
        ("d.values", "a = 1\rb = 2", "d.values:1:6: a line ends with CR alone"),
        (
            "d.values",
            "a\0=\0",
            "d.values:1:2: `d.values` is not valid UTF-8 (a NUL byte suggests UTF-16)",
        ),
    ] {
        assert_eq!(error(&with_data(name, content, "")), expected);
    }
}

#[test]
fn csv_reads_the_same_however_it_was_saved() {
    let plain = "name,city\nZoë,Köln\n\"Li, J\",007\n";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{plain}").encode_utf16().flat_map(to_bytes).collect()
    };
    let forms: [Vec<u8>; 10] = [
        plain.into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        "name;city\nZoë;Köln\nLi, J;007".into(),
        "name\tcity\t\n\t\t\nZoë\tKöln\t\nLi, J\t007\t\n".into(),
        "\"sep=|\"\nname|city\nZoë|Köln\nLi, J|007\n".into(),
        "\n\"name\", \"city\"\n\nZoë,\"Köln\" \n\"Li, J\",007\n\n".into(),
        ",name,city\n,Zoë,Köln\n,\"Li, J\",007\n".into(),
    ];
    for form in forms {
        let rendered = people(&form).render("main").unwrap();
        assert_eq!(
            (rendered.text(), warnings(&rendered)),
            ("Zoë@Köln|Li, J@007", vec![]),
            "{form:?}"
        );
    }
}

#[test]
fn csv_warns_of_what_it_leaves_out() {
    for title in ["People\n", "People,\n,\n", "People, by city\n\n"] {
        let delimiter = if title.contains("by") { ";" } else { "," };
        let rendered = people(title.to_owned() + &"name,city\nA,B\n".replace(',', delimiter))
            .render("main")
            .unwrap();
        assert_eq!(rendered.text(), "A@B");
        assert_eq!(warnings(&rendered), ["this row is read as a title and skipped"]);
    }
    let spaced = people("name, city\nA, B\n").render("main").unwrap();
    assert_eq!(warnings(&spaced), ["the spaces after the delimiters are part of the cells"]);
    let indexed = people(",name,city\n0,A,B\n").render("main").unwrap();
    assert_eq!(warnings(&indexed), ["this column has no name, so its cells are left out"]);
}

#[test]
fn a_single_column_keeps_its_semicolons() {
    assert_eq!(text(&with_data("p.csv", "name\na\nb;c\nd\n", "<$p.name : join(|)$>")), "a|b;c|d");
}

#[test]
fn values_files_repeat_continue_and_span_lines() {
    let values = "# note\n a = 1 # kept\na = x \\\n   y\\\nz\na =>>\n\n  p\n  q \n <<\na=\n";
    assert_eq!(text(&with_data("d.values", values, "<$a : join(|)$>")), "1 # kept|x y z|p\n  q|");
}

#[test]
fn sources_merge_in_order() {
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            "[values]\nwho = 'top'\nl = [0]\nt.a = 1\n[groups.g]\noutput = 'o'\ndata = ['d/**/*.toml']\n\
             values = { l = [9], who = 'group' }\ninline.g = '<$who$> <$l : join()$> <$t.a$><$t.b$>'",
        ),
        ("d/b.toml", "l = [2]\nt.b = 2\nwho = 'file'"),
        ("d/a/z.toml", "l = [1]"),
        ("d/.hidden.toml", "broken"),
    ]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/o"), "group 0129 12");
    sandbox.builder().value("who", "builder").generate().unwrap();
    assert_eq!(sandbox.read("out/o"), "builder 0129 12");
}

#[cfg(unix)]
#[test]
fn a_glob_survives_a_symlink_cycle_and_refuses_a_device() {
    let manifest =
        |data| format!("[groups.g]\noutput = 'o'\ninline.g = '<$l : join()$>'\ndata = [{data}]");
    let sandbox =
        Sandbox::with(&[("mist.toml", &manifest("'d/**/*.toml'")), ("d/a.toml", "l = [1]")]);
    std::os::unix::fs::symlink(".", sandbox.path("d/again")).unwrap();
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/o"), "1");
    sandbox.write("mist.toml", manifest("{ path = '/dev/zero', format = 'csv' }"));
    assert!(crate::support::first_error(sandbox.generate()).ends_with("it is not a regular file"));
}

#[cfg(feature = "jinja")]
#[test]
fn an_invalid_byte_is_reported_with_its_line_and_both_keys() {
    use crate::support::{data_entry, last_diagnostic};
    // One file is in Windows-1252, and the other in UTF-8 with one stray byte.
    for content in [&b"a\nK\xf6ln"[..], b"\xc3\xa9\xc3\xa9\nK\xf6ln"] {
        let renderer = data_entry("d.txt", content, serde_json::json!({"format": "lines"}));
        assert_eq!(error(&renderer), "d.txt:2:2: `d.txt` is not valid UTF-8");
        let help = last_diagnostic(&renderer);
        assert!(help.contains("`encoding = ") && help.contains("`invalid-bytes = "), "{help}");
    }
}

#[cfg(feature = "encodings")]
#[test]
fn a_named_encoding_is_used() {
    let sandbox = Sandbox::with(&[(
        "mist.toml",
        "[groups.g]\noutput = 'o'\ntemplates = 't.tpl'\nencoding = 'koi8-r'",
    )]);
    sandbox.write("t.tpl", b"\xcd\xc9\xd2");
    assert!(sandbox.generate().unwrap().warnings().is_empty());
    assert_eq!(sandbox.read("out/o"), "мир");
    sandbox.write("t.tpl", "мир");
    assert!(sandbox.generate().unwrap().warnings()[0].message().contains("looks like UTF-8"));
}

#[cfg(feature = "xml")]
#[test]
fn a_wrong_encoding_declaration_has_a_location_without_a_manifest_too() {
    let xml = "<?xml version='1.0' encoding='latin1'?>\n<a>é</a>";
    let rendered = with_data("d.xml", xml, "").render("main").unwrap();
    assert!(rendered.warnings()[0].message().contains("looks like UTF-8"));
    assert_eq!(rendered.warnings()[0].location().unwrap().to_string(), "d.xml:2:4");
}

#[cfg(feature = "yaml")]
#[test]
fn yaml_follows_the_core_schema() {
    let yaml = "é: &base {a: NO, b: 0x10, c: 1.10}\nt:\n  <<: *base\n  b: '0x10'\n  d: ~\n  e: 2001-01-01\n";
    assert_eq!(
        text(&with_data("d.yaml", yaml, "<$é.b$> <$t.a$> <$t.b$> <$t.c$> [<$t.d$>] <$t.e$>")),
        "16 NO 0x10 1.10 [] 2001-01-01"
    );
    assert_eq!(
        error(&with_data("d.yml", "é: ü\né: 2", "")),
        "d.yml:2:1: the key `é` is given twice"
    );
    assert_eq!(
        error(&with_data("d.yml", "a: 1\n---\nb: 2", "")),
        "d.yml:3:1: a data file holds one YAML document"
    );
    assert_eq!(text(&with_data("d.yml", "a: ! 0x10", "<$a$>")), "0x10");
    let bomb: String = (0..40).map(|n| format!("a{}: &a{0} [*a{n}, *a{n}]\n", n + 1)).collect();
    assert!(
        error(&with_data("d.yml", format!("a0: &a0 x\n{bomb}"), ""))
            .contains("the aliases expand too far")
    );
}
