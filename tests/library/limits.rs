//! The `[limits]`. These tests run unoptimised on a test thread's small stack, as a build script
//! does.

use crate::support::{Sandbox, error, first_error, mist, text};
use mist_build::Renderer;
use serde_json::json;

/// Asserts that rendering fails with the error for `limit`.
#[track_caller]
pub(crate) fn assert_exceeds_limit(renderer: &Renderer, limit: &str) {
    let message = error(renderer);
    assert!(message.contains(&format!("the `{limit}` limit is")), "{message}");
}

/// Asserts that `limit` is exactly `default`, and can be raised. `renderer_for(n)` must use `n` of
/// whatever the limit counts.
#[track_caller]
pub(crate) fn assert_default_limit(
    limit: &str,
    default: usize,
    renderer_for: impl Fn(usize) -> Renderer,
) {
    renderer_for(default).render("main").unwrap();
    assert_exceeds_limit(&renderer_for(default + 1), limit);
    assert_exceeds_limit(&renderer_for(default * 5), limit);
    renderer_for(default * 5).limit(limit, default as u64 * 5).render("main").unwrap();
}

pub(crate) fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + inner + &close.repeat(depth)
}

/// Returns a renderer with `length` templates, each of which calls the next.
fn chain(length: usize, template_calling: impl Fn(usize) -> String) -> Renderer {
    let name = |n| if n == 0 { "main".to_owned() } else { format!("t{n}") };
    let group = (0..length)
        .fold(Renderer::new(), |group, n| group.template(&name(n), &template_calling(n + 1)));
    group.template(&name(length), "x").value("on", &true)
}

#[test]
fn nesting_in_templates_and_data() {
    let data =
        |name: &'static str, text: String| Renderer::new().template("main", "").data(name, text);
    assert_default_limit("nesting", 200, |n| {
        mist(&[("main", &nested("<$if a$>", "x", "<$endif$>", n))], &json!({"a": 1}))
    });
    assert_default_limit("nesting", 200, |n| data("d.json", nested("[", "", "]", n)));
    assert_default_limit("nesting", 200, |n| {
        data("d.toml", format!("a = {}", nested("{a=", "1", "}", n)))
    });
    assert_default_limit("nesting", 200, |n| {
        data("d.toml", format!("a = {}", nested("[", "", "]", n)))
    });
    assert_default_limit("nesting", 200, |n| data("d.toml", format!("{}a = 1", "a.".repeat(n))));
    #[cfg(feature = "yaml")]
    assert_default_limit("nesting", 200, |n| data("d.yaml", "- ".repeat(n) + "x"));
}

#[cfg(feature = "tool")]
#[test]
fn deep_data_that_outlasts_its_run_is_freed_on_a_small_stack() {
    use mist_build::tool::{DataCache, Project};
    let sandbox = crate::support::Sandbox::with(&[
        (
            "mist.toml",
            "limits.nesting = 20000\n[groups.g]\ninline.g = ''\ndata = 'd.json'\noutput = 'o'",
        ),
        ("d.json", &nested("{\"a\":", "1", "}", 19_000)),
    ]);
    let manifest = sandbox.path("mist.toml");
    let cache = DataCache::default();
    let project = Project::new(&manifest).with_cache(&cache);
    assert!(!project.evaluate().failed());
    let part = project.outlines(&manifest)[0].data()[0].get("a").unwrap();
    let free = move || {
        drop((project, cache));
        assert!(part.get("a").is_some());
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(free).unwrap().join().unwrap();
}

#[test]
fn call_depth() {
    assert_default_limit("call-depth", 1000, |n| chain(n, |next| format!("<$t{next}$>")));
}

#[test]
fn calls_and_nesting_together_do_not_overflow_the_stack() {
    let group = chain(999, |next| nested("<$if on$>", &format!("<$t{next}$>"), "<$endif$>", 199));
    assert_exceeds_limit(&group, "call-depth");
    assert_eq!(text(&group.limit("call-depth", 20_000)), "x");
}

#[test]
fn input_and_output_sizes() {
    let doubling = |n| chain(n, |next| format!("<$t{next}$><$t{next}$>"));
    assert_eq!(text(&doubling(10).limit("output-bytes", 1024)).len(), 1024);
    assert_exceeds_limit(&doubling(10).limit("output-bytes", 1023), "output-bytes");
    assert_exceeds_limit(&doubling(60), "output-bytes");
    assert_exceeds_limit(
        &mist(&[("main", "<$a : indent(999999999999)$>")], &json!({"a": "x\ny"})),
        "output-bytes",
    );
    let file = Renderer::new().file("main.tpl", "12345");
    assert_eq!(text(&file.clone().limit("input-bytes", 5)), "12345");
    assert_exceeds_limit(&file.limit("input-bytes", 4), "input-bytes");
}

#[test]
fn a_huge_file_is_refused_unread() {
    let sandbox = Sandbox::with(&[("mist.toml", "[groups.g]\ntemplates = 'g.tpl'\noutput = 'o'")]);
    std::fs::File::create(sandbox.path("g.tpl")).unwrap().set_len((256 << 20) + 1).unwrap();
    assert!(first_error(sandbox.generate()).ends_with("the `input-bytes` limit is 268435456"));
}

#[test]
fn output_files() {
    let group =
        |name| format!("[groups.{name}]\ninline.{name} = ''\neach = 'n'\noutput = '{name}<$n$>'\n");
    let manifest = |max| {
        format!("values.n = [1, 2]\nlimits.output-files = {max}\n{}{}", group("a"), group("b"))
    };
    for max in [1, 3] {
        assert!(
            first_error(Sandbox::with(&[("mist.toml", &manifest(max))]).generate())
                .contains("`output-files` limit")
        );
    }
    assert_eq!(Sandbox::with(&[("mist.toml", &manifest(4))]).generate().unwrap().files().len(), 4);
}

#[test]
fn steps_count_only_while_nothing_is_printed() {
    let rows: Vec<u32> = (0..100).collect();
    let group = |cell| {
        let templates =
            [("main", "<$r : each(a) : join()$>"), ("r", "<$c : each(b) : join()$>"), ("c", cell)];
        mist(&templates, &json!({"a": rows, "b": rows})).limit("steps", 1000)
    };
    assert_exceeds_limit(&group("<$if a$><$endif$>"), "steps");
    assert_eq!(text(&group("<$if a$>x<$endif$>")).len(), 10_000);
    let discarding = group("<$if a$> <$endif$>").template("r", "<$c : each(b) : trim : join()$>");
    assert_exceeds_limit(&discarding, "steps");
}
