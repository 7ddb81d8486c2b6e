//! The documentation of Jinja's built-ins and of the filters that all languages share, for the
//! language server and the manual.

use super::builtins::{Builtin, CallRole, TOPICS};
use super::syntax::DEFAULT_MARKERS;
use mist_base::filter::{Filters, SHARED_FILTERS, SharedFilter};

/// The default tag markers, as opening and closing pairs for statements, expressions and comments.
pub const MARKERS: [&str; 6] = DEFAULT_MARKERS;

/// How a template uses a built-in.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Filter,
    Test,
    Function,
    Method,
}

/// The documentation of a built-in under one of its names.
pub struct BuiltinDoc {
    pub name: &'static str,
    pub used_as: Use,
    pub signature: String,
    /// What the built-in does, in Markdown.
    pub description: &'static str,
    pub examples: Vec<Example>,
}

/// A use of a built-in, with its result.
pub struct Example {
    /// The code of the example. For Jinja it is an expression, or statements followed by one
    /// expression in `{{ }}`. For MiST it is a placeholder and the value of the name in it.
    pub code: String,
    /// The example's value as a Jinja literal, or a message that starts with `error: ` or
    /// `warning: `.
    pub result: String,
}

/// A section of Jinja's reference.
pub struct Topic {
    pub heading: &'static str,
    /// For each built-in, its documentation under its main name and then under each alias.
    pub builtins: Vec<Vec<BuiltinDoc>>,
}

/// Returns the documentation of Jinja's own built-ins, in the order of the manual.
pub fn topics() -> Vec<Topic> {
    let topic = |&(heading, modules): &(&'static str, &[&[Builtin]])| Topic {
        heading,
        builtins: modules.iter().copied().flatten().map(docs_for_each_name).collect(),
    };
    TOPICS.iter().map(topic).collect()
}

fn docs_for_each_name(builtin: &Builtin) -> Vec<BuiltinDoc> {
    let example =
        |&(code, result): &(&str, &str)| Example { code: code.into(), result: result.into() };
    let doc = |name| BuiltinDoc {
        name,
        used_as: match builtin.role {
            CallRole::Filter => Use::Filter,
            CallRole::Test => Use::Test,
            CallRole::Function => Use::Function,
            CallRole::Method => Use::Method,
        },
        signature: builtin.signature(name),
        description: builtin.description,
        examples: builtin.examples.iter().map(example).collect(),
    };
    builtin.names().map(doc).collect()
}

/// Returns the documentation of all filters, tests, functions or methods that a Jinja template can
/// use, including aliases and shared filters. A method appears once for each type that has it.
pub fn jinja_builtins(used_as: Use) -> Vec<BuiltinDoc> {
    let own = topics().into_iter().flat_map(|topic| topic.builtins).flatten();
    let mut docs: Vec<BuiltinDoc> = own.filter(|doc| doc.used_as == used_as).collect();
    if used_as == Use::Filter {
        // Jinja's own filter hides a shared one of the same name.
        let mut shared = shared_filters(Notation::Jinja);
        shared.retain(|filter| docs.iter().all(|doc| doc.name != filter.name));
        docs.append(&mut shared);
    }
    docs
}

/// The language in which a shared filter's signature and examples are written.
#[derive(Clone, Copy)]
pub enum Notation {
    Jinja,
    Mist,
}

/// Returns the documentation of the filters that all languages share.
pub fn shared_filters(notation: Notation) -> Vec<BuiltinDoc> {
    SHARED_FILTERS.iter().map(|filter| shared_filter_doc(filter, notation)).collect()
}

fn shared_filter_doc(filter: &SharedFilter, notation: Notation) -> BuiltinDoc {
    let name = filter.name;
    let call = |arguments: String| {
        if arguments.is_empty() { name.to_owned() } else { format!("{name}({arguments})") }
    };
    let example = |&(input, arguments, output): &(&str, &[&str], &str)| {
        let input = string_literal(input);
        let code = match notation {
            Notation::Jinja => {
                let literals: Vec<String> = arguments.iter().copied().map(string_literal).collect();
                format!("{input} | {}", call(literals.join(", ")))
            }
            Notation::Mist => {
                format!("<$text : {}$> with text = {input}", call(arguments.join(", ")))
            }
        };
        Example { code, result: string_literal(output) }
    };
    let operator = match notation {
        Notation::Jinja => '|',
        Notation::Mist => ':',
    };
    let parameters = Filters::default().parameters(name).join(", ");
    BuiltinDoc {
        name,
        used_as: Use::Filter,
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
