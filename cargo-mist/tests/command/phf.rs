//! Perfect hash tables, compiled against each release of `phf` that mist supports.

use crate::support::Sandbox;

const TEMPLATE: &str = r#"{% set numbers = range(-300, 300) | list %}
{% set words = ["wörd " ~ n for n in numbers] + ["", "\"\\\n"] %}
static TEXT: phf::Map<&str, usize> = {{ [[w, w | length] for w in words] | phf_map(v) }};
static BYTES: phf::Set<&[u8]> = {{ words | phf_set(v, key="bytes") }};
static CHARS: phf::Set<char> = {{ ["a", "'", "é", "😀"] | phf_set(v, key="char") }};
static NONE: phf::Set<&str> = {{ [] | phf_set(v) }};
fn main() {
    for word in {{ words | rust }} {
        assert_eq!(TEXT[word], word.chars().count());
        assert!(BYTES.contains(word.as_bytes()) && !NONE.contains(word));
    }
    assert!(['a', '\'', 'é', '😀'].iter().all(|key| CHARS.contains(key)) && !CHARS.contains(&'b'));
{% for type in ["i16", "i32", "i64", "i128"] + (["isize"] if v == "0.14" else []) %}
    let set: phf::Set<{{ type }}> = {{ numbers | phf_set(v, key=type) }};
    assert!((-300..300).all(|key| set.contains(&key)) && !set.contains(&300));
{% endfor %}
    let set: phf::Set<u8> = {{ ["0xFF", "1_0", 0] | phf_set(v, key="u8") }};
    assert!([255, 10, 0].iter().all(|key| set.contains(key)));
}
"#;

const ORDERED_AND_UNCASED_TEMPLATE: &str = r#"{% set numbers = range(127, -129, -1) | list %}
{% set words = ["Wörd " ~ n for n in numbers] + ["", "\"\\\n", "É", "é"] %}
{% set pairs = [[words[n], n] for n in range(words | length)] %}
use uncased::UncasedStr;
static TEXT: phf::OrderedMap<&str, usize> = {{ pairs | phf_ordered_map(v) }};
static BYTES: phf::OrderedSet<&[u8]> = {{ words | phf_ordered_set(v, key="bytes") }};
static CHARS: phf::OrderedSet<char> = {{ ["é", "'", "a"] | phf_ordered_set(v, key="char") }};
static NONE: phf::OrderedSet<&str> = {{ [] | phf_ordered_set(v) }};
static MAP: phf::Map<&UncasedStr, usize> = {{ dict(pairs) | phf_map(v, key="uncased") }};
static SET: phf::Set<&UncasedStr> = {{ words | phf_set(v, key="uncased") }};
static ORDERED_MAP: phf::OrderedMap<&UncasedStr, usize> = {{ pairs | phf_ordered_map(v, key="uncased") }};
static ORDERED_SET: phf::OrderedSet<&UncasedStr> = {{ words | phf_ordered_set(v, key="uncased") }};
fn main() {
    for (index, word) in {{ words | rust }}.into_iter().enumerate() {
        assert_eq!((TEXT[word], TEXT.get_index(word)), (index, Some(index)));
        assert!(BYTES.get_index(word.as_bytes()) == Some(index) && !NONE.contains(word));
        let upper = word.to_ascii_uppercase();
        let key = UncasedStr::new(&upper);
        assert_eq!((MAP[key], ORDERED_MAP[key]), (index, index));
        assert_eq!(SET.get_key(key).unwrap().as_str(), word);
        assert_eq!(ORDERED_SET.get_index(key), Some(index));
    }
    assert!(!SET.contains(UncasedStr::new("WÖRD 1")));
    assert!(CHARS.get_index(&'a') == Some(2) && !CHARS.contains(&'b'));
{% for type in ["i8", "i32", "i128"] + (["isize"] if v == "0.14" else []) %}
    let set = {{ numbers | phf_ordered_set(v, key=type) }};
    assert!(set.iter().copied().eq((-128..=127).rev()));
    assert!((-128..=127).all(|key: {{ type }}| set.contains(&key)));
{% endfor %}
}
"#;

fn package(version: &str, template: &str) -> Sandbox {
    let name = version.replace('.', "-");
    let cargo = format!(
        "[package]\nname = 'phf-{name}-user'\nedition = '2021'\n[dependencies]\nphf = {{ version = '{version}', default-features = false }}"
    );
    let manifest =
        format!("out-dir = 'src'\nvalues.v = '{version}'\n[groups.g]\ntemplates = 'main.rs.jinja'");
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", &cargo),
        ("mist.toml", &manifest),
        ("main.rs.jinja", template),
    ]);
    sandbox.pin_dependencies("");
    sandbox
}

#[test]
fn each_release_finds_every_key() {
    for version in ["0.11", "0.12", "0.13", "0.14"] {
        let sandbox = package(version, TEMPLATE);
        sandbox.mist(&["generate", "--manifest-path", "mist.toml"]).exits(0);
        sandbox.cargo(&["run"]).exits(0);
    }
}

#[test]
fn each_release_finds_every_key_of_ordered_and_uncased_tables() {
    for version in ["0.11", "0.12", "0.13", "0.14"] {
        let sandbox = package(version, ORDERED_AND_UNCASED_TEMPLATE);
        // The feature `uncased` of `phf` turns on this one. It also mentions `phf_macros`, which
        // Cargo cannot look up offline.
        let dependencies = format!(
            "[dependencies]\nuncased = {{ version = '0.9', default-features = false }}\n\
             phf_shared = {{ version = '{version}', default-features = false, features = ['uncased'] }}"
        );
        sandbox.edit("Cargo.toml", "[dependencies]", &dependencies);
        sandbox.edit("Cargo.toml", "-user'", "-ordered-user'");
        sandbox.mist(&["generate", "--manifest-path", "mist.toml"]).exits(0).lacks("warning");
        sandbox.cargo(&["run"]).exits(0).lacks("warning");
    }
}

#[test]
fn a_new_row_changes_few_lines_of_an_ordered_table() {
    for rustfmt in [false, true] {
        let lines = |keys: &str| -> Vec<String> {
            let set = format!("{{{{ ({keys}) | phf_ordered_set(v, key='u16') }}}}");
            let sandbox = package("0.14", &format!("static A: phf::OrderedSet<u16> = {set};\n"));
            sandbox.edit("mist.toml", "[groups.g]", &format!("[groups.g]\nrustfmt = {rustfmt}"));
            sandbox.mist(&["generate", "--manifest-path", "mist.toml"]).exits(0);
            sandbox.read("src/main.rs").lines().map(str::to_owned).collect()
        };
        let (before, after) = (lines("range(300) | list"), lines("[999] + range(300) | list"));
        assert_eq!(after.len(), before.len() + 1);
        assert!(after.iter().filter(|line| !before.contains(line)).count() <= 4);
    }
}

#[test]
fn a_table_that_would_find_nothing_is_refused() {
    for (template, words) in [
        ("['a'] | phf_set('0.14')", "the package uses 0.13"),
        ("{'a': 1} | phf_ordered_map('0.14')", "the package uses 0.13"),
        ("['Ab', 'aB'] | phf_ordered_set(v, key='uncased')", "\"aB\", in any case, twice"),
        ("['a'] | phf_set('0.10')", "`0.11`"),
        ("['a', 'a'] | phf_set(v)", "twice"),
        ("['1', 1] | phf_set(v, key='u8')", "twice"),
        ("[128] | phf_set(v, key='i8')", "fits `i8`"),
        ("[1.5] | phf_set(v, key='u8')", "fits `u8`"),
        ("[['a', none]] | phf_map(v)", "Rust code"),
    ] {
        let sandbox = package("0.13", &format!("{{{{ {template} }}}}"));
        sandbox.mist(&["generate", "--manifest-path", "mist.toml"]).exits(1).says(words);
    }
    let sandbox = package("0.14", "{{ ['a'] | phf_set(v) }}");
    sandbox.edit("Cargo.toml", "default-features = false", "features = ['ptrhash']");
    sandbox.mist(&["generate", "--manifest-path", "mist.toml"]).exits(1).says("`ptrhash`");
}

#[test]
fn the_phf_version_of_the_receiving_package_is_checked_too() {
    let manifest = "out-dir = '..'\nvalues.names = ['old', 'new', 'none']\n[groups.g]\n\
        templates = 't.jinja'\neach = 'names'\noutput = '{{ names }}/src/table.rs'";
    let sandbox = Sandbox::with(&[
        ("xtask/Cargo.toml", "[package]\nname = 'xtask'"),
        ("xtask/mist.toml", manifest),
        ("xtask/t.jinja", "{{ ['a'] | phf_set('0.14') }}"),
        ("old/Cargo.toml", "[package]\nname = 'old'\n[dependencies]\nphf = '0.11'"),
        ("new/Cargo.toml", "[package]\nname = 'new'\n[dependencies]\nphf = '0.14'"),
        ("none/Cargo.toml", "[package]\nname = 'none'"),
    ]);
    let generate = || sandbox.mist(&["generate", "--manifest-path", "xtask/mist.toml"]).exits(0);
    generate()
        .says("`old/src/table.rs` has a table for phf 0.14, but its package uses 0.11")
        .says("old/Cargo.toml:4:7")
        .lacks("`new/src/table.rs` has")
        .lacks("`none/src/table.rs` has");
    sandbox.edit("old/Cargo.toml", "'0.11'", "{ version = '0.14', features = ['ptrhash'] }");
    generate().says("its package enables `ptrhash`");
    sandbox.edit("old/Cargo.toml", "'ptrhash'", "");
    generate().lacks("warning");
}

#[test]
fn a_requirement_is_read_as_cargo_reads_it() {
    let run = |requirement: &str, table: &str| {
        let cargo = format!("[package]\nname = 'a'\n[dependencies]\nphf = '{requirement}'");
        let sandbox = Sandbox::with(&[
            ("Cargo.toml", &cargo),
            ("mist.toml", "out-dir = 'out'\n[groups.g]\ntemplates = 't.rs.jinja'"),
            ("t.rs.jinja", &format!("{{{{ [1] | phf_set({table}) }}}}")),
        ]);
        sandbox.mist(&["generate", "--manifest-path", "mist.toml"])
    };
    for requirement in ["0.13.1", "~0.13", "= 0.13.0", "0.13.*", ">=0.11, <0.14", ">0.12, <=0.13"] {
        run(requirement, "'0.13'").exits(0).lacks("warning");
    }
    for requirement in ["*", "0", ">=0.13", "<0.14", ">0.13.1, <=0.14"] {
        run(requirement, "'0.13'").exits(0).says("also allows versions with another hash");
    }
    for requirement in [">=0.14", ">0.13", "<0.11", "1", "0.14.*"] {
        run(requirement, "'0.13'").exits(1).says("for phf 0.13, but the package uses");
    }
    run("0.12", "'0.13'").exits(0).says("warning").says("the package uses 0.12");
    run(">=0.13, <0.15", "'0.13', key='u8'").exits(0).lacks("warning");
}

#[test]
fn a_key_type_is_compared_with_the_declared_one() {
    let run = |template: &str| {
        package("0.14", template).mist(&["generate", "--manifest-path", "mist.toml"]).exits(0)
    };
    let set = "{{ range(300) | list | phf_set(v, key='u16') | indent(4) }}";
    let map = "{{ {1: 'f'} | phf_map(v, key='u16') }}";
    for template in [
        format!("static A: phf::Set<u32> = {set};"),
        format!("{{% set t = 'u32' %}}const A: &phf::Set<{{{{ t }}}}> =\n    &{set};"),
        format!("static A: phf::OrderedSet<u32> = {};", set.replace("phf_", "phf_ordered_")),
        format!("static A: phf::OrderedMap<u32, u8> = {};", map.replace("phf_", "phf_ordered_")),
        format!("fn a() -> Map<u32, fn() -> Option<u8>> {{ {map} }}"),
    ] {
        run(&template).says("hashes its keys as `u16`, but `main.rs` declares them as `u32`");
    }
    run("static A: phf::Set<&'static uncased::UncasedStr> = {{ ['a'] | phf_set(v) }};")
        .says("pass `key=\"uncased\"`");
    run(&format!(
        "static A: phf::Set<u16> = {set}; static B: phf::Set<Code> = {set};\n\
         static C: phf::Map<u16, u32> = {map}; static D: phf::Set<u8> = {{{{ [] | phf_set(v) }}}};\n\
         static E: phf::Map<u8, u32> = {{{{ {{1: 'f'}} | phf_map(v, key='u8') }}}};"
    ))
    .lacks("warning");
}
