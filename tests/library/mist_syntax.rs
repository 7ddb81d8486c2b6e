//! MiST's comments, quoted names, `not` and `entries`, and `each` over a nested list.

use crate::support::{error, mist, text, warnings};
use mist_build::Renderer;
use serde_json::json;

fn group(main: &str) -> Renderer {
    let data = json!({
        "t": {"a: (b)": 1, "x.y": 2, "x": {"y": 3}, "q\"$>": 4},
        "flags": [true, false],
        "not flags": "",
        "sets": {"odd": {"of": {"one": 1}}, "even": {"of": {"two": 2}}},
    });
    let set = "<$sets.key$>:<$sets.value.of.key : entries(sets.value.of)$>";
    mist(&[("main", main), ("set", set)], &data)
}

#[test]
fn a_comment_holds_anything() {
    assert_eq!(text(&group("a<$# \"odd <$ : (\n $>\nb")), "a\nb");
}

#[test]
fn a_quoted_part_is_one_key() {
    assert_eq!(text(&group(r#"<$t."a: (b)"$><$t."x.y"$><$t."q\"$>" : join(")$>"#)), "124");
    assert_eq!(error(&group(r#"<$t."a$>"#)), "main:1:5: this quote is not closed");
}

#[test]
fn not_is_the_opposite_unless_it_starts_a_name() {
    assert_eq!(text(&group("<$if not gone$>a<$endif$><$if not t$>b<$else$>c<$endif$>")), "ac");
    assert_eq!(text(&group("<$if not flags$>a<$else$>b<$endif$>")), "b");
    assert_eq!(text(&group("<$if not concat(flags)$>a<$else$>b<$endif$>")), "b");
    let rendered = group("<$if t or sets$><$endif$>").render("main").unwrap();
    assert_eq!(warnings(&rendered), ["`t or sets` is read as one name, which is not defined"]);
}

#[test]
fn entries_nest_and_their_names_are_checked() {
    let rendered = group("<$set : entries(sets) : indent(0) : join( )$>").render("main").unwrap();
    let mut sets: Vec<&str> = rendered.text().split(' ').collect();
    sets.sort();
    assert_eq!(sets, ["even:two", "odd:one"]);
    assert!(rendered.warnings().is_empty());
    let mistyped =
        group("<$sets.kye : entries(sets) : join()$><$sets : count$>").render("main").unwrap();
    assert_eq!(
        warnings(&mistyped),
        [
            "`sets.kye` is neither a template nor a parameter",
            "`sets` is a table, which counts as 1"
        ]
    );
    assert_eq!(
        error(&group("<$set : entries(flags)$>")),
        "main:1:1: `flags` is a list, not a table"
    );
}

#[test]
fn a_filter_takes_an_argument() {
    let comment = |main| mist(&[("main", main)], &json!({"doc": "a\nb"}));
    assert_eq!(text(&comment("<$doc : comment(# )$>")), "# a\n# b");
    assert_eq!(
        error(&comment("<$doc : comment$>")),
        "main:1:9: `comment` must be written as `comment(prefix)`"
    );
}

#[test]
fn a_template_may_have_the_name_of_its_list() {
    let templates = [("main", "<$n : join()$><$n : each(n) : join()$>"), ("n", "<$n.v$>")];
    assert_eq!(text(&mist(&templates, &json!({"n": [{"v": 1}, {"v": 2}]}))), "1212");
}

#[test]
fn each_binds_an_elements_own_parent() {
    let data = json!({"a": [{"name": "p", "b": [1, 2]}, {"name": "q"}, {"name": "r", "b": [3]}]});
    let values = |file: &str, template: &str| {
        let renderer = Renderer::new().file(file, template).values(&data).setting("each", "a.b");
        renderer.render("main").unwrap().values().join(" ")
    };
    assert_eq!(values("main.tpl", "<$a.name$><$a.b$>"), "p1 p2 r3");
    assert_eq!(values("main.tpl", "<$a.name : join()$><$a.b$>"), "pqr1 pqr2 pqr3");
    #[cfg(feature = "jinja")]
    assert_eq!(values("main.jinja", "{{ a.name }}{{ a.b }}"), "p1 p2 r3");
    #[cfg(feature = "stringtemplate")]
    assert_eq!(values("main.st", "$a.name$$a.b$"), "p1 p2 r3");
    #[cfg(feature = "veer")]
    assert_eq!(values("main.vtl", r#"%{a["name"]}%{a["b"]}"#), "p1 p2 r3");
}

#[cfg(feature = "stringtemplate")]
#[test]
fn an_inline_template_wins_in_a_parallel_application() {
    let file = "group g;\nmain(a) ::= \"<a,a:{x,y|<cell()>}>\"\ncell() ::= \"file\"";
    let renderer =
        Renderer::new().file("g.stg", file).template("cell", "<x><y>").value("a", &[1, 2]);
    assert_eq!(text(&renderer), "1122");
}
