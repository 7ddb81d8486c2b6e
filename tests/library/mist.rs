//! The MiST template language.

use crate::support::{Sandbox, error, first_error, mist, text, warnings};
use mist_build::Renderer;
use serde_json::{Value, json};

fn render_one(template: &str, data: &Value) -> String {
    text(&mist(&[("main", template)], data))
}

fn values(template: &str, data: &Value) -> Vec<String> {
    mist(&[("main", template)], data).render_all("main").unwrap().values().to_vec()
}

fn shelves() -> Value {
    json!({"owner": "Ada", "shelf": [
        {"name": "top", "book": [{"title": "A", "year": 1990}, {"title": "B"}]},
        {"name": "middle", "book": []},
        {"name": "low"},
        {"name": "floor", "book": [{"title": "C", "year": 2001}]},
    ]})
}

#[test]
fn a_short_column_repeats_its_last_value() {
    let data = json!({"a": [1, 2, 3], "b": ["x", "y"], "c": "!"});
    assert_eq!(values("<$a$><$b$><$c$>", &data), ["1x!", "2y!", "3y!"]);
}

#[test]
fn only_branches_that_are_taken_count() {
    let template = "<$if on$>+<$few$><$else$>-<$many$><$endif$>";
    let with = |on| values(template, &json!({"on": on, "few": [1, 2], "many": [1, 2, 3, 4]}));
    assert_eq!(with(json!(true)), ["+1", "+2"]);
    assert_eq!(with(json!([true, ""])), ["+1", "-2", "-3", "-4"]);
    assert_eq!(with(json!([0, 0, 0])), ["+1", "+2", "+2"]);
    assert_eq!(
        render_one("<$if concat( on )$>some<$endif$>", &json!({"on": ["", false, "x"]})),
        "some"
    );
}

#[test]
fn a_separator_runs_to_the_last_bracket() {
    let data = json!({"n": [1, 2]});
    assert_eq!(render_one(r"<$n:join() : (\t\\\q\)$>", &data), "1) : (\t\\\\q\\2");
    let swallowed = mist(&[("main", "<$n : join(,) : indent(2)$>")], &data).render("main").unwrap();
    assert_eq!(warnings(&swallowed), ["this `indent` is part of the separator"]);
}

#[test]
fn a_record_without_the_field_keeps_its_index() {
    assert_eq!(
        values("<$shelf.book.title$>/<$shelf.book.year$>", &shelves()),
        ["A/1990", "B/", "/", "C/2001"]
    );
}

#[test]
fn each_narrows_nests_and_makes_no_phantom_row() {
    let group = mist(
        &[
            ("main", "<$row : each(shelf) : join(; )$>"),
            (
                "row",
                "<$shelf : index$> <$shelf.name$> (<$shelf.book : count$>): <$item : each(shelf.book) : join(,)$>",
            ),
            ("item", "<$owner$>'s <$shelf.book.title$><$shelf.book : index$>"),
        ],
        &shelves(),
    );
    assert_eq!(
        text(&group),
        "0 top (2): Ada's A0,Ada's B1; 1 middle (0): ; 2 low (0): ; 3 floor (1): Ada's C0"
    );
}

#[test]
fn a_template_used_inside_and_outside_each_is_right_in_both() {
    let templates =
        [("main", "<$all$>|<$all : each(n) : join(+)$>|<$all$>"), ("all", "[<$n : join()$>]")];
    assert_eq!(text(&mist(&templates, &json!({"n": [1, 2]}))), "[12]|[1]+[2]|[12]");
}

#[test]
fn each_goes_through_the_rows_of_a_matrix() {
    let templates = [("main", "<$row : each(m) : join(/)$>"), ("row", "<$m : each(m) : join(,)$>")];
    assert_eq!(text(&mist(&templates, &json!({"m": [[1, 2], [3]]}))), "1,2/3");
}

#[test]
fn no_value_is_an_empty_string_to_a_filter_but_an_empty_list_to_join() {
    let data = json!({"none": [], "null": null});
    assert_eq!(
        render_one("<$null : rust_str$> [<$none : rust_str : join(, )$>] <$null : count$>", &data),
        "\"\" [] 0"
    );
}

#[test]
fn a_key_with_dots_is_tried_first() {
    assert_eq!(
        render_one("<$a.b$> <$a.c.d$>", &json!({"a.b": "flat", "a": {"b": "deep", "c.d": 1}})),
        "flat 1"
    );
}

#[test]
fn an_unset_name_has_no_values_from_a_shorter_one() {
    assert_eq!(values("[<$arg.kind$>]", &json!({"arg": ["a", "b"]})), ["[]"]);
}

#[test]
fn a_mistyped_name_warns_once_with_a_suggestion() {
    let templates = [
        ("main", "<$row : each(shelf) : join()$>"),
        ("row", "<$shelf.nmae$><$shelf.book.year : join()$>"),
    ];
    let rendered = mist(&templates, &shelves()).render("main").unwrap();
    let [warning] = rendered.warnings() else { panic!("{:?}", rendered.warnings()) };
    assert_eq!(
        warning.to_string(),
        "\
warning: `shelf.nmae` is neither a template nor a parameter
 --> row:1:1
  |
1 | <$shelf.nmae$><$shelf.book.year : join()$>
  | ^^^^^^^^^^^^^^
  = note: in `row`, called at main:1:1
  = help: did you mean `shelf.name`?"
    );
}

#[test]
fn a_name_that_is_only_tested_is_never_undefined() {
    let templates =
        [("main", "<$if absent$><$absent$><$endif$><$if sub$>x<$endif$>"), ("sub", "<$absent$>")];
    assert_eq!(text(&mist(&templates, &json!({})).setting("undefined", "error")), "");
}

#[test]
fn bad_templates_are_located() {
    let data = json!({"n": [1, 2], "t": {"k": 1}});
    for (template, expected) in [
        ("é <$n", "main:1:3: this `<$` is not closed by `$>`"),
        ("<$n\n<$n$>", "main:1:1: this `<$` is not closed by `$>`"),
        ("\n $>", "main:2:2: this `$>` has no `<$` before it"),
        ("<$endif$>", "main:1:1: this `endif` has no `if`"),
        ("<$if n$><$else$><$else$>", "main:1:17: this `if` already has an `else`"),
        ("<$if$>", "main:1:1: a name is missing here"),
        ("<$a|b$>", "main:1:4: a name cannot contain '|'"),
        ("<$n : upper : each(n)$>", "main:1:15: `each` must be the first step"),
        (
            "<$n : join(,) : upper$>",
            "main:1:7: `join` must be the last step, with a separator in parentheses",
        ),
        ("<$n : indent(x)$>", "main:1:7: `indent` needs a number of spaces, as in `indent(4)`"),
        ("<$n : upper(1)$>", "main:1:7: `upper` takes no argument"),
        ("<$t$>", "main:1:1: `t` is a table and cannot be printed"),
        ("x <$n$>", "main:1:3: `n` has 2 values here, but the main template must give one"),
        ("<$main$>", "main:1:1: templates refer to each other in a cycle: `main` -> `main`"),
    ] {
        assert_eq!(error(&mist(&[("main", template)], &data)), expected);
    }
}

#[test]
fn a_cfg_gives_markers_and_the_path() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 'page-t2c'\nvalues.id = 7"),
        ("page-t2c/page.tpl", "[[id]] <$id$>"),
        (
            "page-t2c/page.cfg",
            "PH_BEGIN_MARKER = [[\nPH_END_MARKER = ]]\nFILE_PATH_TEMPLATE = p/[[id]].c",
        ),
    ]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/p/7.c"), "7 <$id$>");
}

#[test]
fn blocks_see_their_section_and_the_document_sees_all() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 't'\ndata = ['*.data']\noutput = 'o'"),
        ("t/document/document.tpl", "<$top$> <$f : join()$> <$block : count$> <$block : join(|)$>"),
        ("t/block/block.tpl", "<$top$><$f : join(+)$>"),
        ("1.data", "top = T\\\\\n[group]\nf = a"),
        ("2.data", "f = b\n[group]\nf =>>\n\n c \n<<\n"),
    ]);
    assert!(sandbox.generate().unwrap().warnings().is_empty());
    assert_eq!(sandbox.read("out/o"), "T\\ ab c  2 a+b| c ");
}

#[test]
fn values_come_from_any_serialize_type() {
    #[derive(serde::Serialize)]
    enum Shape {
        Dot,
        Circle(f32),
        Box { sides: (u128, i8) },
    }
    let shapes = (Shape::Dot, Shape::Circle(1.0), Shape::Box { sides: (u128::MAX, -1) });
    let group = Renderer::new()
        .template("main", "<$a$> <$b.Circle$> <$c.Box.sides : join(,)$> <$none$>.")
        .value("a", &shapes.0)
        .value("b", &shapes.1)
        .value("c", &shapes.2)
        .value("none", &None::<u8>);
    assert_eq!(text(&group), "Dot 1.0 340282366920938463463374607431768211455,-1 .");
    assert_eq!(
        first_error(group.values(&[1]).render("main")),
        "`values` takes a struct or a map, not a list"
    );
}
