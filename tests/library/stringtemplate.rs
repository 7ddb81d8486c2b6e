//! The StringTemplate language. Except for filters and debugging aids, every expected output is
//! what StringTemplate 3.2.1 prints.
#![cfg(feature = "stringtemplate")]

use crate::limits::{assert_default_limit, assert_exceeds_limit, nested};
use crate::support::{error, text, warnings};
use mist_build::Renderer;
use serde_json::json;

fn group(main: &str, more: &str) -> Renderer {
    let data = json!({
        "s": "S", "t": true, "l": ["a", "b", "c"], "holes": [1, null, 2], "m": {"k": "v", "S": "hit"},
        "r": [{"$template": "one", "x": "R"}, {"$template": "never"}, "plain"], "undeclared": 1,
    });
    let file = format!(
        "group g;\nmain(s,t,l,holes,m,r,n) ::= <<\n{main}\n>>\none(x) ::= \"(<x>)\"\nnever() ::= \"<if(n)>x<endif>\"\n{more}"
    );
    Renderer::new().file("g.stg", file).values(&data)
}

#[track_caller]
fn assert_all(cases: &[(&str, &str, &str)]) {
    for (main, more, expected) in cases {
        assert_eq!(text(&group(main, more)), *expected, "{main}");
    }
}

#[test]
fn expressions() {
    assert_all(&[
        ("<l:one(),{<i>}:{v|[<v>]}; separator=\",\">", "", "[(a)],[2],[(c)]"),
        (
            "<l,holes:{a,b|<i0><a><b>}> <[s,,l]; null=\"-\"> <(l:one()):one()>",
            "",
            "0a11b2c2 S-abc ((a)(b)(c))",
        ),
        (
            "<first(l)><last(l)> <rest(holes)> <trunc(l)> <length(holes)><length(strip(holes))><length(n)>",
            "",
            "ac 2 ab 320",
        ),
        ("<m.k> <m.(s)> <m.keys> <m> <(\"o\"+\"ne\")(s)> <s:(n)()>|", "", "v hit Sk hitv (S) |"),
        ("<p(...)> <p()> <q(x=n)>", "p(s) ::= \"[<s>]\"\nq(x={<s>!}) ::= \"<x>\"", "[S] [] S!"),
        ("<p(x={<s>})>", "p(x,s=\"inner\") ::= \"<x>\"", "inner"),
        (
            "<d.a><d.(s)><d.b>|<d.keys; separator=\",\">",
            "d ::= [\"b\":, \"a\":\"<s>\", default:key]",
            "SS|a,_default_,b",
        ),
        ("<r; separator=\",\"> <first(r).x> <l+n+s> <[l]+s>", "", "(R),plain R [a, b, c]S abcS"),
    ]);
}

#[test]
fn whitespace() {
    assert_all(&[
        ("<n>\na\n  <n>\nb", "", "a\nb"),
        ("<if(n)>\nx\n<elseif(t)>y<endif>\nz", "", "yz"),
        (
            "  <l; separator=\"\\n\">,<l; separator=\"\\n\"> <l; separator=\"\\n\">",
            "",
            "  a\n  b\n  c,a\n  b\n  c a\nb\nc",
        ),
        ("  <if(t)>\n<s>\n<endif>\n<! gone !>\n\\<<\\t\\u00e9>\\\\ \\n", "", "  S<\té\\ \\n"),
        ("f(<p(); anchor>", "p() ::= <<\na\n  <s>\nb\n>>", "f(a\n    S\n  b"),
    ]);
}

#[test]
fn quirks_of_the_reference_implementation_are_kept() {
    assert_all(&[("<l:one(x=it:{v|<v>})>", "", "(c)(c)(c)"), ("<if(n)><{<>}><endif>ok", "", "ok")]);
    for (main, more, ignored) in [
        ("a<endif>b", "", "template"),
        ("<\"a\"; null=\"\";>", "", "options"),
        ("a", "; x", "group"),
    ] {
        let rendered = group(main, more).render("main").unwrap();
        let warning = format!("this is out of place, and ends the {ignored}: the rest is ignored");
        assert_eq!((rendered.text(), warnings(&rendered)), ("a", vec![warning]));
    }
}

#[test]
fn wrapping_and_no_indentation() {
    let wrapped =
        group("x = <[l,l]; wrap, anchor, separator=\", \">", "").setting("line-width", &9);
    assert_eq!(text(&wrapped), "x = a, b, \n    c, a, \n    b, c");
    assert_eq!(
        text(&group("  <l; separator=\"\\n\">", "").setting("auto-indent", &false)),
        "a\nb\nc"
    );
}

#[test]
fn inheritance_regions_and_interfaces() {
    let base = "group Base;\nmain() ::= \"<w()> <@r>R<@end><@hole()> <m.k>\"\nw() ::= \"base\"\nm ::= [\"k\":\"<w()>\"]";
    let sub = "group Sub : Base implements I;\nw() ::= \"<super.w()>+\"\n@main.r() ::= \"<@super.r()>!\"\n@main.hole() ::= \"H\"";
    let with = |interface| {
        Renderer::new().file("Sub.stg", sub).file("Base.stg", base).file("I.sti", interface)
    };
    assert_eq!(text(&with("interface I; w(); optional o(a);")), "base+ R!H base");
    assert_eq!(
        error(&with("interface I; w(a);")),
        "Sub.stg:2:1: the interface `I` needs `w(a)`, with exactly those arguments"
    );
    assert_eq!(
        error(&Renderer::new().file("A.stg", "group A : A;")),
        "A.stg:1:11: the group `A` inherits from itself"
    );
}

#[test]
fn loose_templates_use_dollars_and_take_any_attribute() {
    let loose = Renderer::new()
        .file("main.st", "\n $l:row()$ \\$\n")
        .template("row", "<$it$$absent$>")
        .value("l", &[1, 2]);
    assert_eq!(text(&loose), "<1><2> $");
}

#[test]
fn formats_are_filters() {
    let rendered = group("<l:{x<it>}; format=\"upper\", separator=\"y\"> <l; format=\"uper\">", "")
        .render("main")
        .unwrap();
    assert_eq!(
        (rendered.text(), warnings(&rendered)),
        ("XAyXByXC abc", vec!["unknown filter `uper`".to_owned()])
    );
}

#[test]
fn errors_point_into_the_group_file() {
    for (main, more, expected) in [
        (
            "<undeclared>",
            "",
            "g.stg:3:2: no enclosing template declares the attribute `undeclared`",
        ),
        ("<one(y=s)>", "", "g.stg:3:6: the template `one` has no argument `y`"),
        ("<l.name>", "", "g.stg:3:4: a list has no property `name`"),
        ("<m.first>", "", "g.stg:3:4: `first` is a reserved word"),
        ("a <s", "", "g.stg:3:3: this `<` is never closed by `>`"),
        ("<if(t)>", "", "g.stg:3:1: this `if` has no `endif`"),
        ("<super.one()>", "", "g.stg:3:2: `super` needs a supergroup, and this group has none"),
        (
            "",
            "p() ::= \"\\\"<l:{\\{<s s>}>\"",
            "g.stg:7:21: expected the end of the expression, found 's'",
        ),
        ("", "p() ::= <<", "g.stg:7:9: this is never closed by `>>`"),
    ] {
        assert_eq!(error(&group(main, more)), expected);
    }
    let error =
        group("<l:p()>", "p(x) ::= \"<q()>\"\nq() ::= \"<nope()>\"").render("main").unwrap_err();
    let chain: Vec<String> =
        error.diagnostics()[0].chain().iter().map(ToString::to_string).collect();
    assert_eq!(chain, ["in `q`, called at g.stg:7:12", "in `p`, called at g.stg:3:4"]);
}

#[test]
fn limits_are_enforced() {
    assert_default_limit("nesting", 200, |n| group(&nested("<if(t)>", "x", "<endif>", n), ""));
    assert_default_limit("nesting", 200, |n| {
        group(&format!("<{}>", nested("first(", "s", ")", n)), "")
    });
    let calling_template =
        |n: usize| format!("t{n}() ::= \"<if(t)><s:{{<t{}()>}}><endif>\"\n", n + 1);
    assert_default_limit("call-depth", 1000, |n| {
        group(
            "<t1()>",
            &format!("{}t{n}() ::= \"x\"", (1..n).map(calling_template).collect::<String>()),
        )
    });
    assert_exceeds_limit(&group("<one(x={<x>})>", ""), "call-depth");
    assert_exceeds_limit(
        &group("<grow(s)>", "grow(x) ::= \"<grow(x+x)>\"").limit("output-bytes", 1 << 20),
        "output-bytes",
    );
    assert_exceeds_limit(
        &group("<grow(l)>", "grow(x) ::= \"<grow([x,x])>\"").limit("steps", 10_000),
        "steps",
    );
    let discarding: String = (0..40)
        .map(|n| format!("d{n}() ::= \"<if((d{0}( )))><endif><(d{0}())>\"\n", n + 1))
        .collect();
    assert_exceeds_limit(
        &group("<d0()>", &(discarding + "d40() ::= \"x\"")).limit("steps", 10_000),
        "steps",
    );
}

#[test]
fn conditional_elements_fifty_deep_are_evaluated_once() {
    let levels: String = (0..50)
        .map(|n| {
            format!("t{n}() ::= <<\n<if(t)>\n <[s]:t{}(); separator=\",\">\n<endif>\n>>\n", n + 1)
        })
        .collect();
    assert_eq!(
        text(&group("<t0()>", &(levels + "t50() ::= \"x\"")).limit("steps", 1000)),
        " ".repeat(50) + "x"
    );
}

#[test]
fn debugging_aids() {
    let renderer = group("<s:one()><if(n)><p()><endif>", "p() ::= \"<l:{<one(it)>}>\"");
    assert_eq!(
        renderer.render_tagged("main").unwrap().text(),
        "<g.main><g.one>(S)</g.one></g.main>"
    );
    assert_eq!(
        renderer.reference_graph("main").unwrap(),
        "digraph templates {\n  \"main\";\n  \"main\" -> \"never\";\n  \"main\" -> \"one\";\n  \"main\" -> \"p\";\n  \"p\" -> \"one\";\n}\n"
    );
}
