//! Following an expression through the data, as far as that needs no evaluation.

use super::super::sample::{Sample, Samples};
use super::tags::{Token, arguments, closing};

/// It bounds both the recursion and the nesting of what filters make.
const MOST_TOKENS: usize = 200;

const KEEP_ITEMS: [&str; 13] = [
    "sort",
    "sort_by",
    "reverse",
    "unique",
    "distinct",
    "list",
    "select",
    "reject",
    "selectattr",
    "rejectattr",
    "chain",
    "default",
    "d",
];

/// Empty where the result is not made of the data's own values.
pub(super) fn values(tokens: &[Token], look_up: &dyn Fn(&str) -> Samples) -> Samples {
    let Some(first) = tokens.first().filter(|_| tokens.len() <= MOST_TOKENS) else {
        return Samples::default();
    };
    let (mut found, mut rest) = match first.text {
        "(" => {
            let (inside, rest) = enclosed(tokens);
            (values(inside, look_up), rest)
        }
        name => (look_up(name), &tokens[1..]),
    };
    loop {
        (found, rest) = match rest {
            [sign, name, after @ ..] if matches!(sign.text, "." | "|") => {
                let is_call = after.first().is_some_and(|next| next.text == "(");
                let (given, after) = if is_call { enclosed(after) } else { (&[][..], after) };
                let is_field = sign.text == "." && !is_call;
                (
                    if is_field {
                        item(&found, Some(name.text))
                    } else {
                        filtered(&found, name.text, given)
                    },
                    after,
                )
            }
            [bracket, ..] if bracket.text == "[" => {
                let (inside, after) = enclosed(rest);
                match inside {
                    _ if inside.iter().any(|token| token.text == ":") => (found, after),
                    [only] if only.text.starts_with(char::is_numeric) => {
                        (item(&found, Some(only.text)), after)
                    }
                    [only] => (item(&found, only.string()), after),
                    _ => (item(&found, None), after),
                }
            }
            [] => return found,
            [word, ..] if matches!(word.text, "if" | "or" | "recursive") => return found,
            [plus, ..] if plus.text == "+" && !found.items().is_empty() => return found,
            _ => return Samples::default(),
        };
    }
}

/// What is within the bracket that `tokens` start with, and what follows it.
pub(super) fn enclosed<'a, 't>(tokens: &'a [Token<'t>]) -> (&'a [Token<'t>], &'a [Token<'t>]) {
    let end = closing(tokens).max(1);
    (tokens.get(1..end).unwrap_or_default(), tokens.get(end + 1..).unwrap_or_default())
}

/// With a key that is not known, it may be any.
fn item(container: &Samples, key: Option<&str>) -> Samples {
    let items = container.items();
    match (key, key.and_then(|key| key.parse::<usize>().ok())) {
        (_, Some(position)) if !items.is_empty() => {
            items.0.iter().skip(position).take(1).cloned().collect()
        }
        (Some(key), _) => container.field(key),
        (None, _) if items.is_empty() => container.entries().field("value"),
        (None, _) => items,
    }
}

fn filtered(input: &Samples, filter: &str, given: &[Token]) -> Samples {
    let list = |items: Samples| Samples::from(Sample::List(items));
    let named = arguments(given)
        .into_iter()
        .find(|argument| argument.first().is_some_and(|name| name.text == "attribute"));
    let attribute = named.unwrap_or(given).iter().find_map(Token::string).unwrap_or_default();
    let attributes =
        || attribute.split('.').fold(input.items(), |found, key| item(&found, Some(key)));
    match filter {
        _ if KEEP_ITEMS.contains(&filter) => input.clone(),
        "first" | "last" | "min" | "max" => input.items(),
        "map" if named.is_some() => list(attributes()),
        "groupby" | "group_each" => list(
            Sample::Record(vec![("grouper", attributes()), ("list", list(input.items()))]).into(),
        ),
        "items" | "dictsort" | "entries" => list(input.entries()),
        "keys" => list(input.entries().field("key")),
        "values" => list(input.entries().field("value")),
        "get" | "attr" => item(input, given.first().and_then(Token::string)),
        "batch" | "slice" => list(list(input.items())),
        "flatten" => list(input.items().items()),
        "index_by" => Sample::Index(input.items()).into(),
        _ => Samples::default(),
    }
}
