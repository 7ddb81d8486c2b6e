//! The names in a Jinja tag.

mod expression;
mod macros;
mod scope;
mod tags;

use super::{Kind, Meaning, Offer, Offers, Syntax, Template};
use scope::Scope;
use tags::{Tag, Token, is_word};

const STATEMENTS: &str = "for endfor if elif else endif set endset with endwith macro endmacro call endcall \
    filter endfilter include import from extends block endblock raw endraw break continue";
const FUNCTIONS: [&str; 5] = ["range", "namespace", "dict", "fail", "warn"];
const TESTS: &str = "defined undefined none number string sequence mapping odd even divisibleby in \
    startingwith endingwith matching not";

fn tags_of<'t>(template: &'t Template) -> Vec<Tag<'t>> {
    let text = template.text();
    match template.syntax {
        // The text ends at the quote that it started with.
        Syntax::JinjaExpression => {
            vec![tags::tag(text, template.start, &[&text[template.start - 1..template.start]])]
        }
        _ => tags::all(text, template.start, template.outline.markers()),
    }
}

fn position_of(tags: &[Tag], offset: usize) -> Option<usize> {
    tags.iter().position(|tag| tag.inside.start <= offset && offset <= tag.inside.end)
}

/// The end of `tokens` that is a name with what selects from it, such as `rows[0].name`.
fn last_operand<'a, 't>(tokens: &'a [Token<'t>]) -> &'a [Token<'t>] {
    let mut depth = 0usize;
    for (position, token) in tokens.iter().enumerate().rev() {
        match token.text {
            ")" | "]" => depth += 1,
            "(" | "[" => depth = depth.saturating_sub(1),
            _ => {}
        }
        let before = position.checked_sub(1).map(|before| &tokens[before]);
        let goes_on = match token.text {
            "." => true,
            "(" | "[" => before.is_some_and(|before| {
                before.end() == token.start
                    && (before.is_word() || matches!(before.text, ")" | "]"))
            }),
            _ => before.is_some_and(|before| before.text == "."),
        };
        if depth == 0 && !goes_on {
            return &tokens[position..];
        }
    }
    tokens
}

pub(super) fn complete(template: &Template) -> Option<Offers> {
    let offset = template.cursor.offset;
    let tags = tags_of(template);
    let position = position_of(&tags, offset)?;
    let start =
        template.text()[..offset].trim_end_matches(is_word).len().max(tags[position].inside.start);
    let tokens = &tags[position].tokens;
    let before = &tokens[..tokens.partition_point(|token| token.start < start)];
    let scope = Scope::at(&tags, position, &template.roots());
    let macros = macros::visible(template, &tags);
    let macro_offers = |prefix: &str| -> Vec<Offer> {
        let offer = |found: &macros::Macro| {
            Some(Offer {
                label: found.name.strip_prefix(prefix)?.to_owned(),
                kind: Kind::Template,
                detail: found.signature.clone(),
            })
        };
        macros.iter().filter_map(offer).collect()
    };
    let items = match before {
        [] if tags[position].is_block => Offer::all(STATEMENTS.split_whitespace(), Kind::Keyword),
        [list @ .., last]
            if last.string().is_some()
                && (last.end() > offset || !last.text[1..].ends_with(['"', '\''])) =>
        {
            attribute_offers(list, &scope)
        }
        [.., last] if last.text == "|" => Offer::all(template.outline.filters(), Kind::Filter),
        [.., last] if last.text == "is" => Offer::all(TESTS.split_whitespace(), Kind::Filter),
        [owner @ .., last] if last.text == "." => {
            let owner = last_operand(owner);
            let mut items = scope.values(owner).offers();
            items.extend(macro_offers(&format!("{}.", owner.last()?.text)));
            items
        }
        _ => {
            let variable = |(name, found): &(&str, super::Samples)| Offer {
                label: (*name).to_owned(),
                kind: Kind::Field,
                detail: found.summary(),
            };
            let mut items: Vec<Offer> = scope.variables.iter().rev().map(variable).collect();
            items.extend(scope.roots.offers());
            items.extend(macro_offers(""));
            items.extend(Offer::all(FUNCTIONS, Kind::Filter));
            items
        }
    };
    Some(Offers { start, items })
}

/// Within a filter's quoted argument, as in `rows | sort(attribute="`, the fields of its items.
fn attribute_offers(before: &[Token], scope: &Scope) -> Vec<Offer> {
    let first = before.iter().position(|token| token.text == "|");
    let last = before.iter().rposition(|token| token.text == "|");
    let (Some(first), Some(last)) = (first, last) else { return Vec::new() };
    let start = first - last_operand(&before[..first]).len();
    scope.values(&before[start..last]).items().offers()
}

pub(super) fn meaning(template: &Template) -> Option<Meaning> {
    let offset = template.cursor.offset;
    let tags = tags_of(template);
    let position = position_of(&tags, offset)?;
    let tag = &tags[position];
    let is_name = |token: &Token| token.is_word() || token.string().is_some();
    let at = tag
        .tokens
        .iter()
        .rposition(|token| is_name(token) && token.start <= offset && offset <= token.end())?;
    if let Some(name) = tag.tokens[at].string() {
        return macros::named_template(template, name);
    }
    let operand = last_operand(&tag.tokens[..=at]);
    let spelled: String = operand.iter().map(|token| token.text).collect();
    if let Some(found) =
        macros::visible(template, &tags).into_iter().find(|found| found.name == spelled)
    {
        return Some(Meaning::Code(found.location, format!("The macro `{}`", found.signature)));
    }
    if at > 0 && matches!(tag.tokens[at - 1].text, "|" | "is") {
        return None;
    }
    // A variable that this tag sets has its values from the next tag on.
    let is_set_here =
        tag.statement().is_some_and(|(word, _)| matches!(word, "for" | "set" | "with"))
            && !tag.tokens[..at].iter().any(|token| matches!(token.text, "in" | "="));
    let position = if is_set_here { (position + 1).min(tags.len() - 1) } else { position };
    Some(Meaning::Values(Scope::at(&tags, position, &template.roots()).values(operand)))
}
