//! A randomly damaged template gives a result or an error with a location, and never a panic.

use super::random_templates::{DATA, template};
use mist_build::Renderer;

const FRAGMENTS: [&str; 24] = [
    "{%",
    "%}",
    "{{",
    "}}",
    "{#",
    "(",
    ")",
    "[",
    "]",
    "'",
    "|",
    ".",
    ",",
    "*",
    " for ",
    " if ",
    "é",
    "\\",
    "-",
    "99999999999",
    " loop",
    "{% endfor %}",
    "{% extends 'main.jinja' %}",
    "{% return v %}",
];

#[test]
fn damage_never_panics() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut refused = 0;
    for _ in 0..1500 {
        let mut pieces: Vec<String> =
            template(&mut rng).split_inclusive(' ').map(Into::into).collect();
        for _ in 0..rng.usize(1..3) {
            let index = rng.usize(..pieces.len());
            match rng.u8(..3) {
                0 => pieces[index].clear(),
                1 => pieces[index] = pieces[rng.usize(..pieces.len())].clone(),
                _ => pieces[index] += FRAGMENTS[rng.usize(..FRAGMENTS.len())],
            }
        }
        let renderer = Renderer::new()
            .file("main.jinja", pieces.concat())
            .data("d.json", DATA)
            .setting("dialect", if rng.bool() { "mist" } else { "jinja2" })
            .limit("steps", 5000)
            .limit("output-bytes", 100_000);
        if let Err(error) = renderer.render("main") {
            assert!(error.diagnostics().iter().all(|found| found.location().is_some()), "{error}");
            refused += 1;
        }
    }
    assert!((100..1450).contains(&refused), "{refused} were refused");
}
