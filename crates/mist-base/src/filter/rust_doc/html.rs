//! HTML within a doc comment. A line that starts with a tag such as `<p>` opens an HTML block, in
//! which Markdown has no meaning: a backslash would be shown, and only `<` needs an escape.

/// The HTML tags that are passed through and have no closing tag.
const VOID_TAGS: &str = "br hr img wbr";
/// The HTML tags that are passed through if the text closes them as often as it opens them.
const PAIRED_TAGS: &str = "a abbr b blockquote cite code dd del details div dl dt em h1 h2 h3 h4 \
                           h5 h6 i ins kbd li mark ol p pre q s samp small span strong sub \
                           summary sup table tbody td tfoot th thead tr tt u ul var";
/// Those of the tags that open an HTML block whatever follows them on their line.
const BLOCK_TAGS: &str = "blockquote dd details div dl dt h1 h2 h3 h4 h5 h6 hr li ol p summary \
                          table tbody td tfoot th thead tr ul";

/// The tag names that count as real HTML in one text, and so are not escaped.
pub(super) struct KeptTags(Vec<&'static str>);

impl KeptTags {
    pub(super) fn new(text: &str) -> KeptTags {
        let mut tags: Vec<&str> = VOID_TAGS.split(' ').collect();
        if text.contains("</") {
            for tag in PAIRED_TAGS.split(' ') {
                let count = |opening| {
                    text.split(opening).skip(1).filter(|rest| tag_name(rest) == tag).count()
                };
                if count("<") == count("</") {
                    tags.push(tag);
                }
            }
        }
        KeptTags(tags)
    }

    /// Returns the name of the opening or closing tag that `text` starts with, if it is kept.
    pub(super) fn at_start<'t>(&self, text: &'t str) -> Option<&'t str> {
        let rest = text.strip_prefix('<')?;
        Some(tag_name(rest.strip_prefix('/').unwrap_or(rest))).filter(|name| self.0.contains(name))
    }

    /// Whether `line` starts or ends with a tag that is kept.
    pub(super) fn are_at_edge_of(&self, line: &str) -> bool {
        let last = line.rfind('<').filter(|_| line.ends_with('>')).unwrap_or(line.len());
        self.at_start(line.trim_ascii_start()).or(self.at_start(&line[last..])).is_some()
    }
}

/// Returns the HTML tag name that `text`, which follows a `<` or `</`, starts with, or else `""`.
fn tag_name(text: &str) -> &str {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len());
    let is_ended = end == text.len() || text[end..].starts_with(['>', '/', ' ', '\n']);
    if is_ended { &text[..end] } else { "" }
}

/// An HTML block that is being written.
pub(super) struct HtmlBlock {
    /// Whether the block started with `<pre>`. It then ends at `</pre>`, and not at an empty line.
    pub ends_with_pre: bool,
    /// Whether a `<pre>` element is open, in which indentation and empty lines matter.
    pub is_in_pre: bool,
    /// Whether the block is in a list item or a quotation, and so ends with that.
    pub is_nested: bool,
}

impl HtmlBlock {
    /// Returns the block that `line` opens, if any. `line` has no indentation or list markers. An
    /// inline tag opens a block only if it is alone on a line that `starts_paragraph`.
    pub(super) fn opened_by(line: &str, starts_paragraph: bool, tags: &KeptTags) -> Option<Self> {
        let name = tags.at_start(line)?;
        let ends_with_pre = line.starts_with("<pre");
        let is_alone = starts_paragraph && line.find('>') == Some(line.len() - 1);
        (ends_with_pre || is_alone || BLOCK_TAGS.split(' ').any(|tag| tag == name))
            .then_some(HtmlBlock { ends_with_pre, is_in_pre: false, is_nested: false })
    }

    /// Writes one line of the block, and escapes each `<` that rustdoc would mistake for a tag.
    /// Returns whether the block goes on.
    pub(super) fn write_line(
        &mut self,
        line: &str,
        tags: &KeptTags,
        markdown: &mut String,
    ) -> bool {
        if line.is_empty() && !self.ends_with_pre {
            markdown.push_str("&#32;");
        }
        for (offset, character) in line.char_indices() {
            let rest = &line[offset..];
            match (character, tags.at_start(rest)) {
                (_, Some("pre")) => self.is_in_pre = !rest.starts_with("</"),
                ('<', None) if rest[1..].starts_with(|c: char| c.is_alphabetic() || c == '/') => {
                    markdown.push_str("&lt;");
                    continue;
                }
                _ => {}
            }
            markdown.push(character);
        }
        markdown.push('\n');
        self.is_in_pre || !self.ends_with_pre
    }
}
