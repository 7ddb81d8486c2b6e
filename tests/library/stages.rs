use std::fs;
use std::path::Path;

const STAGES: [&str; 9] =
    ["diagnostic", "source", "value", "data", "language", "manifest", "evaluate", "output", "api"];

fn check(folder: &Path, forbidden: &[String]) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            check(&path, forbidden);
            continue;
        }
        let text = fs::read_to_string(&path).unwrap();
        for words in forbidden {
            assert!(!text.contains(words), "{} has {words}", path.display());
        }
    }
}

#[test]
fn each_imports_only_those_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(fs::read_dir(&source).unwrap().count(), STAGES.len() + ["lib.rs"].len());
    for (position, stage) in STAGES.iter().enumerate() {
        let later = STAGES[position + 1..].iter().map(|later| format!("crate::{later}"));
        check(&source.join(stage), &later.collect::<Vec<_>>());
    }
}
