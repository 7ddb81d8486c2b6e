//! The VeerTL language, whose templates run in Python.

#![cfg(feature = "veer")]

use crate::limits::{assert_exceeds_limit, nested};
use crate::support::{error, text};
use mist_build::Renderer;

fn template(text: &str) -> Renderer {
    let data =
        "l = ['a', 'b']\nstr = 'shadowed'\nbig = 18446744073709551616\nodd = [-inf, 1e3, -0]";
    Renderer::new().file("main.vtl", text).data("d.toml", data)
}

#[test]
fn text_code_and_placeholders() {
    let source = "100% %iffy %s \"\"\" \\n\x01 %{ {'}': 1}['}'] } %{big + 1} %{odd}%\\\n   |\n  %# note\n\
                  %%   def f():\n%%       return '''a\n%%    b'''\n%{f(), str}\n";
    let expected = "100% %iffy %s \"\"\" \\n\x01 1 18446744073709551617 [-inf, 1000.0, 0]|\n  ('a\\n b', 'shadowed')\n";
    assert_eq!(text(&template(source)), expected);
}

/// A template with every kind of loop and every way to leave one.
const LOOPS: &str = "%for i, (c, _) in enumerate(zip(l, l))  # note\n%{i}%{c}%{'.' if loop.last else ','}%\\\n%end\n\
    %for x in iter([])\n%else\nnone %\\\n%end\n\
    %for x in __import__('itertools').count()\n%if x == 1\n%continue\n%elif loop.i > 2\n%break\n%else\n%{x}%\\\n%end\n%end\n\
    %% n = 0\n%while n < 2\n%% n += 1\n%do\n[%{loop.loop.i}%{loop.i}]%\\\n%while False\n%end\n\
    %do\n%% n -= 1\n%if loop.first\n%continue\n%end\n<%{n}>%\\\n%while n > -1\n";
const LOOPS_OUTPUT: &str = "0a,1b.none 02[00][10]<0><-1>";

#[test]
fn loops_mean_the_same_at_any_depth() {
    for depth in [0, 7, 8, 9, 10, 150] {
        let deep = nested("%for _ in [0]\n", LOOPS, "%end\n", depth);
        assert_eq!(text(&template(&deep)), LOOPS_OUTPUT, "{depth}");
        let inside = format!("%function f()\n{deep}%end\n%{{f()}}");
        assert_eq!(text(&template(&inside)), LOOPS_OUTPUT, "{depth}");
    }
    let exits = nested(
        "%if True\n",
        "%if x == 'a'\n%continue\n%end\n%if x == 'c'\n%break\n%end\n",
        "%end\n",
        150,
    );
    assert_eq!(text(&template(&format!("%for x in 'abcd'\n{exits}%{{x}}%end\n"))), "b");
    assert_exceeds_limit(&template(&nested("%if 1\n", "", "%end\n", 201)), "nesting");
}

#[test]
fn functions_blocks_and_prior() {
    let base = "%% total = 1\n%function f(a, b=2)\n%% total += a\n%{total}%{b}%end\n<%block head\nbase%end\n>";
    let main = "%{g(3)}%include lib/base.vti\n%function f(a)\n(%{prior(a)})%end\n%block head\n%{prior()}+%end\n\
                %{f(5)}%{total}%function g(n)\n%return n and n + g(n - 1)\n%end\n";
    assert_eq!(text(&template(main).file("lib/base.vti", base)), "6<base+>(62)1");
}

#[test]
fn one_process_serves_every_element_with_fresh_globals() {
    let source =
        "%% import os; seen = 'seen' in globals()\n%{l} %{seen} %{hash('a')} %{os.getpid()}";
    let rendered = template(source).setting("each", "l").render("main").unwrap();
    let [first, second] = rendered.values() else { panic!() };
    assert!(
        first.starts_with("a False") && second.starts_with("b False") && first[1..] == second[1..],
        "{rendered:?}"
    );
    let hash = |text: &str| text.split(' ').nth(2).unwrap().to_owned();
    assert_eq!(hash(&text(&template(source).value("l", "x"))), hash(first));
}

#[test]
fn errors_are_at_the_templates_line() {
    for (source, expected) in [
        ("a\nb %{l} %{\n nope}", "main.vtl:2:8: NameError: name 'nope' is not defined"),
        ("\n%% a = 1\n%% b = a +\n", "main.vtl:3:1: SyntaxError: invalid syntax"),
        ("%for x in l\n%% break\n%end", "main.vtl:2:1: SyntaxError: 'break' outside loop"),
        (
            "%function f()\n%% x = 1\n%{prior()}\n%end\n%{f()}",
            "main.vtl:3:1: NameError: there is no earlier definition for prior() to call",
        ),
        (
            "\n%% import sys; sys.exit(0)",
            "main.vtl:2:1: SystemExit: the template called sys.exit(0)",
        ),
        ("%% import os; os._exit(0)", "main.vtl:1:1: Python ended before `main.vtl` was finished"),
        ("%{1) + (2}", "main.vtl:1:1: this `%{` is not closed by `}`"),
        ("%if 1): pass; (1\n%end", "main.vtl:1:1: a bracket or quote on this line is not matched"),
        ("%for x\n%end", "main.vtl:1:1: a loop is written `%for name in expression`"),
        ("%do\n%end", "main.vtl:2:1: expected `%while`, found `%end`"),
        ("%while 1\n%function f()\n%break", "main.vtl:3:1: `%break` must stand inside a loop"),
        ("%return 1", "main.vtl:1:1: `%return` must stand inside a function"),
        (
            "%include ./main.vtl",
            "main.vtl:1:1: files include each other in a cycle: main.vtl -> main.vtl",
        ),
    ] {
        let found = error(&template(source));
        assert!(found.starts_with(expected), "{found}");
    }
    let failure = template("%function f()\n%{g()}\n%end\n%function g()\n%{1 // 0}\n%end\n%{f()}")
        .render("main")
        .unwrap_err();
    let chain: Vec<String> =
        failure.diagnostics()[0].chain().iter().map(ToString::to_string).collect();
    assert_eq!(chain, ["in `g`, called at main.vtl:2:1", "in `f`, called at main.vtl:7:1"]);
}

#[test]
fn limits_are_enforced() {
    let countdown =
        |n: u32| template(&format!("%function f(n)\n%return n and f(n - 1)\n%end\n%{{f({n})}}"));
    assert_eq!(text(&countdown(999)), "0");
    assert_exceeds_limit(&countdown(2000), "call-depth");
    assert_exceeds_limit(
        &template("%while True\nx\n%end").limit("output-bytes", 1000),
        "output-bytes",
    );
    assert_exceeds_limit(&template("%{'é' * 600}").limit("output-bytes", 1000), "output-bytes");
    let doubling = (0..40).fold(template("%include 0.vti"), |all, n| {
        all.file(&format!("{n}.vti"), format!("%include {}.vti\n", n + 1).repeat(2))
    });
    assert_exceeds_limit(&doubling.file("40.vti", "").limit("steps", 100_000), "steps");
}

#[test]
fn large_data_and_output_do_not_block_the_pipes() {
    let long = "x".repeat(3 << 20);
    assert_eq!(text(&template("%{long}%{long}").value("long", &long)).len(), 6 << 20);
}
