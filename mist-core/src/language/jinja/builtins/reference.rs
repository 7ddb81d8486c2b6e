//! Writes the manual's reference from the rows.

use super::TOPICS;
use std::fmt::Write;
use std::path::Path;

const INTRODUCTION: &str = "\
# Jinja's filters, tests and functions

<!-- Made from the rows in mist-core/src/language/jinja/builtins by `MIST_UPDATE=1 cargo test reference`. -->

These are all that [Jinja](jinja.md) has, besides the [shared filters](languages.md#filters). An
argument with `?` may be left out, and any can be given by its name. An `attribute` may have dots
and indexes, as in `name.0.text`. What wants text takes any scalar, as it would be printed.
";

fn page() -> String {
    let mut page = INTRODUCTION.to_owned();
    for (topic, files) in &TOPICS {
        write!(page, "\n## {topic}\n\n| Form | Result |\n|---|---|\n").unwrap();
        for row in files.iter().copied().flatten() {
            let mut names = row.names();
            let mut forms = format!("`{}`", row.signature(names.next().unwrap()));
            for name in names {
                write!(forms, ", `{name}`").unwrap();
            }
            let [forms, meaning] = [&forms, row.meaning].map(|cell| cell.replace('|', "\\|"));
            writeln!(page, "| {forms} | {meaning} |").unwrap();
        }
    }
    page
}

#[test]
fn the_manual_has_every_row() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/jinja-reference.md");
    if std::env::var_os("MIST_UPDATE").is_some() {
        std::fs::write(&path, page()).unwrap();
    }
    let written = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(written == page(), "run `MIST_UPDATE=1 cargo test reference`");
}
