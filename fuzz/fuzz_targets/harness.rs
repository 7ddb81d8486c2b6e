//! Shared code of the fuzz targets. Any input must either render, or fail with an error that has a
//! location.

#![allow(dead_code, reason = "each target uses one of the entry points")]

use mist_build::Renderer;

const DATA: &str = r#"{"s": "x\ny", "n": 0, "l": [{"k": 1}, {"k": null}, {}], "t": {"k": true}}"#;

/// Renders the template `main` with small limits, which keep each run short, and checks any errors.
fn check(renderer: Renderer) {
    let limited =
        renderer.limit("output-bytes", 1 << 16).limit("steps", 2000).limit("input-bytes", 1 << 20);
    if let Err(error) = limited.limit("call-depth", 50).limit("nesting", 30).render("main") {
        let shown = error.to_string();
        for diagnostic in error.diagnostics() {
            // An error about a name that the harness passed in has no location in any file.
            let is_about_a_name = ["no main template", "`d.xlsx`", "encoding `"]
                .iter()
                .any(|words| diagnostic.message().contains(words));
            assert!(diagnostic.location().is_some() || is_about_a_name, "{shown}");
        }
    }
}

/// Fuzzes the template language that the extension of `name` selects.
pub fn template(name: &str, bytes: &[u8]) {
    check(Renderer::new().file(name, bytes).data("d.json", DATA));
}

/// Fuzzes the data format that the extension of `name` selects.
pub fn data(name: &str, bytes: &[u8]) {
    check(Renderer::new().template("main", "<$a.b : join()$>").data(name, bytes));
}

/// Fuzzes a data format with the options in `entry`, which is an item of a group's `data` key.
pub fn data_with_options(name: &str, entry: &serde_json::Value, bytes: &[u8]) {
    check(Renderer::new().template("main", "").input(name, bytes).setting("data", &[entry]));
}

/// Fuzzes `schema`, which is a group's `schema` key, on the CSV file `d.csv`. The schema is in no
/// file, so its errors have no location.
pub fn data_with_schema(schema: &serde_json::Value, bytes: &[u8]) {
    let renderer = Renderer::new().template("main", "").data("d.csv", bytes);
    let _ = renderer.setting("schema", schema).limit("steps", 2000).render("main");
}
