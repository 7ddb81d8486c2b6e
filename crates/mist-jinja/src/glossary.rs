//! The documentation of Jinja's built-ins and of the filters that all languages share, for the
//! language server and the manual.

use super::builtins::{Builtin, CallRole, TOPICS};
use super::syntax::DEFAULT_MARKERS;
use mist_base::filter::{FilterRegistry, SHARED_FILTERS, SharedFilter};

/// The default tag markers, as opening and closing pairs for statements, expressions and comments.
pub const MARKERS: [&str; 6] = DEFAULT_MARKERS;

/// How a template uses a built-in.
#[derive(Clone, Copy, PartialEq)]
pub enum BuiltinUsage {
    Filter,
    Test,
    Function,
    Method,
}

/// The documentation of a built-in under one of its names.
pub struct BuiltinDoc {
    pub name: &'static str,
    pub used_as: BuiltinUsage,
    pub signature: String,
    /// What the built-in does, in Markdown.
    pub description: &'static str,
    pub examples: Vec<BuiltinExample>,
}

/// A use of a built-in, with its result.
pub struct BuiltinExample {
    /// The code of the example. For Jinja it is an expression, or statements followed by one
    /// expression in `{{ }}`. For MiST it is a placeholder and the value of the name in it.
    pub code: String,
    /// The example's value as a Jinja literal, or a message that starts with `error: ` or
    /// `warning: `.
    pub result: String,
}

/// A section of Jinja's reference.
pub struct ReferenceSection {
    pub heading: &'static str,
    /// For each built-in, its documentation under its main name and then under each alias.
    pub builtins: Vec<Vec<BuiltinDoc>>,
}

/// Returns the documentation of Jinja's own built-ins, in the order of the manual.
pub fn topics() -> Vec<ReferenceSection> {
    let topic = |&(heading, modules): &(&'static str, &[&[Builtin]])| ReferenceSection {
        heading,
        builtins: modules.iter().copied().flatten().map(docs_for_each_name).collect(),
    };
    TOPICS.iter().map(topic).collect()
}

fn docs_for_each_name(builtin: &Builtin) -> Vec<BuiltinDoc> {
    let example = |&(code, result): &(&str, &str)| BuiltinExample {
        code: code.into(),
        result: result.into(),
    };
    let doc = |name| BuiltinDoc {
        name,
        used_as: match builtin.role {
            CallRole::Filter => BuiltinUsage::Filter,
            CallRole::Test => BuiltinUsage::Test,
            CallRole::Function => BuiltinUsage::Function,
            CallRole::Method => BuiltinUsage::Method,
        },
        signature: builtin.signature(name),
        description: builtin.description,
        examples: builtin.examples.iter().map(example).collect(),
    };
    builtin.names().map(doc).collect()
}

/// Returns the documentation of all filters, tests, functions or methods that a Jinja template can
/// use, including aliases and shared filters. A method appears once for each type that has it.
pub fn jinja_builtins(used_as: BuiltinUsage) -> Vec<BuiltinDoc> {
    let own = topics().into_iter().flat_map(|topic| topic.builtins).flatten();
    let mut docs: Vec<BuiltinDoc> = own.filter(|doc| doc.used_as == used_as).collect();
    if used_as == BuiltinUsage::Filter {
        // Jinja's own filter hides a shared one of the same name.
        let mut shared = shared_filters(ExampleLanguage::Jinja);
        shared.retain(|filter| docs.iter().all(|doc| doc.name != filter.name));
        docs.append(&mut shared);
    }
    docs
}

/// The language in which a shared filter's signature and examples are written.
#[derive(Clone, Copy)]
pub enum ExampleLanguage {
    Jinja,
    Mist,
}

/// Returns the documentation of the filters that all languages share.
pub fn shared_filters(notation: ExampleLanguage) -> Vec<BuiltinDoc> {
    SHARED_FILTERS.iter().map(|filter| shared_filter_doc(filter, notation)).collect()
}

fn shared_filter_doc(filter: &SharedFilter, notation: ExampleLanguage) -> BuiltinDoc {
    let name = filter.name;
    let call = |arguments: String| {
        if arguments.is_empty() { name.to_owned() } else { format!("{name}({arguments})") }
    };
    let example = |&(input, arguments, output): &(&str, &[&str], &str)| {
        let input = string_literal(input);
        let code = match notation {
            ExampleLanguage::Jinja => {
                let literals: Vec<String> = arguments.iter().copied().map(string_literal).collect();
                format!("{input} | {}", call(literals.join(", ")))
            }
            ExampleLanguage::Mist => {
                format!("<$text : {}$> with text = {input}", call(arguments.join(", ")))
            }
        };
        BuiltinExample { code, result: string_literal(output) }
    };
    let operator = match notation {
        ExampleLanguage::Jinja => '|',
        ExampleLanguage::Mist => ':',
    };
    let parameters = FilterRegistry::default().parameters(name).join(", ");
    BuiltinDoc {
        name,
        used_as: BuiltinUsage::Filter,
        signature: format!("text {operator} {}", call(parameters)),
        description: filter.description,
        examples: filter.examples.iter().map(example).collect(),
    }
}

/// Writes `text` as a Jinja string literal, in single quotes where that saves escaping double
/// quotes.
fn string_literal(text: &str) -> String {
    let json = mist_base::filter::quote::json(text);
    if text.contains('"') && !text.contains('\'') {
        format!("'{}'", json[1..json.len() - 1].replace("\\\"", "\""))
    } else {
        json
    }
}
