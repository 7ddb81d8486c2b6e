//! Each `.case` file in tests/diagnostics is a project, and the `.txt` beside it is a snapshot of
//! its diagnostics. `SNAPSHOTS=overwrite cargo test --workspace diagnostics` updates them.
#![cfg(all(
    feature = "jinja",
    feature = "stringtemplate",
    feature = "mtemplate",
    feature = "cpp2any",
    feature = "yaml",
    feature = "xml"
))]

use crate::support::Sandbox;
use snapbox::Data;
use std::fmt::Write;
use std::path::Path;

/// Generates the project `case`, and renders its diagnostics. In `case`, each file starts with a
/// line `--- NAME`.
fn render_diagnostics(case: &str) -> String {
    let sandbox = Sandbox::with(&[]);
    for file in format!("\n{case}").split("\n--- ").skip(1) {
        let (name, text) = file.split_once('\n').unwrap();
        sandbox.write(name, format!("{}\n", text.trim_end()));
    }
    let diagnostics = match sandbox.generate() {
        Ok(report) => report.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    let mut all = String::new();
    for diagnostic in diagnostics {
        let end =
            diagnostic.location().map(|at| format!(", to {}:{}", at.end_line(), at.end_column()));
        writeln!(all, "[{}{}]\n{diagnostic}\n", diagnostic.kind().name(), end.unwrap_or_default())
            .unwrap();
    }
    all
}

#[test]
fn diagnostics_match_their_snapshots() {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/diagnostics");
    let mut cases = 0;
    for path in dir.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension().is_some_and(|extension| extension == "case") {
            let actual =
                render_diagnostics(&std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n"));
            snapbox::assert_data_eq!(
                actual,
                Data::read_from(&path.with_extension("txt"), None).raw()
            );
            cases += 1;
        }
    }
    assert!(cases > 0);
}
