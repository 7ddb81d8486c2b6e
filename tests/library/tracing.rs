//! Tracing the bytes of an output to their templates and data, in each language but Jinja.

#![cfg(all(
    feature = "tool",
    feature = "stringtemplate",
    feature = "mtemplate",
    feature = "cpp2any",
    feature = "veer"
))]

use crate::support::Sandbox;
use fastrand::Rng;
use mist_build::tool::{Evaluation, Origin, Project};

fn evaluate(sandbox: &Sandbox) -> Evaluation {
    let traced = Project::new(sandbox.path("mist.toml")).traced().evaluate();
    let plain = Project::new(sandbox.path("mist.toml")).evaluate();
    assert!(
        !traced.failed(),
        "{:#?}",
        traced.diagnostics().iter().map(ToString::to_string).collect::<Vec<_>>()
    );
    let output = &traced.groups()[0].outputs()[0];
    let untraced = &plain.groups()[0].outputs()[0];
    assert_eq!(output.text(), untraced.text());
    assert!(untraced.origins(0..untraced.text().len()).is_empty());
    traced
}

/// Formats the origin of the first `needle` in the output: its template location, its calls and its
/// data location.
fn source_of(sandbox: &Sandbox, needle: &str) -> String {
    let evaluation = evaluate(sandbox);
    let output = &evaluation.groups()[0].outputs()[0];
    let start = output.text().find(needle).unwrap();
    let origin: Origin = output.origins(start..start + 1).remove(0);
    let calls: String = origin.chain().iter().map(|call| format!(" {}", call.template())).collect();
    format!(
        "{}{calls}{}",
        origin.template().unwrap(),
        origin.data().map_or(String::new(), |data| format!(" <- {data}"))
    )
}

fn project(keys: &str, files: &[(&str, &str)]) -> Sandbox {
    Sandbox::with(&[files, &[("mist.toml", &format!("[groups.g]\noutput = 'o'\n{keys}"))]].concat())
}

#[test]
fn every_language_gives_its_template_line() {
    for (name, template, literal, value) in [
        ("g.tpl", "\n!<$v : upper$>", "g.tpl:2:1", "g.tpl:2:2 <- mist.toml:4:12"),
        (
            "g.stg",
            "group g;\ng(v) ::= \"<t()>\"\nt() ::= \"\\\"!<v; format=\\\"upper\\\">\"",
            "g.stg:3:12 t",
            "g.stg:3:13 t <- mist.toml:4:12",
        ),
        ("g.m", "\n!{{v|upper}}", "g.m:2:1", "g.m:2:2 <- mist.toml:4:12"),
        ("g.c2a", "\n!${V|upper}", "g.c2a:2:1", "g.c2a:2:2 <- mist.toml:4:12"),
        ("g.vtl", "%{t()}%function t()\né!%{v.upper()}%end", "g.vtl:2:2 t", "g.vtl:2:3 t"),
    ] {
        let sandbox =
            project(&format!("templates = '{name}'\nvalues.v = 'x'"), &[(name, template)]);
        assert_eq!([source_of(&sandbox, "!"), source_of(&sandbox, "X")], [literal, value]);
    }
}

#[cfg(all(feature = "yaml", feature = "rust-source", feature = "cpp-source"))]
#[test]
fn every_format_gives_its_data_line_through_each_filters_and_join() {
    for (name, data, location) in [
        ("d.toml", "[[enum]]\nname = 'a'\n[[enum]]\nname = 'x'", "4:8"),
        ("d.json", "{\"enum\": [{\"name\": \"a\"},\n{\"name\": \"x\"}]}", "2:10"),
        ("d.yaml", "enum:\n- name: é\n- name: x", "3:9"),
        ("enum.csv", "id,name\n1,\"a\na\"\n2,x", "4:3"),
        ("d.values", "enum = 1\nenum.name = x", "2:13"),
        ("d.rs", "pub enum a {}\npub enum x {}", "2:10"),
        ("d.h", "enum a {};\nenum x {};", "2:6"),
    ] {
        let keys = format!(
            "data = ['{name}']\ninline.g = '<$row : each(enum) : indent(1) : join(,)$>'\ninline.row = '<$enum.name : upper$>'"
        );
        assert_eq!(
            source_of(&project(&keys, &[(name, data)]), "X"),
            format!("mist.toml:5:15 row <- {name}:{location}")
        );
    }
}

#[test]
fn formatted_output_is_traced_approximately() {
    let template =
        "use b::{z,a};\nstruct S{one:u8,\ntwo:<$t$>}\nfn f(){match 1{_=>{g()}}}\nconst LAST:u8=0;";
    let sandbox = project(
        "templates = 'g.tpl'\nvalues.t = 'Wanted'\nrustfmt = true\nline-endings = 'crlf'",
        &[("g.tpl", template)],
    );
    assert_eq!(source_of(&sandbox, "Wanted"), "g.tpl:3:5 <- mist.toml:4:12");
    assert_eq!(source_of(&sandbox, "LAST"), "g.tpl:5:7");
    assert!(evaluate(&sandbox).groups()[0].outputs()[0].is_approximate());
}

/// For one language: a template's file name, the text before and after its body, its simple pieces,
/// and its pairs of opening and closing tags.
type Grammar =
    (&'static str, [&'static str; 2], &'static [&'static str], &'static [[&'static str; 2]]);

const GRAMMARS: [Grammar; 5] = [
    (
        "g.tpl",
        ["", ""],
        &[
            "<$s$>",
            "<$s : json$>",
            "<$r.k : join(,\\n)$>",
            "<$row : each(r) : indent(2) : join(é)$>",
            "<$row : upper : join()$>",
        ],
        &[["<$if s$>", "<$endif$>"], ["<$if none$>x<$else$>", "<$endif$>"]],
    ),
    (
        "g.stg",
        ["group g;\nrow(x) ::= \"[<x.k>\\\"]\"\ng(s,r,none) ::= <<\n", "\n>>"],
        &[
            "<s>",
            "<none>",
            "\\<",
            "<\\n>",
            "<r:row(); separator=\",\\n\", anchor, wrap>",
            "<(s)+\"t\"; format=\"upper\">",
        ],
        &[
            ["<if(s)>", "<endif>"],
            ["<r:{x|", "}; separator=\";\">"],
            ["<r:{<if(none)>", "<endif>}; separator=\";\">"],
        ],
    ),
    (
        "g.m",
        ["", ""],
        &["{{s}}", "{{{}}", "{{r[0].k|upper}}"],
        &[["{{if s}}", "{{endif}}"], ["{{for v in r}}", "{{endfor}}"]],
    ),
    (
        "g.c2a",
        ["", ""],
        &["${S}", "$$", "$,", "${K-none}"],
        &[
            ["${S+", "}"],
            [".{{{ __R {+, } .", ".}}}"],
            ["\n{{{ __R {+;}\n", "\n}}}\n"],
            ["\n {{{ __R\n", "\n\n}}}\n"],
        ],
    ),
    (
        "g.vtl",
        ["%function f()\né%{s}\n%end\n", ""],
        &["%{s}", "%{f()}", "%\\", "% "],
        &[["%for v in r\n", "%end\n"]],
    ),
];

fn random_template(random: &mut Rng, grammar: &Grammar, depth: usize) -> String {
    let piece = |random: &mut Rng| match random.usize(..if depth == 0 { 2 } else { 3 }) {
        0 => random.choice(["a", "é ", "\n", "\n  ", "b\n\t"]).unwrap().to_owned(),
        1 => grammar.2[random.usize(..grammar.2.len())].to_owned(),
        _ => {
            let [open, close] = grammar.3[random.usize(..grammar.3.len())];
            format!("{open}{}{close}", random_template(random, grammar, depth - 1))
        }
    };
    (0..random.usize(1..6)).map(|_| piece(random)).collect()
}

#[test]
fn every_byte_has_a_source_and_literal_bytes_are_the_templates() {
    let mut random = Rng::with_seed(7);
    let mut literal_bytes = 0;
    for grammar @ (name, [start, end], ..) in &GRAMMARS {
        for round in 0..if name.ends_with("vtl") { 6 } else { 60 } {
            let keys = format!(
                "templates = '{name}'\nvalues = {{ s = \"S\\ns\", r = [{{ k = 1 }}, {{ k = 'ü' }}] }}\nline-endings = '{}'\n{}",
                ["lf", "crlf"][round % 2],
                match *name {
                    "g.tpl" => "inline.row = \"(\\u00e9\\n<$r.k$>)\"",
                    "g.stg" => "line-width = 8",
                    _ => "",
                }
            );
            let template = format!("{start}{}{end}", random_template(&mut random, grammar, 3));
            let sandbox = project(&keys, &[(name, &template)]);
            let evaluation = evaluate(&sandbox);
            let output = &evaluation.groups()[0].outputs()[0];
            let mut covered = 0;
            let ends = output
                .text()
                .match_indices(['\r', '\n'])
                .map(|(at, _)| at)
                .chain([output.text().len()]);
            let cuts: Vec<usize> = [0].into_iter().chain(ends).collect();
            for origin in cuts.windows(2).flat_map(|cut| output.origins(cut[0]..cut[1])) {
                assert_eq!(origin.bytes().start, covered, "{template}");
                covered = origin.bytes().end;
                let location = origin.template().expect(&template);
                if origin.is_literal() {
                    let file = sandbox.read(location.path());
                    let there: String = file
                        .split_inclusive('\n')
                        .skip(location.line() - 1)
                        .flat_map(str::chars)
                        .skip(location.column() - 1)
                        .collect();
                    assert!(
                        there.starts_with(&output.text()[origin.bytes()]),
                        "{location} of {template}"
                    );
                    literal_bytes += origin.bytes().len();
                }
            }
            assert_eq!(covered, output.text().len(), "{template}");
        }
    }
    assert!(literal_bytes > 3000, "{literal_bytes}");
}

#[test]
fn the_result_of_an_escape_is_not_literal() {
    let evaluation = evaluate(&project(r#"inline.g = "a\t""#, &[]));
    let output = &evaluation.groups()[0].outputs()[0];
    assert_eq!(output.text(), "a\t");
    assert!(output.origins(0..1)[0].is_literal());
    assert!(!output.origins(1..2)[0].is_literal());
}
