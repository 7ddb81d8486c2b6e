//! Holds the evaluator to the MiniJinja crate.

use super::random_templates::{DATA, template};
use minijinja::Environment;
use minijinja::syntax::SyntaxConfig;
use mist_build::Renderer;

const TEMPLATES: usize = 1500;

fn theirs(template: &str, trims: bool) -> Result<String, minijinja::Error> {
    let mut syntax = SyntaxConfig::builder();
    syntax.keep_trailing_newline(true).trim_blocks(trims).lstrip_blocks(trims);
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
    for _ in 0..TEMPLATES {
        let template = template(&mut rng);
        let trims = rng.bool();
        let Ok(expected) = theirs(&template, trims) else { continue };
        let renderer = Renderer::new()
            .file("main.jinja", &template)
            .data("d.json", DATA)
            .setting("trim-blocks", &trims)
            .setting("lstrip-blocks", &trims);
        let found = renderer.render("main").map(|rendered| rendered.text().to_owned());
        assert_eq!(found.map_err(|error| error.to_string()), Ok(expected), "{template}");
        compared += 1;
    }
    assert!(compared > TEMPLATES * 9 / 10, "only {compared} were compared");
}
