//! Compares the evaluator's results with those of the MiniJinja crate.

use super::random_templates::{DATA, template};
use minijinja::Environment;
use minijinja::syntax::SyntaxConfig;
use mist_build::Renderer;

const TEMPLATE_COUNT: usize = 1500;

fn render_with_minijinja(template: &str, trim_blocks: bool) -> Result<String, minijinja::Error> {
    let mut syntax = SyntaxConfig::builder();
    syntax.keep_trailing_newline(true).trim_blocks(trim_blocks).lstrip_blocks(trim_blocks);
    let mut environment = Environment::new();
    environment.set_syntax(syntax.build()?);
    environment.set_unknown_method_callback(minijinja_contrib::pycompat::unknown_method_callback);
    let data: serde_json::Value = serde_json::from_str(DATA).unwrap();
    environment.render_str(template, minijinja::value::Serde(data))
}

#[test]
fn random_templates_give_what_minijinja_gives() {
    let mut rng = fastrand::Rng::with_seed(21);
    let mut compared = 0;
    for _ in 0..TEMPLATE_COUNT {
        let template = template(&mut rng);
        let trim_blocks = rng.bool();
        let Ok(expected) = render_with_minijinja(&template, trim_blocks) else { continue };
        let renderer = Renderer::new()
            .file("main.jinja", &template)
            .data("d.json", DATA)
            .setting("trim-blocks", &trim_blocks)
            .setting("lstrip-blocks", &trim_blocks);
        let found = renderer.render("main").map(|rendered| rendered.text().to_owned());
        assert_eq!(found.map_err(|error| error.to_string()), Ok(expected), "{template}");
        compared += 1;
    }
    assert!(compared > TEMPLATE_COUNT * 9 / 10, "only {compared} were compared");
}
