//! `cargo mist lsp`

mod check_on_save;
mod client;
mod committed;
mod jinja_hover_and_completion;
mod names;
mod preview;
mod rust_analyzer;

use crate::support::{BINARY, RunOutput, Sandbox};
use client::{LspClient, end_position};
use serde_json::{Value, json};

const MANIFEST: &str = "[groups.m]\ntemplates = 't'\ndata = [{ path = 'my rows.csv', as = 'rows' }]\noutput = 'm.rs'\n\
                        [groups.j]\ntemplates = 'j/j.rs.jinja'\ndata = [{ path = 'my rows.csv', as = 'rows' }, 'chip.toml']\n\
                        let.'rows.twice' = 'code ~ code'\n";
const ROW: &str = "const <$rows.name$>: u8 = <$rows.code$>;\n";

fn project() -> Sandbox {
    Sandbox::with(&[
        ("mist.toml", MANIFEST),
        ("t/t.tpl", "<$row : join()$>"),
        ("t/row.tpl", ROW),
        ("j/j.rs.jinja", "{% for r in register %}\n{{ r.name }}\n{{ r.reset }}\n{% endfor %}\n"),
        ("j/lib.jinja", "\n{% macro show(x) %}{{ x }}{% endmacro %}"),
        ("my rows.csv", "name,code\nALPHA,1\nBETA,2\n"),
        (
            "chip.toml",
            "pins = { a = { bank = 1 } }\n[[register]]\nname = 'CR'\nreset = 0\nfield = [{ bit = 1 }]\n",
        ),
    ])
}

/// Returns `text` after the first quick fix of its only diagnostic, which must be on one line.
fn apply_quick_fix(editor: &mut LspClient, name: &str, text: &str) -> String {
    editor.set_buffer(name, text);
    let diagnostic = editor.diagnostics(name, 1).remove(0);
    let params = json!({"textDocument": {"uri": editor.uri(name)}, "range": diagnostic["range"], "context": {"diagnostics": []}});
    let edit = &editor.request("textDocument/codeAction", params)[0]["edit"]["changes"]
        [editor.uri(name)][0];
    let number = |end: &str, key: &str| edit["range"][end][key].as_u64().unwrap() as usize;
    let mut lines: Vec<Vec<u16>> =
        text.split('\n').map(|line| line.encode_utf16().collect()).collect();
    let replaced = number("start", "character")..number("end", "character");
    lines[number("start", "line")]
        .splice(replaced, edit["newText"].as_str().unwrap().encode_utf16());
    let fixed_text = String::from_utf16(&lines.join(&u16::from(b'\n'))).unwrap();
    editor.set_buffer(name, &fixed_text);
    editor.diagnostics(name, 0);
    fixed_text
}

#[test]
fn a_typo_of_any_kind_has_a_quick_fix_that_clears_it() {
    let sandbox = project();
    let files = sandbox.file_names("");
    let mut editor = LspClient::start(&sandbox);
    for (name, text, typo, right) in [
        ("t/row.tpl", "😀 é <$rows.nmae$>", "nmae", "name"),
        ("t/row.tpl", "\r\n<$rwos.name : upper$>", "rwos", "rows"),
        ("t/row.tpl", "<$rows.name : pascl$>", "pascl", "pascal"),
        ("j/j.rs.jinja", "{{ rows[0].nmae }}", "nmae", "name"),
        ("j/j.rs.jinja", "{{ rows | lenght }}", "lenght", "length"),
        ("mist.toml", &MANIFEST.replace("output", "ouptut"), "ouptut", "output"),
    ] {
        assert_eq!(apply_quick_fix(&mut editor, name, text), text.replace(typo, right));
    }
    editor.quit();
    assert_eq!(sandbox.file_names(""), files);
}

#[test]
fn a_diagnostic_has_its_call_chain_and_the_clients_position_encoding() {
    let sandbox = project();
    let mut editor = LspClient::with(
        &sandbox,
        json!({"capabilities": {"general": {"positionEncodings": ["utf-8"]}}}),
    );
    editor.set_buffer("t/row.tpl", "😀<$typo$>");
    let diagnostic = editor.diagnostics("t/row.tpl", 1).remove(0);
    assert_eq!(diagnostic["range"]["start"]["character"], 4);
    assert_eq!(
        editor.format_locations(&json!([diagnostic["relatedInformation"][0]["location"]])),
        ["t/t.tpl:0:0"]
    );
}

#[test]
fn files_may_change_and_vanish_on_the_disk() {
    let sandbox = project();
    sandbox.write("t/row.tpl", "<$rows.size$>");
    let mut editor = LspClient::start(&sandbox);
    editor.diagnostics("t/row.tpl", 1);
    sandbox.write("my rows.csv", "name,code,size\nA,1,2\n");
    editor.diagnostics("t/row.tpl", 0);
    std::fs::rename(sandbox.path("chip.toml"), sandbox.path("other.toml")).unwrap();
    editor.diagnostics("mist.toml", 1);
    std::fs::remove_file(sandbox.path("mist.toml")).unwrap();
    editor.diagnostics("mist.toml", 0);
    sandbox.write("mist.toml", "[");
    editor.diagnostics("mist.toml", 1);
}

#[test]
fn completion_follows_the_data() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    let columns = "name code twice";
    for (text, expected) in [
        ("{% for e in rows | sort(attribute='code') | reverse if e.^", columns),
        ("{% for g in rows | groupby('code') %}{% for e in g.list %}{{ e.na^ }}", columns),
        ("{% for k, l in rows | groupby('code') %}{{ (l | first).^", columns),
        ("{% set t = rows | index_by('name') %}{{ range(t['BETA'].^) }}", columns),
        ("{{ rows | selectattr('code') | map(attribute='^", columns),
        (
            "{% macro m(a, b) %}{{ b.^\n{% endmacro %}{% for r in rows %}{{ m(1, r) }}{% endfor %}",
            columns,
        ),
        ("{% for r in register %}{% for r in r.field %}{{- r.^", "bit"),
        ("{% for r in register %}{% for r in r.field %}{% endfor %}{{ r.^", "name reset field"),
        ("{% for name, pin in pins.items() %}{{ pin.^", "bank"),
        ("{% import 'lib.jinja' as lib %}{{ lib.^", "show"),
        ("{# {{ rows[0].^ #} {{ x }}", ""),
        ("{{ x }} rows[0].^", ""),
    ] {
        assert_eq!(editor.completion_labels("j/j.rs.jinja", text).join(" "), expected, "{text}");
    }
    for (text, expected) in [
        ("<$rows.^", "name code"),
        ("<$row : each(rows.^", "name code"),
        ("<$if not ^", "rows row t"),
        ("<$a$> ^", ""),
    ] {
        assert_eq!(editor.completion_labels("t/row.tpl", text).join(" "), expected, "{text}");
    }
    assert_eq!(
        editor.request_at_caret("completion", "t/row.tpl", "<$rows.^")[0]["detail"],
        "ALPHA"
    );
    assert!(editor.completion_labels("j/j.rs.jinja", "{{ x | ^").contains(&"rust_doc".to_owned()));
}

#[test]
fn completion_in_the_manifest_lists_what_is_valid_at_the_cursor() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    for (more, expected_label, unexpected_label) in [
        ("tr^", "trim-blocks", "trim-final-newline"),
        ("[limits]\n^", "steps", "each"),
        ("[groups.n]\ndata = [\n  'a', { path = 'b', ^", "delimiter", "templates"),
        ("[groups.n]\nlanguage = \"^", "jinja", "each"),
        ("let.x = 'rows[0].^'", "code", "each"),
        ("output = '{{ pi^ }}'", "pins", "each"),
    ] {
        let labels = editor.completion_labels("mist.toml", &format!("{MANIFEST}{more}"));
        assert!(
            labels.iter().any(|label| label == expected_label)
                && !labels.iter().any(|label| label == unexpected_label),
            "{more}: {labels:?}"
        );
    }
    assert!(
        editor
            .request_at_caret("hover", "mist.toml", "out^-dir = 'x'")
            .to_string()
            .contains("writes")
    );
}

#[test]
fn a_name_shows_its_values_and_leads_to_where_it_is_defined() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    let hover =
        editor.request_at_caret("hover", "j/j.rs.jinja", "{% for r in rows %}{{ r.na^me }}");
    assert_eq!(
        hover["contents"]["value"],
        "    \"ALPHA\"\n    \"BETA\"\n\nFrom `my rows.csv`, line 2"
    );
    for (name, text, expected) in [
        ("t/t.tpl", "<$r^ow : join()$>", "t/row.tpl:0:0"),
        ("t/row.tpl", "<$rows.co^de$>", "my%20rows.csv:1:6"),
        ("j/j.rs.jinja", "{{ register[0].re^set }}", "chip.toml:3:8"),
        ("j/j.rs.jinja", "{% from 'lib.jinja' import show as s %}{{ ^s(1) }}", "j/lib.jinja:1:9"),
        ("j/j.rs.jinja", "{% include 'li^b.jinja' %}", "j/lib.jinja:0:0"),
    ] {
        let found = editor.request_at_caret("definition", name, text);
        assert_eq!(editor.format_locations(&found), [expected], "{text}");
    }
}

#[test]
fn hover_and_completion_show_a_builtins_description_and_examples() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    for (name, text, expected) in [
        (
            "j/j.rs.jinja",
            "{% if false %}{{ 'a'.lst^rip() }}{% endif %}",
            r#"`text.lstrip(chars?)`

Returns the string without whitespace, or any of the characters in `chars`, at its start.

    " a ".lstrip()  →  "a "
    "0070".lstrip("0")  →  "70""#,
        ),
        (
            "t/row.tpl",
            "<$rows.name : sn^ake$>",
            r#"`text : snake`

Converts a string to `snake_case`.

    <$text : snake$> with text = "HTTPServer error"  →  "http_server_error""#,
        ),
    ] {
        assert_eq!(editor.request_at_caret("hover", name, text)["contents"]["value"], expected);
    }
    assert!(editor.request_at_caret("hover", "t/row.tpl", "<$rows.name : no^pe$>").is_null());

    // This client reads Markdown in hover only.
    for (name, text, label, expected) in [
        ("j/j.rs.jinja", "{{ x | ^", "shr", "as a >> b does for a u128.\n\n    50 | shr(4)  →  3"),
        ("j/j.rs.jinja", "{{ x | ^", "kebab", "kebab-case.\n\n    \"HTTPServer error\" | kebab"),
        ("t/row.tpl", "<$rows.name : ^", "kebab", "kebab-case.\n\n    <$text : kebab$>"),
    ] {
        let items = editor.request_at_caret("completion", name, text);
        let item = items.as_array().unwrap().iter().find(|item| item["label"] == label).unwrap();
        assert_eq!(item["documentation"]["kind"], "plaintext");
        assert!(item["documentation"]["value"].as_str().unwrap().contains(expected), "{item}");
    }
}

#[test]
fn generated_text_and_its_sources_lead_to_each_other() {
    let sandbox = project();
    let region = "[groups.r]\ninline.r = '<$register.name$>'\ndata = 'chip.toml'\ninto = 'host'\n";
    sandbox.write("mist.toml", MANIFEST.replace("'m.rs'", "'m.rs'\nrustfmt = true") + region);
    sandbox.write("t/row.tpl", "const  <$rows.name$>:u8=<$rows.code$>;");
    sandbox.write("host", "\n mist:begin r\n mist:end r\n");
    sandbox.mist(&["generate"]).exits(0);
    let mut editor = LspClient::start(&sandbox);
    for (request, name, cursor, expected) in [
        ("definition", "generated/m.rs", [1, 17], &["t/row.tpl:0:24", "my%20rows.csv:2:5"][..]),
        ("definition", "host", [2, 1], &["mist.toml:10:12", "chip.toml:2:7"]),
        ("definition", "host", [3, 1], &[]),
        ("references", "my rows.csv", [2, 0], &["generated/m.rs:1:6"]),
        ("references", "t/row.tpl", [0, 0], &["generated/m.rs:0:0", "generated/m.rs:1:0"]),
        (
            "references",
            "chip.toml",
            [1, 0],
            &["generated/j.rs:0:0", "generated/j.rs:1:0", "host:2:1"],
        ),
    ] {
        let found = editor.request_at(request, name, cursor);
        assert_eq!(editor.format_locations(&found), expected, "{request} in {name}");
    }
}

#[test]
fn code_in_out_dir_is_followed_too() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\ndata = 'n.toml'\noutput = 'out.txt'";
    let sandbox = Sandbox::package("edited", &[], &[("mist.toml", manifest), ("n.toml", "n = 1")]);
    let target = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("crates");
    sandbox.write(".cargo/config.toml", format!("build.target-dir = {target:?}"));
    sandbox.cargo(&["check"]).exits(0);
    let mut editor = LspClient::start(&sandbox);
    let uri = editor.request_at("references", "n.toml", [0, 0])[0]["uri"].take();
    assert!(uri.as_str().unwrap().ends_with("/out/out.txt"), "{uri}");
    let found = editor.request(
        "textDocument/definition",
        json!({"textDocument": {"uri": uri}, "position": {"line": 0, "character": 0}}),
    );
    assert_eq!(editor.format_locations(&found), ["mist.toml:1:12", "n.toml:0:4"]);
}

#[test]
fn code_in_a_build_directory_of_the_new_layout_is_found() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ninline.g = '<$n$>'\ndata = 'n.toml'\noutput = 'out.txt'"),
        ("n.toml", "n = 1"),
        ("Cargo.toml", "[package]\nname = 'p'\n[workspace]"),
        ("src/lib.rs", ""),
        (".cargo/config.toml", "build.build-dir = '{workspace-root}/work'"),
    ]);
    let out_dir = "work/debug/build/p/0123456789abcdef/out";
    sandbox.mist(&["generate", "--out-dir", out_dir]).exits(0);
    let mut editor = LspClient::start(&sandbox);
    let uri = editor.request_at("references", "n.toml", [0, 0])[0]["uri"].take();
    assert!(uri.as_str().unwrap().ends_with(&format!("{out_dir}/out.txt")), "{uri}");
}

#[test]
fn no_program_of_the_workspace_runs_unless_python_is_allowed() {
    let sandbox = project();
    let more = "rustfmt = true\n[groups.v]\ntemplates = 'v.vtl'\noutput = 'v'\n";
    sandbox.write("mist.toml", format!("{MANIFEST}{more}"));
    sandbox.write("Cargo.toml", "[package]\nname = 'p'");
    sandbox.write(".cargo/config.toml", "env.RUSTFMT = 'no-such-program'");
    sandbox.write("v.vtl", format!("%{{open({:?}, 'w').close()}}", sandbox.path("ran")));
    sandbox.write("t/row.tpl", "<$typo$>");
    for runs_python in [false, true] {
        let mut editor =
            LspClient::with(&sandbox, json!({"initializationOptions": {"runPython": runs_python}}));
        editor.diagnostics("t/row.tpl", 1);
        editor.set_buffer("mist.toml", &format!("{MANIFEST}{more}typo = 1"));
        editor.diagnostics("mist.toml", 1);
        editor.quit();
        assert_eq!(sandbox.path("ran").exists(), runs_python);
    }
}

#[test]
fn the_server_survives_malformed_messages_and_runaway_templates() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    for garbage in [
        &b"Content-Length: 3\r\n\r\n{\xff["[..],
        b"Content-Length: x\r\n\r\n{}",
        b"Content-Length: 2\r\n\r\n[]rest",
        b"\0\n\n",
    ] {
        editor.send_bytes(garbage);
        assert_eq!(
            editor.response("textDocument/hover", json!({"position": 1}))["error"]["code"],
            -32602
        );
    }
    editor.notify("textDocument/didChange", json!([1]));
    assert_eq!(editor.response("other", Value::Null)["error"]["code"], -32601);
    editor.set_buffer(
        "j/j.rs.jinja",
        "{% for a in range(99999) %}{% for b in range(99999) %}x{% endfor %}{% endfor %}",
    );
    assert!(editor.request_at("hover", "t/row.tpl", [0, 14]).to_string().contains("ALPHA"));
    editor.set_buffer("j/j.rs.jinja", "{{ typo }}");
    assert!(editor.diagnostics("j/j.rs.jinja", 1)[0].to_string().contains("typo"));
    editor.quit();
}

#[test]
fn a_template_can_be_typed_a_character_at_a_time() {
    let jinja = "{# é😀 #}{% from 'lib.jinja' import show %}\n{%- for k, l in rows | groupby(\"code\") -%}\n\
                 {{ show(l[0].name) | upper }}{% macro m(a=(1, [2])) %}{{ m(a.b) }}{% endmacro %}{% endfor %}";
    let mist = "é😀<$if concat(rows.name)$><$rows.code : each(rows) : join(, )$><$else$><$\"a\"$><$endif$>";
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    let mut random = fastrand::Rng::with_seed(17);
    for (name, full_text) in [("j/j.rs.jinja", jinja), ("t/row.tpl", mist), ("mist.toml", MANIFEST)]
    {
        editor.set_buffer(name, "");
        let mut item_count = 0;
        for (offset, character) in full_text.char_indices() {
            let [line, column] = end_position(&full_text[..offset]);
            let position = json!({"line": line, "character": column});
            let change = json!({"range": {"start": position, "end": position}, "text": character});
            editor.notify("textDocument/didChange", json!({"textDocument": {"uri": editor.uri(name), "version": offset}, "contentChanges": [change]}));
            for cursor in [
                end_position(&full_text[..offset + character.len_utf8()]),
                [random.usize(..=line + 1), random.usize(..=column + 2)],
            ] {
                item_count +=
                    editor.request_at("completion", name, cursor).as_array().unwrap().len();
                editor.request_at("hover", name, cursor);
            }
        }
        assert!(item_count > full_text.len(), "{name}");
    }
    assert!(editor.request_at("hover", "j/j.rs.jinja", [2, 14]).to_string().contains("ALPHA"));
    editor.quit();
}

/// Has Neovim fix a typo through the server, and checks what its user would see.
#[test]
#[ignore = "it needs Neovim; .ci/run installs that"]
fn the_server_works_with_neovim() {
    let steps = [
        "vim.lsp.buf_attach_client(0, vim.lsp.start_client{cmd = {os.getenv('SERVER'), 'lsp'}, root_dir = vim.fn.getcwd()})",
        "vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end)",
        "io.write(vim.diagnostic.get(0)[1].message, '\\n')",
        "ask = function(method, params) return select(2, next(vim.lsp.buf_request_sync(0, 'textDocument/' .. method, params, 60000))).result end",
        "params = vim.lsp.util.make_range_params(0, 'utf-16')",
        "vim.lsp.util.apply_workspace_edit(ask('codeAction', params)[1].edit, 'utf-16')",
        "vim.wait(60000, function() return #vim.diagnostic.get(0) == 0 end)",
        "io.write(vim.fn.getline(1), ' ', #vim.diagnostic.get(0), '\\n')",
        "vim.fn.search('name')",
        "io.write(ask('hover', vim.lsp.util.make_position_params(0, 'utf-16')).contents.value)",
    ];
    let sandbox = project();
    sandbox.write("t/row.tpl", "😀 <$rows.nmae$>\n");
    sandbox.write("steps.lua", steps.join("\n"));
    let mut neovim = sandbox.command("nvim");
    neovim.args([
        "--headless",
        "--clean",
        "-n",
        "t/row.tpl",
        "-c",
        "luafile steps.lua",
        "-c",
        "qa!",
    ]);
    let run = RunOutput::of(
        neovim
            .env("SERVER", BINARY)
            .env("XDG_CACHE_HOME", sandbox.path("cache"))
            .env("XDG_STATE_HOME", sandbox.path("state")),
    );
    assert!(
        run.stdout.contains("did you mean `rows.name`?\n😀 <$rows.name$> 0\n    ALPHA\n"),
        "{run:?}"
    );
}
