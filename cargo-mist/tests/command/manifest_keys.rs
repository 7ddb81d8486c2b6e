//! Every key of the manifest, and every value of an enumerated key, has an effect.
//!
//! Each case runs `cargo mist generate` twice. With its setting the run must give the expected
//! result, and without it the run must not, so a case fails if its key does nothing. The last test
//! fails until a key or value that is new in docs/mist.schema.json has a case.

use crate::fetch::server::TestServer;
use crate::manifest_json_schema::schema;
use crate::support::{BINARY, RunOutput, Sandbox};
use std::collections::BTreeSet;
use std::io::{Cursor, Write};

/// The table of the manifest that holds a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ManifestTable {
    TopLevel,
    Limits,
    Group,
    DataEntry,
    Fetch,
    Schema,
    Field,
}

impl ManifestTable {
    const ALL: [ManifestTable; 7] = [
        ManifestTable::TopLevel,
        ManifestTable::Limits,
        ManifestTable::Group,
        ManifestTable::DataEntry,
        ManifestTable::Fetch,
        ManifestTable::Schema,
        ManifestTable::Field,
    ];

    /// The start of a manifest, up to where this table's keys go.
    fn header(self) -> &'static str {
        match self {
            ManifestTable::TopLevel => "",
            ManifestTable::Limits => "[limits]",
            ManifestTable::Group => "[groups.g]",
            ManifestTable::DataEntry => "[groups.g]\ntemplates = 'out.jinja'\n[[groups.g.data]]",
            ManifestTable::Fetch => "[fetch.d]",
            ManifestTable::Schema => "[schema.d]",
            ManifestTable::Field => "[schema.d.fields.a]",
        }
    }

    /// The JSON pointer to this table's keys in the JSON Schema.
    fn schema_pointer(self) -> &'static str {
        match self {
            ManifestTable::TopLevel => "/properties",
            ManifestTable::Limits => "/properties/limits/properties",
            ManifestTable::Group => "/definitions/group/properties",
            ManifestTable::DataEntry => "/definitions/data-table/properties",
            ManifestTable::Fetch => "/definitions/fetch/properties",
            ManifestTable::Schema => "/definitions/schema/properties",
            ManifestTable::Field => "/definitions/field/properties",
        }
    }
}

#[derive(Debug)]
enum Expected {
    /// The run succeeds with no warning, and this file has this text.
    File(&'static str, String),
    /// The run's depfile names this input.
    Input(&'static str),
    /// The run exits with this status, and its standard error has these words.
    Message(i32, &'static str),
}

/// The project of a case, before its expected result is attached.
struct TestProject {
    table: ManifestTable,
    /// One line of TOML, which sets the key under test.
    setting: String,
    /// The line that replaces `setting` in the second run.
    control: &'static str,
    /// The rest of the manifest, which follows `setting`.
    rest: String,
    files: Vec<(&'static str, Vec<u8>)>,
    /// A shell command that runs once the files are there.
    preparation: Option<&'static str>,
}

struct KeyCase {
    project: TestProject,
    expected: Expected,
}

impl TestProject {
    fn new(table: ManifestTable, setting: &str, rest: &str) -> TestProject {
        let (setting, rest) = (setting.to_owned(), rest.to_owned());
        TestProject { table, setting, control: "", rest, files: Vec::new(), preparation: None }
    }

    fn file(mut self, name: &'static str, content: impl AsRef<[u8]>) -> TestProject {
        self.files.push((name, content.as_ref().to_vec()));
        self
    }

    /// Sets the line for the second run. This is for a `setting` with the default value, which
    /// gives the same result as no setting.
    fn instead_of(self, control: &'static str) -> TestProject {
        TestProject { control, ..self }
    }

    fn after(self, preparation: &'static str) -> TestProject {
        TestProject { preparation: Some(preparation), ..self }
    }

    fn writes(self, path: &'static str, text: &str) -> KeyCase {
        KeyCase { project: self, expected: Expected::File(path, text.to_owned()) }
    }

    fn gives(self, text: &str) -> KeyCase {
        self.writes("generated/out", text)
    }

    fn depends_on(self, name: &'static str) -> KeyCase {
        KeyCase { project: self, expected: Expected::Input(name) }
    }

    fn says(self, words: &'static str) -> KeyCase {
        KeyCase { project: self, expected: Expected::Message(0, words) }
    }

    fn fails(self, words: &'static str) -> KeyCase {
        KeyCase { project: self, expected: Expected::Message(1, words) }
    }
}

impl KeyCase {
    /// Runs the project with `setting`. The error says what happened instead of the expected
    /// result.
    fn run_with(&self, setting: &str) -> Result<(), String> {
        let TestProject { table, rest, files, preparation, .. } = &self.project;
        let manifest = format!("{}\n{setting}\n{rest}\n", table.header());
        let sandbox = Sandbox::with(&[("mist.toml", &manifest)]);
        for (name, content) in files {
            sandbox.write(name, content);
        }
        if let Some(line) = preparation {
            sandbox.shell(line).exits(0);
        }
        let mut command = sandbox.command(BINARY);
        command.args(["generate", "--depfile", "inputs.d"]).env("GREETING", "hello");
        let RunOutput { status, stderr, .. } = RunOutput::of(&mut command);
        match &self.expected {
            Expected::File(path, text) => {
                let found = std::fs::read_to_string(sandbox.path(path)).ok();
                let is_clean = status == 0 && !stderr.contains("warning");
                (is_clean && found.as_ref() == Some(text))
                    .then_some(())
                    .ok_or_else(|| format!("{found:?}\n{stderr}"))
            }
            Expected::Input(name) => {
                let depfile = std::fs::read_to_string(sandbox.path("inputs.d")).unwrap_or_default();
                depfile.contains(name).then_some(()).ok_or(depfile + &stderr)
            }
            Expected::Message(expected_status, words) => {
                (status == *expected_status && stderr.contains(words)).then_some(()).ok_or(stderr)
            }
        }
    }
}

fn assert_effects(cases: &[KeyCase]) {
    let mut failures = Vec::new();
    for case in cases {
        let TestProject { setting, control, .. } = &case.project;
        if let Err(found) = case.run_with(setting) {
            failures.push(format!("`{setting}` should give {:?}, but gave {found}", case.expected));
        } else if case.run_with(control).is_ok() {
            failures.push(format!("the case gives the same without `{setting}`"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Creates a project whose setting is outside the group `g`, which renders the Jinja `template` to
/// `out`.
fn beside_group(table: ManifestTable, setting: &str, template: &str) -> TestProject {
    TestProject::new(table, setting, "[groups.g]\ntemplates = 'out.jinja'")
        .file("out.jinja", template)
}

fn top_level_cases() -> Vec<KeyCase> {
    let top = |setting, template| beside_group(ManifestTable::TopLevel, setting, template);
    vec![
        top("out-dir = 'elsewhere'", "x").writes("elsewhere/out", "x"),
        TestProject::new(
            ManifestTable::TopLevel,
            "header = true",
            "[groups.g]\ntemplates = 'a.sql.jinja'",
        )
        .file("a.sql.jinja", "x")
        .writes("generated/a.sql", &format!("-- {HEADER}\nx")),
        top("values = { n = 1 }", "{{ n }}").gives("1"),
        top("data = 'd.json'", "{{ n }}").file("d.json", r#"{"n": 1}"#).gives("1"),
        top("schema = { d.fields.a = 'u8' }", "").fails("the data has no `d`"),
        top("let = { n = '1 + 2' }", "{{ n }}").gives("3"),
        top("prelude = 'p.jinja'", "{{ m() }}").file("p.jinja", MACRO).gives("from the macro"),
        top("mist-version = '99'", "").fails("needs mist 99 or later"),
        top("acronyms = ['IPv6']", "{{ 'OnIPv6' | snake }}").gives("on_ipv6"),
        top("limits = { output-bytes = 2 }", "abc").fails("`output-bytes`"),
        top("fetch = { d = { git = 'upstream', files = 'a.txt' } }", "")
            .after(TWO_COMMITS)
            .writes("d/a.txt", "second\n"),
        TestProject::new(
            ManifestTable::TopLevel,
            "groups = { g = { inline.g = 'x', output = 'out' } }",
            "",
        )
        .gives("x"),
    ]
}

const HEADER: &str = "Code generated by mist from group g. @generated, DO NOT EDIT.";
const MACRO: &str = "{% macro m() %}from the macro{% endmacro %}";
/// A shell command that creates the repository `upstream`, whose first commit has the tag `v1`.
const TWO_COMMITS: &str = "git init -q upstream && cd upstream && echo first > a.txt \
    && git add . && git commit -qm 1 && git tag v1 && echo second > a.txt && git commit -qam 2";

fn limit_cases() -> Vec<KeyCase> {
    let limit = |setting, template: &str| beside_group(ManifestTable::Limits, setting, template);
    let group = |setting, keys| {
        TestProject::new(ManifestTable::Limits, setting, &format!("[groups.g]\n{keys}"))
    };
    let recursion = "{% macro m(n) %}{% if n %}{{ m(n - 1) }}{% endif %}{% endmacro %}{{ m(9) }}";
    vec![
        limit("input-bytes = 500", &"x".repeat(501)).fails("`input-bytes`"),
        limit("output-bytes = 2", "abc").fails("`output-bytes`"),
        group("output-files = 1", "inline.g = ''\nvalues.n = [1, 2]\neach = 'n'\noutput = '<$n$>'")
            .fails("`output-files`"),
        limit("nesting = 5", "{{ [[[[[[[[1]]]]]]]] | length }}").fails("`nesting`"),
        limit("call-depth = 5", recursion).fails("`call-depth`"),
        limit("steps = 10", "{% for n in range(9000) %}{% set m = n %}{% endfor %}")
            .fails("`steps`"),
        group("python-seconds = 1", "templates = 'g.vtl'\noutput = 'out'")
            .file("g.vtl", "%% import time\n%% time.sleep(2)\n")
            .fails("`python-seconds`"),
        group("program-seconds = 1", "inline.g = ''\noutput = 'out'\nformatter = ['sleep', '2']")
            .fails("`program-seconds`"),
        limit("memory-bytes = 100000", "{{ ('x' * 1000000) | length }}").fails("`memory-bytes`"),
    ]
}

fn group_cases() -> Vec<KeyCase> {
    let group = |setting, rest| TestProject::new(ManifestTable::Group, setting, rest);
    let jinja = |setting, template: &str| {
        group(setting, "templates = 'out.jinja'").file("out.jinja", template)
    };
    let mist = |setting, template: &str| {
        group(setting, "templates = 'g.tpl'\noutput = 'out'").file("g.tpl", template)
    };
    let stringtemplate = |setting, body: &str| {
        group(setting, "templates = 'g.stg'\noutput = 'out'\nvalues.n = ['aaa', \"b\\nc\"]")
            .file("g.stg", format!("group g;\ng(n) ::= <<{body}>>\n"))
    };
    // The extension `.txt` names no language.
    let language = |setting, template: &str| {
        group(setting, "templates = 'g.txt'\noutput = 'out'\nvalues.n = 1").file("g.txt", template)
    };
    let region = |text| format!("# mist:begin g\n{text}# mist:end g\n");
    vec![
        group("templates = 'out.jinja'", "").file("out.jinja", "x").gives("x"),
        mist("inline = { g = 'inline' }", "file").gives("inline"),
        group("language = 'mist'", "inline.g = '<$n$>'\noutput = 'out'\nvalues.n = 1")
            .instead_of("language = 'jinja'")
            .gives("1"),
        language("language = 'jinja'", "{{ n + 1 }}").gives("2"),
        group("language = 'stringtemplate'", "inline.g = '$n$'\noutput = 'out'\nvalues.n = 1")
            .gives("1"),
        language("language = 'mtemplate'", "{{if n}}{{n}}{{endif}}").gives("1"),
        language("language = 'cpp2any'", "${n}").gives("1"),
        language("language = 'veer'", "%{n + 1}").gives("2"),
        group("main = 'other'", "inline = { g = 'g', other = 'other' }\noutput = 'out'")
            .gives("other"),
        jinja("data = 'd.json'", "{{ n }}").file("d.json", r#"{"n": 1}"#).gives("1"),
        jinja("values = { n = 1 }", "{{ n }}").gives("1"),
        jinja("env = 'GREETING'", "{{ env.GREETING }}").gives("hello"),
        jinja("schema = { d.fields.a = 'u8' }", "").fails("the data has no `d`"),
        jinja("let = { n = '1 + 2' }", "{{ n }}").gives("3"),
        jinja("prelude = 'p.jinja'", "{{ m() }}").file("p.jinja", MACRO).gives("from the macro"),
        jinja("output = 'a/b'", "x").writes("generated/a/b", "x"),
        group("each = 'n'", "inline.g = '<$n$>!'\nvalues.n = [1, 2]\noutput = '<$n$>'")
            .writes("generated/2", "2!"),
        jinja("out-dir = 'own'", "x").writes("own/out", "x"),
        group("into = 'a.sh'", "inline.g = 'x'")
            .file("a.sh", region(""))
            .writes("a.sh", &region("x\n")),
        group("header = 'MIT'", "inline.g = 'x'\noutput = 'a.sql'")
            .writes("generated/a.sql", &format!("-- {HEADER}\n-- MIT\nx")),
        group("encoding = 'windows-1252'", "templates = 'out.jinja'")
            .file("out.jinja", b"\x80")
            .gives("€"),
        jinja("line-endings = 'crlf'", "a\n").gives("a\r\n"),
        // Without the key, a file that differs only by CRLF counts as unchanged.
        jinja("line-endings = 'lf'", "a\n")
            .after(r"cargo-mist generate && printf 'a\r\n' > generated/out")
            .gives("a\n"),
        jinja("rustfmt = true", "fn  f( ){}").gives("fn f() {}\n"),
        jinja("formatter = ['tr', 'a-z', 'A-Z']", "abc").gives("ABC"),
        jinja("build-only = true", "x").says("Skipped g"),
        group("required-features = 'extra'", "inline.g = ''\noutput = 'out'\nout-dir = 'own'")
            .file("Cargo.toml", "[package]\nname = 'p'\n[features]\nextra = []\n[workspace]")
            .file("src/lib.rs", "")
            .says("requires --features extra"),
        mist("markers = ['[', ']']", "[if n]yes[else]no[endif]").gives("no"),
        mist("undefined = 'allow'", "a<$missing$>").gives("a"),
        mist("undefined = 'warn'", "a<$missing$>")
            .instead_of("undefined = 'allow'")
            .says("warning"),
        mist("undefined = 'error'", "a<$missing$>").fails("`missing`"),
        jinja("trim-blocks = false", "{% if 1 %}\nx{% endif %}").gives("\nx"),
        jinja("lstrip-blocks = false", "  {% if 1 %}x{% endif %}").gives("  x"),
        jinja("auto-indent = true", "x\n  {{ 'a\\nb' }}").gives("x\n  a\n  b"),
        jinja("keep-trailing-newline = false", "x\n").gives("x"),
        jinja("line-statement-prefix = '%'", "% for n in [1, 2]\nx\n% endfor\n").gives("x\nx\n"),
        jinja("line-comment-prefix = '##'", "x## comment").gives("x"),
        jinja("dialect = 'jinja2'", "{{ true }}").gives("True"),
        jinja("dialect = 'mist'", "{{ true }}").instead_of("dialect = 'jinja2'").gives("true"),
        group("trim-final-newline = true", "templates = 'g'\noutput = 'out'")
            .file("g/g.tpl", "[<$part$>]\n")
            .file("g/part.tpl", "x\n")
            .gives("[x]\n"),
        stringtemplate("line-width = 2", "<n; wrap> ").gives("aaa\nb\nc "),
        stringtemplate("auto-indent = false", "x\n  <n> ").gives("x\naaab\nc "),
        jinja("search-path = 'lib'", "{% include 'part.jinja' %}")
            .file("lib/part.jinja", "x")
            .gives("x"),
    ]
}

/// Creates a project with one data entry, whose template prints `expression` as JSON.
fn data_entry(setting: &str, rest: &str, expression: &str) -> TestProject {
    TestProject::new(ManifestTable::DataEntry, setting, rest)
        .file("out.jinja", format!("{{{{ {expression} | tojson | replace(' ', '') }}}}"))
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An OpenDocument workbook with the sheets `Plain` and `Merged`. In the second, the cell `x` spans
/// two columns.
fn workbook() -> Vec<u8> {
    let cell = |text: &str, span: u8| {
        format!(
            r#"<table:table-cell table:number-columns-spanned="{span}" office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        )
    };
    let sheet = |name: &str, cells: String| {
        let header = cell("a", 1) + &cell("b", 1);
        format!(
            r#"<table:table table:name="{name}"><table:table-row>{header}</table:table-row><table:table-row>{cells}</table:table-row></table:table>"#
        )
    };
    let content = sheet("Plain", cell("1", 1) + &cell("2", 1))
        + &sheet("Merged", cell("x", 2) + "<table:covered-table-cell/>");
    zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ])
}

/// Returns a case for each data format, both as the value of `format` and of `content`.
fn format_cases() -> Vec<KeyCase> {
    let workbook = workbook();
    // Each row has the format, a file's content, the part of its value to print, and that part as
    // JSON.
    let formats: [(&str, &[u8], &str, &str); 16] = [
        ("toml", b"a = [1]", "", r#"{"a":[1]}"#),
        ("json", br#"{"a": 1}"#, "", r#"{"a":1}"#),
        ("jsonc", b"[1, /* two */]", "", "[1]"),
        ("jsonl", b"1\n[2]\n", "", "[1,[2]]"),
        ("yaml", b"a: [1]", "", r#"{"a":[1]}"#),
        ("yaml-stream", b"1\n---\n2\n", "", "[1,2]"),
        ("xml", b"<a n='1'/>", ".attr", r#"{"n":"1"}"#),
        ("csv", b"a,b\nx,y\n", "", r#"[{"a":"x","b":"y"}]"#),
        ("sheet", &workbook, "", r#"[{"a":"1","b":"2"}]"#),
        ("lines", b"a\n b\n", "", r#"["a","b"]"#),
        ("outline", b"a\n b\n", "[0].children[0].text", r#""b""#),
        ("text", b"a\nb\n", "", r#""a\nb\n""#),
        ("values", b"a = x\na = y\n", "", r#"{"a":["x","y"]}"#),
        ("blocks", b"a = x\n[group]\nb = y\n", ".a", r#""x""#),
        ("rust", b"pub enum E { A }", ".enum[0].name", r#""E""#),
        ("cpp", b"int f();", ".function[0].rettype", r#""int""#),
    ];
    let mut cases = vec![
        data_entry("format = 'files'", "path = 'd.json'\nas = 'd'", "d[0].stem")
            .file("d.json", "[]")
            .gives(r#""d""#),
    ];
    for (format, content, part, json) in formats {
        for (key, rest, value) in
            [("format", "", "d"), ("content", "format = 'files'", "d[0].content")]
        {
            let setting = format!("{key} = '{format}'");
            let rest = format!("path = 'file'\nas = 'd'\n{rest}");
            let entry = data_entry(&setting, &rest, &format!("{value}{part}"));
            cases.push(entry.file("file", content).gives(json));
        }
    }
    cases
}

fn data_entry_cases() -> Vec<KeyCase> {
    let entry = |setting, path: &'static str, content: &[u8], expression| {
        data_entry(setting, &format!("path = '{path}'\nas = 'd'"), expression).file(path, content)
    };
    let csv = |setting, text: &'static str| entry(setting, "d.csv", text.as_bytes(), "d");
    let sheet = |setting, rest: &str| {
        data_entry(setting, &format!("path = 'd.ods'\nas = 'd'\n{rest}"), "d")
            .file("d.ods", workbook())
    };
    let repeated = br#"{"a": 1, "a": 2}"#;
    vec![
        data_entry("path = 'd.json'", "", "n").file("d.json", r#"{"n": 1}"#).gives("1"),
        data_entry("exclude = 'e*'", "path = '*.json'", "n")
            .file("d.json", r#"{"n": 1}"#)
            .file("e.json", r#"{"n": 2}"#)
            .gives("1"),
        data_entry("command = ['echo', '1']", "as = 'd'\nformat = 'json'", "d").gives("1"),
        data_entry("inputs = 'read.txt'", "command = ['true']\nas = 'd'\nformat = 'text'", "d")
            .file("read.txt", "")
            .depends_on("read.txt"),
        data_entry("as = 'e'", "path = 'd.json'", "e").file("d.json", "[1]").gives("[1]"),
        entry("encoding = 'windows-1252'", "d.json", b"\"\x80\"", "(d == '€')").gives("true"),
        entry("invalid-bytes = 'replace'", "d.json", b"\"\x80\"", "(d == '\u{fffd}')")
            .gives("true"),
        entry("invalid-bytes = 'error'", "d.json", b"\"\x80\"", "d")
            .instead_of("invalid-bytes = 'replace'")
            .fails("d.json:1"),
        sheet("sheet = 'Merged'", "merged = 'first'").gives(r#"[{"a":"x","b":""}]"#),
        sheet("merged = 'fill'", "sheet = 'Merged'")
            .instead_of("merged = 'first'")
            .gives(r#"[{"a":"x","b":"x"}]"#),
        // Without the key, the same cells come with a warning.
        sheet("merged = 'first'", "sheet = 'Merged'").gives(r#"[{"a":"x","b":""}]"#),
        csv("delimiter = ':'", "a:b\nx:y\n").gives(r#"[{"a":"x","b":"y"}]"#),
        csv("columns = ['a']", "x\n").gives(r#"[{"a":"x"}]"#),
        csv("comment = '!'", "a\n!y\nx\n").gives(r#"[{"a":"x"}]"#),
        data_entry("trailing-comments = true", "path = 'd.csv'\ncomment = '!'", "d")
            .file("d.csv", "a\nx!y\n")
            .gives(r#"[{"a":"x"}]"#),
        csv("skip = 1", "preface\na\nx\n").gives(r#"[{"a":"x"}]"#),
        entry("trim = true", "d.csv", b"a\n x \n", "(d[0].a | length)").gives("1"),
        csv("quotes = false", "a\n\"x\"\n").gives(r#"[{"a":"\"x\""}]"#),
        csv("numbers = 'a'", "a\n0x10\n").gives(r#"[{"a":16}]"#),
        entry("duplicate-keys = 'last'", "d.json", repeated, "d").gives(r#"{"a":2}"#),
        entry("duplicate-keys = 'error'", "d.json", repeated, "d")
            .instead_of("duplicate-keys = 'last'")
            .fails("d.json:1:10"),
        entry("mixed = true", "d.xml", b"<a>x<b/>y</a>", "d.parts[2]").gives(r#""y""#),
        entry("prefixes = true", "d.xml", b"<p:a xmlns:p='p'/>", "d.tag").gives(r#""p:a""#),
        entry("constants = true", "d.rs", b"pub const N: u8 = 7;", "d.constant[0].value")
            .gives("7"),
    ]
}

fn fetch_cases() -> Vec<KeyCase> {
    let server = TestServer::start();
    server.serve("a.txt", "served");
    server.serve("all.zip", zipped(&[("a.txt", "packed")]));
    let fetch = |setting: &str, rest: &str| {
        TestProject::new(
            ManifestTable::Fetch,
            setting,
            &format!("{rest}\n[groups.g]\ntemplates = 'out.jinja'"),
        )
        .file("out.jinja", "")
    };
    let git = |setting, rest| fetch(setting, rest).after(TWO_COMMITS);
    vec![
        fetch(&format!("url = '{}'", server.url), "files = 'a.txt'").writes("d/a.txt", "served"),
        fetch(&format!("archive = '{}all.zip'", server.url), "files = '*'")
            .writes("d/a.txt", "packed"),
        git("git = 'upstream'", "files = '*'").writes("d/a.txt", "second\n"),
        git("rev = 'v1'", "git = 'upstream'\nfiles = '*'").writes("d/a.txt", "first\n"),
        git("exclude = '*.txt'", "git = 'upstream'\nfiles = 'a.*'").fails("no file at the source"),
        git("rename = { 'a.txt' = 'b.txt' }", "git = 'upstream'\nfiles = '*'")
            .writes("d/b.txt", "second\n"),
        git("files = '*.csv'", "git = 'upstream'")
            .instead_of("files = '*'")
            .fails("no file at the source matches `*.csv`"),
    ]
}

/// The cases for the keys of a schema and of its fields. `d` and `e` are lists of records.
fn schema_cases() -> Vec<KeyCase> {
    let project = |table, setting: &str| {
        let rest = "[[data]]\npath = 'd.json'\n[groups.g]\ntemplates = 'out.jinja'";
        TestProject::new(table, setting, rest)
            .file("d.json", r#"{"d": [{"a": "7", "b": ""}, {"a": "7"}], "e": [{"a": 8}, 9]}"#)
            .file("out.jinja", "{{ d[0].a | tojson }}")
    };
    let schema = |setting| project(ManifestTable::Schema, setting);
    let field = |setting| project(ManifestTable::Field, setting);
    vec![
        schema("fields = { a = 'u8' }").gives("7"),
        schema("key = 'a'").fails("two records have the same `a`"),
        schema("also = 'e'").fails("an item of `e` must be a record"),
        schema("deny-unknown-fields = true").fails("the field `b` is not in the schema"),
        schema("checks = ['a == \"8\"']").fails("this record fails the check"),
        field("type = 'f32'").gives("7.0"),
        field("default = 1").file("d.json", r#"{"d": [{}]}"#).gives("1"),
        field("min = 8").fails("must be at least 8"),
        field("max = 6").fails("must be at most 6"),
        field("pattern = '[a-z]'").fails("must match the pattern"),
        field("one-of = [8]").fails("must be one of `8`"),
        field("unique = true").fails("two records have the same `a`"),
        field("references = 'e.a'").fails("must be one of the values in `e.a`"),
        field("separator = ','").gives(r#"["7"]"#),
    ]
}

#[test]
fn schema_keys_have_an_effect() {
    assert_effects(&schema_cases());
}

#[test]
fn top_level_keys_have_an_effect() {
    assert_effects(&top_level_cases());
}

#[test]
fn limits_have_an_effect() {
    assert_effects(&limit_cases());
}

#[test]
fn group_keys_have_an_effect() {
    assert_effects(&group_cases());
}

#[test]
fn formats_have_an_effect() {
    assert_effects(&format_cases());
}

#[test]
fn data_entry_keys_have_an_effect() {
    assert_effects(&data_entry_cases());
}

#[test]
fn fetch_keys_have_an_effect() {
    assert_effects(&fetch_cases());
}

#[test]
fn every_key_and_value_of_the_json_schema_has_a_case() {
    let suites = [
        top_level_cases,
        limit_cases,
        group_cases,
        format_cases,
        data_entry_cases,
        fetch_cases,
        schema_cases,
    ];
    let mut tested = BTreeSet::new();
    for KeyCase { project, .. } in suites.iter().flat_map(|cases| cases()) {
        let (key, _) = project.setting.split_once(" = ").unwrap();
        tested.insert((project.table, key.to_owned()));
        tested.insert((project.table, project.setting));
    }
    let schema = schema();
    let mut untested = Vec::new();
    for table in ManifestTable::ALL {
        for (key, rule) in schema.pointer(table.schema_pointer()).unwrap().as_object().unwrap() {
            let values = rule["enum"].as_array().into_iter().flatten();
            let settings = values.map(|value| format!("{key} = '{}'", value.as_str().unwrap()));
            let wanted = settings.chain([key.clone()]).map(|setting| (table, setting));
            untested.extend(wanted.filter(|setting| !tested.contains(setting)));
        }
    }
    assert_eq!(untested, []);
}
