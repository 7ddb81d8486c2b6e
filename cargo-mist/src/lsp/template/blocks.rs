//! Pairs the opening and closing tags of a Jinja template's blocks.

use mist_jinja::editor::Tag;

/// The Jinja statements that open a block, which a matching `end…` tag closes.
const BLOCK_KEYWORDS: [&str; 10] =
    ["macro", "block", "for", "if", "with", "call", "filter", "set", "autoescape", "raw"];

/// A pair of matching Jinja tags, such as `{% for %}` and `{% endfor %}`.
pub(crate) struct TagPair<'a, 't> {
    pub opening: &'a Tag<'t>,
    pub closing: &'a Tag<'t>,
}

/// The blocks of a template.
pub(crate) struct Blocks<'a, 't> {
    /// The blocks that are closed, in the order of their opening tags.
    pub closed: Vec<TagPair<'a, 't>>,
    /// The keyword of the innermost block that is still open after the last tag.
    pub open_keyword: Option<&'t str>,
}

pub(crate) fn match_tags<'a, 't>(tags: &'a [Tag<'t>]) -> Blocks<'a, 't> {
    let mut unclosed: Vec<(&str, &Tag)> = Vec::new();
    let mut pairs = Vec::new();
    for tag in tags {
        let Some((keyword, rest)) = tag.statement() else { continue };
        // `{% set a = 1 %}` is complete in itself, while `{% set a %}` opens a block.
        let is_assignment = keyword == "set"
            && rest.iter().take_while(|token| token.text != "|").any(|token| token.text == "=");
        if BLOCK_KEYWORDS.contains(&keyword) && !is_assignment {
            unclosed.push((keyword, tag));
        } else if let Some(index) =
            unclosed.iter().rposition(|(opener, _)| keyword.strip_prefix("end") == Some(opener))
        {
            pairs.push(TagPair { opening: unclosed[index].1, closing: tag });
            unclosed.truncate(index);
        }
    }
    pairs.sort_by_key(|pair| pair.opening.whole.start);
    Blocks { closed: pairs, open_keyword: unclosed.last().map(|(keyword, _)| *keyword) }
}
