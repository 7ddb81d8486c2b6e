//! Runs the example of every built-in, and checks that the manual shows the same documentation.

#![cfg(all(feature = "phf", feature = "tool"))]

use mist_build::Renderer;
use mist_jinja::glossary::{
    BuiltinDoc, BuiltinExample, BuiltinUsage, ExampleLanguage, shared_filters, topics,
};
use std::path::Path;

/// Returns the documentation of each Jinja built-in and shared filter, as a list that starts with
/// its main name and goes on with its aliases.
fn all_builtins() -> Vec<Vec<BuiltinDoc>> {
    let shared = shared_filters(ExampleLanguage::Jinja).into_iter().map(|doc| vec![doc]);
    topics().into_iter().flat_map(|topic| topic.builtins).chain(shared).collect()
}

/// The output of the template `main`, or its first error or warning.
fn render_main(renderer: &Renderer) -> Result<String, String> {
    match renderer.render("main") {
        Ok(rendered) => match rendered.warnings() {
            [] => Ok(rendered.text().to_owned()),
            [warning, ..] => Err(format!("warning: {}", warning.message())),
        },
        Err(error) => Err(format!("error: {}", error.diagnostics()[0].message())),
    }
}

/// The value of an example's code, printed inside a list so that `1`, `1.0` and `"1"` differ.
fn evaluate(code: &str) -> Result<String, String> {
    let (statements, expression) = code
        .strip_suffix(" }}")
        .and_then(|template| template.rsplit_once("{{ "))
        .unwrap_or(("", code));
    render_main(
        &Renderer::new().file("main.jinja", format!("{statements}{{{{ [{expression}] }}}}")),
    )
}

fn expected(example: &BuiltinExample) -> Result<String, String> {
    let result = &example.result;
    if result.starts_with("error: ") || result.starts_with("warning: ") {
        return Err(result.clone());
    }
    Ok(evaluate(result).unwrap_or_else(|error| panic!("`{result}` is not a value: {error}")))
}

/// The offset of the name at which `code` uses the built-in.
fn find_use(code: &str, doc: &BuiltinDoc) -> Option<usize> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    code.match_indices(doc.name).map(|(start, _)| start).find(|&start| {
        let (before, after) = (&code[..start], &code[start + doc.name.len()..]);
        !after.starts_with(is_word)
            && match doc.used_as {
                BuiltinUsage::Filter => before.ends_with("| "),
                BuiltinUsage::Test => before.ends_with(" is ") || before.ends_with("select(\""),
                BuiltinUsage::Method => before.ends_with('.') && after.starts_with('('),
                BuiltinUsage::Function => {
                    (before.is_empty() || before.ends_with("= ")) && after.starts_with('(')
                }
            }
    })
}

#[test]
fn every_example_uses_its_builtin_and_gives_its_result_under_every_alias() {
    let mut failures = Vec::new();
    for names in all_builtins() {
        let main = &names[0];
        assert!(!main.examples.is_empty(), "`{}` has no example", main.signature);
        for example in &main.examples {
            let Some(start) = find_use(&example.code, main) else {
                panic!("`{}` does not use `{}`", example.code, main.signature);
            };
            let is_in_string = example.code[..start].ends_with('"');
            // An alias such as `==` can only be named in a string.
            let is_usable =
                |doc: &&BuiltinDoc| is_in_string || doc.name.starts_with(char::is_alphabetic);
            for alias in names.iter().filter(is_usable) {
                let mut code = example.code.clone();
                code.replace_range(start..start + main.name.len(), alias.name);
                let (found, expected) = (evaluate(&code), expected(example));
                if found != expected {
                    failures.push(format!("{code} gives {found:?}, not {expected:?}"));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_example_of_a_shared_filter_gives_its_result_in_mist() {
    for example in shared_filters(ExampleLanguage::Mist).iter().flat_map(|doc| &doc.examples) {
        let (template, input) = example.code.split_once(" with text = ").unwrap();
        let string = |literal: &str| {
            render_main(&Renderer::new().file("main.jinja", format!("{{{{ {literal} }}}}")))
                .unwrap()
        };
        let renderer = Renderer::new().template("main", template).value("text", &string(input));
        assert_eq!(render_main(&renderer), Ok(string(&example.result)), "{}", example.code);
    }
}

#[test]
fn every_predicate_has_a_true_and_a_false_example() {
    for doc in all_builtins().iter().flatten() {
        let shows = |result: &str| doc.examples.iter().any(|example| example.result == result);
        if doc.used_as == BuiltinUsage::Test || shows("true") || shows("false") {
            assert!(shows("true") && shows("false"), "`{}` needs both", doc.signature);
        }
    }
}

#[test]
fn every_description_is_a_sentence_that_starts_with_a_verb() {
    // This rules out "The same" and "As above", which mean nothing in a hover.
    for BuiltinDoc { signature, description, .. } in all_builtins().iter().flatten() {
        let first = description.split(' ').next().unwrap();
        let is_verb = first.ends_with('s') && !matches!(first, "As" | "This" | "Its");
        assert!(is_verb && description.ends_with('.'), "`{signature}`: {description}");
    }
}

const TABLE_HEAD: &str = "| Signature | Description | Examples |\n|---|---|---|\n";

/// The manual's table row for a built-in, given under its main name and its aliases.
fn table_row(names: &[BuiltinDoc]) -> String {
    let main = &names[0];
    let aliases: String = names[1..].iter().map(|alias| format!(", `{}`", alias.name)).collect();
    let code =
        |text: &str| if text.contains('`') { format!("`` {text} ``") } else { format!("`{text}`") };
    let example =
        |example: &BuiltinExample| format!("{} → {}", code(&example.code), code(&example.result));
    let examples: Vec<String> = main.examples.iter().map(example).collect();
    let cells = [&(code(&main.signature) + &aliases), main.description, &examples.join("<br>")];
    format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}

/// Checks that the page `name` is what `generate` makes of it, or with `MIST_UPDATE` rewrites it.
fn assert_up_to_date(name: &str, generate: impl Fn(&str) -> String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name);
    let current = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let generated = generate(&current);
    if std::env::var_os("MIST_UPDATE").is_some() {
        std::fs::write(&path, generated).unwrap();
    } else {
        assert!(current == generated, "run `MIST_UPDATE=1 cargo test --test builtins`");
    }
}

const INTRODUCTION: &str = "\
# Jinja's filters, tests, methods and functions

<!-- Generated from crates/mist-jinja/src/builtins by `MIST_UPDATE=1 cargo test --test builtins`. -->

These are all the built-ins of [Jinja](jinja.md), besides the [shared filters](languages.md#filters).
An argument with `?` is optional, and any can be passed by name. `…` takes any number of arguments,
and `name=` any named ones. An `attribute` may have dots and indexes, as in `name.0.text`. A filter
that expects a string accepts any scalar, as it would be printed.

Each example shows its value as a Jinja literal, so the result `\"a\\nb\"` prints as two lines without
quotes. The tests run every example.
";

#[test]
fn the_jinja_reference_is_up_to_date() {
    assert_up_to_date("jinja-reference.md", |_| {
        let mut page = INTRODUCTION.to_owned();
        for topic in topics() {
            page += &format!("\n## {}\n\n{TABLE_HEAD}", topic.heading);
            page.extend(topic.builtins.iter().map(|names| table_row(names)));
        }
        page
    });
}

#[test]
fn the_table_of_shared_filters_is_up_to_date() {
    const START: &str = "--test builtins`. -->\n";
    const END: &str = "<!-- End of the generated table. -->";
    assert_up_to_date("languages.md", |page| {
        let (before, rest) = page.split_once(START).unwrap();
        let (_, after) = rest.split_once(END).unwrap();
        let rows: String =
            shared_filters(ExampleLanguage::Jinja).chunks(1).map(table_row).collect();
        format!("{before}{START}\n{TABLE_HEAD}{rows}\n{END}{after}")
    });
}
