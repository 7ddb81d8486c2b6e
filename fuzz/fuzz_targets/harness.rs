//! What every target checks: any input gives a result or a located error.

#![allow(dead_code, reason = "each target uses one of the entry points")]

use mist_build::Renderer;

const DATA: &str = r#"{"s": "x\ny", "n": 0, "l": [{"k": 1}, {"k": null}, {}], "t": {"k": true}}"#;

/// Small limits keep each run short.
fn check(renderer: Renderer) {
    let limited =
        renderer.limit("output-bytes", 1 << 16).limit("steps", 2000).limit("input-bytes", 1 << 20);
    if let Err(error) = limited.limit("call-depth", 50).limit("nesting", 30).render("main") {
        let shown = error.to_string();
        for diagnostic in error.diagnostics() {
            // Here a file's name comes from the caller, so it has no place.
            let is_about_a_name = ["no main template", "`d.xlsx`", "encoding `"]
                .iter()
                .any(|words| diagnostic.message().contains(words));
            assert!(diagnostic.location().is_some() || is_about_a_name, "{shown}");
        }
    }
}

pub fn template(name: &str, bytes: &[u8]) {
    check(Renderer::new().file(name, bytes).data("d.json", DATA));
}

pub fn data(name: &str, bytes: &[u8]) {
    check(Renderer::new().template("main", "<$a.b : join()$>").data(name, bytes));
}

pub fn entry(name: &str, entry: &serde_json::Value, bytes: &[u8]) {
    check(Renderer::new().template("main", "").input(name, bytes).setting("data", &[entry]));
}
