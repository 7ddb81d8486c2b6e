#![no_main]

use mist_build::Renderer;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let renderer = Renderer::new().template("main", "<$text : rust_doc$>").value("text", text);
    let rendered = renderer.render("main").unwrap();
    assert!(rendered.text().lines().all(|line| line == "///" || line.starts_with("/// ")));
});
