//! Jinja's warnings for mistakes that have a result: each comes once, and correct templates that
//! look similar get none. tests/diagnostics has the whole messages.
#![cfg(all(feature = "jinja", feature = "yaml", feature = "xml"))]

use crate::support::Sandbox;

const ROWS: &str = "name,start,size,signed,language,mode\n\
                    a,16,4,Yes,en,on\n\
                    b,0x20,2,NO,no,off\n\
                    c,48,1,false,sv,\n";

const DATA: &str = "
base: 8
debug: off
options: {title: Pins, verbose: no, paths: [a, b]}
codes: {norway: no, sweden: se}
switches: {left: yes, right: no}
aliases: {metre: [m, mtr], second: [s, sec], kilogram: kg}
widths: {'8': u8}
types:
  byte: {signed: no, language: no}
  word: {signed: true, language: en}
shops:
  - {name: north, members_only: true, tags: [new, rare], rates: [1, 0.5], grid: [[1], [0.5]]}
  - {name: south, tags: old, rates: [2.5], grid: []}
  - {name: west, tags: '', rates: [], grid: []}
";

const XML: &str = r#"<chip><pin n="1" up="no"/><pin n="2" up="yes"/></chip>"#;

/// Returns the messages of the warnings for `template`. `settings` follow the group's own keys.
fn warnings(template: &str, settings: &str) -> Vec<String> {
    let manifest = format!(
        "data = ['rows.csv', 'data.yaml', {{ path = 'chip.xml', as = 'chip' }}]\n\
         [groups.g]\ntemplates = 'out.txt.jinja'\n{settings}"
    );
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest),
        ("out.txt.jinja", template),
        ("rows.csv", ROWS),
        ("data.yaml", DATA),
        ("chip.xml", XML),
    ]);
    let report = sandbox.generate().unwrap_or_else(|error| panic!("{template}\n{error}"));
    report.warnings().iter().map(|warning| warning.message().to_owned()).collect()
}

#[track_caller]
fn assert_warns_once(template: &str, settings: &str, words: &str) {
    let found = warnings(template, settings);
    assert!(matches!(&found[..], [only] if only.contains(words)), "{template}\n{found:?}");
}

/// Checks that each of `mistakes` gets one warning with `words`, and each of `correct` none. Each
/// stands for the `BODY` in `frame`.
#[track_caller]
fn check(frame: &str, words: &str, mistakes: &[&str], correct: &[&str]) {
    for body in mistakes {
        assert_warns_once(&frame.replace("BODY", body), "", words);
    }
    for body in correct {
        assert_eq!(warnings(&frame.replace("BODY", body), ""), [""; 0], "{body}");
    }
}

const FOR_ROWS: &str = "{% for r in rows %}BODY{% endfor %}";
const FOR_SHOPS: &str = "{% for s in shops %}BODY{% endfor %}";

#[test]
fn arithmetic_on_strings_that_spell_numbers() {
    check(
        FOR_ROWS,
        "`*` repeats",
        &[
            "{{ r.size * 8 }}",
            "{{ base * r.start }}",
            "{% set size = r.size | trim %}{% set bits = size * 8 %}",
            "{% macro bits(n) %}{{ n * 8 }}{% endmacro %}{{ bits(r.size) }}",
            "{{ rows | apply('it.size * 2') }}",
            "{% for width in widths %}{{ width * 2 }}{% endfor %}",
            "{{ chip.pin[0].attr.n * 2 }}",
        ],
        &[
            "{{ '0' * 4 }}{{ r.name * 2 }}{{ r.size | number * 8 }}",
            "{{ '-' * (r.size | int) }}{{ (base | string) * 2 }}",
            "{% for digit in r.start %}{{ digit * 2 }}{% endfor %}",
        ],
    );
    check(
        FOR_ROWS,
        "`+` joins",
        &["{{ r.start + r.size }}", "{{ r.start + r.size + r.size }}"],
        &["{{ r.start ~ r.size }}{{ r.name + r.size }}{{ r.start + '.' + r.size + '0' }}"],
    );
}

#[test]
fn words_for_false_in_conditions() {
    check(
        FOR_ROWS,
        "counts as true",
        &[
            "{% if r.signed %}{% endif %}",
            "{{ r.signed | bool }}",
            "{{ not r.signed }}",
            "{% if r.signed or base %}{% endif %}",
            "{% if base and r.signed %}{% endif %}",
            "{{ r.signed and 'i16' or 'u16' }}",
            "{{ rows | rejectattr('signed') | length }}",
            "{{ rows | map(attribute='mode') | select | length }}",
            "{{ [1 for x in rows if x.signed] }}",
            "{{ 1 if debug }}",
            "{{ 1 if options.verbose }}",
            "{% for name, value in switches | items if value %}{% endfor %}",
            "{% for type in types.values() if type.signed %}{% endfor %}",
            "{% for pin in chip.pin if pin.attr.up %}{% endfor %}",
        ],
        &[
            "{{ 1 if r.language }}{{ 1 if 'no' }}{{ 1 if r.signed == 'Yes' }}",
            "{{ r.mode or 'off' }}{{ r.mode | default('off', true) }}",
            "{{ 1 if r.mode and r.mode != 'off' }}",
            "{% for name, code in codes | items if code %}{% endfor %}",
            "{% for type in types.values() if type.language %}{% endfor %}",
        ],
    );
}

#[test]
fn misspelled_fields_in_conditions() {
    check(
        FOR_SHOPS,
        "no record of",
        &[
            "{{ 1 if s.membres_only }}",
            "{{ 1 if s['members-only'] }}",
            "{{ not s.membres_only }}",
            "{{ s.membres_only or s.name }}",
            "{{ s.membres_only is defined }}",
            "{{ 1 if rows[0].singed }}",
            "{{ 1 if types.byte.singed }}",
        ],
        &[
            "{{ 1 if s.members_only }}{{ 1 if s.discount }}{{ 1 if options.titles }}",
            "{{ 1 if s[s.name[:0] ~ 'names'] }}{{ 1 if chip.pin[0].test }}",
            "{% do shops[0].update(named=true) %}{{ 1 if s.named }}",
        ],
    );
}

#[test]
fn assignments_that_a_loop_loses() {
    check(
        "{% set n = 0 %}BODY",
        "`n` is lost",
        &[
            "{% for r in rows %}{{ n }}{% set n = n + 1 %}{% endfor %}",
            "{% for r in rows %}{% set n = n + 1 %}{{ n }}{% endfor %}",
            "{% for r in rows %}{% set n = 1 %}{% break %}{% endfor %}{{ n }}",
            "{% for r in rows %}{% set n, m = 1, 2 %}{% endfor %}{{ n }}",
            "{% for r in rows %}{% set n %}{{ n }}x{% endset %}{% endfor %}",
            "{% for r in rows %}{% for s in shops %}{% set n = 1 %}{% endfor %}{% endfor %}{{ n }}",
            "{% for r in rows %}{{ n }}{% for s in shops %}{% set n = 1 %}{% endfor %}{% endfor %}",
            "{% macro m(n) %}{% for r in rows %}{{ n }}{% set n = n + 1 %}{% endfor %}{% endmacro %}\
             {{ m(1) }}",
        ],
        &[
            "{% for r in rows %}{% set n = 1 %}{{ n }}{% endfor %}",
            "{% for r in rows %}{% if loop.first %}{% set n = 1 %}{% endif %}{{ n }}{% endfor %}",
            "{% for n in [1, 2] %}{% set n = n * 8 %}{{ n }}{% endfor %}{{ n }}",
            "{% for r in rows %}{% set n = 1 %}{% endfor %}{% set n = 2 %}{{ n }}",
            "{% for r in rows %}{% set n = 1 %}{% endfor %}{% for n in rows %}{{ n }}{% endfor %}",
            "{% for r in rows %}{% set n = n | default(1) %}{{ n }}{% endfor %}{{ n }}",
            "{% for r in rows %}{% set base = base + loop.index %}{{ base }}{% endfor %}",
            "{% for r in rows[:1] %}{% set n = n + 1 %}{{ n }}{% endfor %}",
            "{% macro m() %}{% for r in rows %}{% set n = 1 %}{% endfor %}{% endmacro %}\
             {{ m() }}{{ n }}",
        ],
    );
    let from_data = "{% for r in rows %}{{ base }}{% set base = base + 4 %}{% endfor %}";
    assert_warns_once(from_data, "dialect = 'jinja2'", "`base` is lost");
}

#[test]
fn lines_that_trim_blocks_joins() {
    check(
        FOR_ROWS,
        "becomes part of the comment",
        &[
            "// {{ r.name }}{% if base %}!{% endif %}\nA,\n",
            "A, // a{% if base %}!{% else %}?{% endif %}\n",
            "{% if base %}{{ r.name | rust_doc }}{% endif %}\nA,\n",
            "# a {# remark #}\r\nkey = 1\r\n",
            "{% macro m() %}\n-- {% for s in shops %}a{% endfor %}\nb\n{% endmacro %}{{ m() }}",
        ],
        &[
            "// a{% if base %}!{% endif +%}\nA,\n",
            "// a{% if base %}!{% endif %}\n\nA,\n",
            "// a{% if base %}!{% endif -%}\nand more\n",
            "{% if not base %}// a{% endif %}\nA,\n",
            "// {% for s in shops %}\n{{ s.name }}{% if base %}, {% endif %}\n{% endfor %}\n\n",
            "f(\"a // b\", https://c{% if base %}, 1{% endif %}\n);\n",
            "#[derive(A{% if base %}, B{% endif %}\n)]\n",
            "{% macro m() %}\n// a{% if base %}!{% endif %}\n{% endmacro %}{{ m() }}\nA,\n",
        ],
    );
    check(
        "{% filter BODY",
        "last line of the indented block",
        &[
            "indent %}\na\nb\n{% endfilter %}\nend\n",
            "upper | indent %}\na\n{% endfilter %}\n{{ 1 }}",
        ],
        &[
            "indent %}\na\n{% endfilter +%}\nend\n",
            "indent %}\na\n{% endfilter %}\n\nend\n",
            "indent %}\na\n{% endfilter %};\n",
            "indent %}\na\n{% endfilter %}\n",
            "trim | indent %}\na\n{% endfilter %}\n;",
            "upper %}\na\n{% endfilter %}\nend\n",
        ],
    );
}

#[test]
fn strings_where_other_records_have_lists() {
    check(
        FOR_SHOPS,
        "goes through the characters",
        &[
            "{% for tag in s.tags %}{% endfor %}",
            "{{ [tag for tag in s.tags] }}",
            "{{ s.tags | join(', ') }}",
            "{{ ', '.join(s.tags) }}",
            "{{ s.tags | map('upper') | join }}",
            "{% for names in aliases.values() %}{{ names | join }}{% endfor %}",
        ],
        &[
            "{{ s.name | join }}{{ 'old' | join }}{{ options.title | join }}",
            "{{ s.tags | list | join }}{{ s.tags if s.tags is string else s.tags | join }}",
            "{% for tag in shops[0].tags %}{{ tag | join }}{% endfor %}",
        ],
    );
}

#[test]
fn groups_after_a_backslash() {
    check(
        "{{ 'ab' | regex_replace('(?P<first>a)', 'BODY') }}",
        "as a capture group",
        &[r"\1", r"x\\1", r"\g<first>", r"\\g<1>"],
        &["$1", r"$1\\1", r"\\0", r"\\2", r"\\\\1", r"\t", r"\\g"],
    );
}

#[test]
fn integers_among_floats_in_an_array() {
    check(
        FOR_SHOPS,
        "both integers and floats",
        &["{{ s.rates | rust }}", "{{ s.grid | rust }}", "{{ [1, 0.5] | rust_option }}"],
        &["{{ s.rates | map('float') | rust }}{{ [1, 0.5] | rust_tuple }}{{ [1, 2] | rust }}"],
    );
}

#[test]
fn each_compares_a_record_with_the_others_and_warns_once() {
    let each = "each = 'rows'\noutput = '{{ rows.name }}.txt'";
    assert_warns_once("{{ rows.size * 8 }}{{ 1 if rows.language }}", each, "`*` repeats");
}

#[test]
fn let_gets_warnings_and_its_copies_cause_none() {
    assert_warns_once("", "let.'rows.bits' = 'size * 8'", "`*` repeats");
    assert_warns_once("", "let.'shops.open' = 'not membres_only'", "no record of `shops`");
    let copies = "let.nordic = \"[r.language for r in rows if r.name == 'b']\"";
    assert_eq!(warnings("{{ nordic | select | list }}", copies), [""; 0]);
}

#[test]
fn a_declared_field_ends_its_warning_and_no_other() {
    let cases = [
        ("{{ rows[0].size * 8 }}", "rows", "size = 'string'"),
        ("{{ rows[0].start + rows[0].size }}", "rows", "start = 'string'"),
        ("{{ 1 if rows[1].signed }}", "rows", "signed = 'string'"),
        ("{{ 1 if types.byte.signed }}", "types.*", "signed = 'any'"),
        ("{{ 1 if chip.pin[0].attr.up }}", "chip.pin.attr", "up = 'string'"),
        ("{{ 1 if shops[0].member_only }}", "shops", "member_only = 'bool?'"),
        ("{{ shops | selectattr('member_only') | list }}", "shops", "member_only = 'bool?'"),
        ("{{ shops[1].tags | join }}", "shops", "tags = 'any?'"),
        ("{{ shops[0].rates | rust }}", "shops", "rates = '[f64]'"),
    ];
    for (template, records, field) in cases {
        assert_eq!(warnings(template, "").len(), 1, "{template}");
        let schema = format!("schema.'{records}'.fields.{field}");
        let mut found = warnings(template, &schema);
        // The schema itself warns of a field whose name is similar to a declared one.
        found.retain(|message| !message.contains("members_only"));
        assert_eq!(found, [""; 0], "{template}");
    }
    let schema = "schema.rows.fields.signed = 'string'";
    assert_warns_once("{{ 1 if types.byte.signed }}", schema, "counts as true");
    let moved = format!("{schema}\nlet.rows = \"rows | groupby('name')\"");
    assert_eq!(warnings("{{ 1 if rows[1].list[0].signed }}", &moved), [""; 0]);
}
