//! Hover, completion and navigation in Jinja, for which the server evaluates the templates.

use super::client::{LspClient, end_position};
use crate::support::Sandbox;
use serde_json::json;

const MANIFEST: &str = "prelude = 't/prelude.jinja'\n[groups.g]\ntemplates = 't/main.rs.jinja'\n\
    data = ['pins.csv', 'chip.xml']\nlet.'pins.label' = 'name | shouty ~ port'\n";
const TEMPLATES: [(&str, &str); 4] = [
    (
        "t/main.rs.jinja",
        "{% import 'lib.jinja' as lib %}{% from 'lib.jinja' import heading as title %}\n\
        {% set by_port = pins | groupby('port') %}{% set state = namespace(total=0) %}\n\
        {{ title(chip.attr.name, level=2) }}\n\
        {% for port, members in by_port if members | length > 0 %}\n\
        {% for pin in members | sort(attribute='name') %}{% include 'one.jinja' %}{{ lib.constant(pin, loop.index0) }}\n\
        {% set state.total = state.total + pin['bit-width'] | int %}{% endfor %}\n\
        {% call(item) lib.each([m.label for m in members if m.name is defined]) %}{{ item.lower() | quoted }}{% endcall %}\n\
        {% endfor %}{% with last = pins | last %}{{ last.label ~ state.total }}{% endwith %}\n\
        {% for register in chip.register %}{{ register.attr.id }}{% endfor %}{% if not pins %}{{ by_port }}{% endif %}\n",
    ),
    (
        "t/lib.jinja",
        "{% macro heading(text, level=1) %}{{ '#' * level }} {{ text | upper }}{% endmacro %}\n\
        {% macro constant(pin, number) %}{% set width = pin['bit-width'] | int %}{{ pin.label }}: {{ mask(width) }} = {{ number }}{% endmacro %}\n\
        {% macro each(items) %}{% for one in items %}{{ caller(one) }}{% endfor %}{% endmacro %}\n",
    ),
    ("t/one.jinja", "{{ pin.name }} of {{ port }}{% if loop.first %}!{% endif %}\n"),
    (
        "t/prelude.jinja",
        "{% macro mask(bits) %}{% return 2 ** bits - 1 %}{% endmacro %}\n{% macro quoted(text) %}{{ text | rust_str }}{% endmacro %}\n",
    ),
];
const KEYWORDS: &str = "import as from set for in if endfor include call endcall with endwith endif macro endmacro return is not";

fn project() -> Sandbox {
    let data = [
        ("mist.toml", MANIFEST),
        ("pins.csv", "name,port,bit-width\nclock,north,16\nreset,south,32\n"),
        ("chip.xml", "<chip name='c'><register id='r'/></chip>"),
    ];
    Sandbox::with(&[&data[..], &TEMPLATES].concat())
}

/// Returns the offset of each word inside a tag that is not a keyword, a number or in a string.
fn identifier_offsets(text: &str) -> Vec<usize> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut starts = Vec::new();
    for (start, _) in text.match_indices(|first: char| first.is_alphabetic()) {
        let before = &text[..start];
        let is_in_tag =
            before.rfind("{{").max(before.rfind("{%")) > before.rfind("}}").max(before.rfind("%}"));
        let word = text[start..].split(|next| !is_word(next)).next().unwrap();
        if is_in_tag
            && !before.ends_with(is_word)
            && before.matches('\'').count().is_multiple_of(2)
            && !KEYWORDS.split(' ').any(|keyword| keyword == word)
        {
            starts.push(start);
        }
    }
    starts
}

#[test]
fn hover_answers_at_nearly_every_name() {
    let sandbox = project();
    sandbox.mist(&["generate"]).exits(0);
    let mut editor = LspClient::start(&sandbox);
    let mut asked = 0;
    let mut unanswered = Vec::new();
    for (file, text) in TEMPLATES {
        for start in identifier_offsets(text) {
            asked += 1;
            let hover = editor.request_at("hover", file, end_position(&text[..start]));
            if hover.is_null()
                || hover["contents"]["value"].as_str().unwrap().contains("    undefined")
            {
                unanswered.push(text[start..].lines().next().unwrap());
            }
        }
    }

    assert!(asked > 90 && unanswered.len() * 20 <= asked, "of {asked}: {unanswered:#?}");
}

#[test]
fn hover_describes_xml_elements_filters_and_macros() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    for (text, expected) in [
        ("{{ chip.register[0] }}{{ ch^ip }}", r#"<chip name="c">"#),
        (r#"{{ "q\"" ~ pins | group^by('port') }}"#, "groupby(attribute"),
        ("{{ pins | group^by('port') }}", "groupby(attribute"),
        ("{{ broken.x }}{{ 3 | ma^sk }}", "The macro `mask(bits)`"),
    ] {
        let hover = editor.request_at_caret("hover", "t/main.rs.jinja", text);
        assert!(hover["contents"]["value"].as_str().unwrap().contains(expected), "{hover}");
    }
}

#[test]
fn completion_also_works_in_code_that_is_not_evaluated() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    for (text, label) in [
        ("{% if false %}{% set x = 1 %}{% for p in pins %}{{ p.^", "label"),
        ("{% for p in [] %}{{ ^ }}{% endfor %}", "p"),
        ("{% macro unused(a) %}{{ ^ }}{% endmacro %}", "a"),
        ("{{ [p.^ for p in pins] }}", "port"),
        ("{% for p in pins %}{{ loop.^ }}{% endfor %}", "index0"),
        ("{% from 'lib.jinja' import ^ %}", "heading"),
        ("{{ 1 | ^", "mask"),
        ("{{ ^", "mask"),
    ] {
        assert!(
            editor.completion_labels("t/main.rs.jinja", text).contains(&label.to_owned()),
            "{text}"
        );
    }
    let items = editor.request_at_caret("completion", "t/main.rs.jinja", "{{ pins[0].b^ }}");
    assert_eq!(items[2]["textEdit"]["newText"], r#"["bit-width"]"#);
    for (extra_keys, label) in [
        ("each = '^", "chip.register"),
        ("search-path = '^", "t/"),
        ("[groups.h]\ntemplates = ['t/^", "lib.jinja"),
        ("[fetch.d]\n^", "archive"),
    ] {
        assert!(
            editor
                .completion_labels("mist.toml", &format!("{MANIFEST}{extra_keys}"))
                .contains(&label.to_owned()),
            "{extra_keys}"
        );
    }
}

#[test]
fn macros_lead_to_their_uses_and_make_the_outline() {
    let sandbox = project();
    let mut editor = LspClient::start(&sandbox);
    let uses = editor.request_at("references", "t/prelude.jinja", [0, 10]);
    assert_eq!(editor.format_locations(&uses), ["t/lib.jinja:1:93", "t/prelude.jinja:0:9"]);
    let document = json!({"textDocument": {"uri": editor.uri("t/lib.jinja")}});
    assert_eq!(editor.request("textDocument/documentSymbol", document.clone())[2]["name"], "each");
    editor.set_buffer("t/lib.jinja", "\n{% macro a() %}\n{% set x = 1 %}\n{% endmacro %}");
    assert_eq!(
        editor.request("textDocument/foldingRange", document),
        json!([{"startLine": 1, "endLine": 2}])
    );
}

#[test]
fn a_cancelled_request_stops() {
    let sandbox = project();
    sandbox.write("mist.toml", format!("{MANIFEST}[limits]\nsteps = 999999999999"));
    let mut editor = LspClient::start(&sandbox);
    editor.set_buffer("t/main.rs.jinja", "{{ pins }}{% for a in range(999999) %}{% for b in range(999999) %}{% endfor %}{% endfor %}");
    let params = json!({"textDocument": {"uri": editor.uri("t/main.rs.jinja")}, "position": {"line": 0, "character": 4}});
    assert_eq!(editor.send_and_cancel("textDocument/hover", params)["error"]["code"], -32800);
}
