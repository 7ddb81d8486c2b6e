//! What can stand at the cursor. The group is run with a probe in that place, which notes the
//! names or the fields that are really there.

use super::{KEYWORDS, markers, names_a_template, recording, tag_at, use_after};
use crate::lsp::names::{Syntax, Template, builtin_offer};
use crate::lsp::offers::{Kind, Offer, Offers, is_identifier};
use mist_base::language::PROBE;
use mist_base::language::Sample;
use mist_jinja::editor::{self, Tag, Token, TokenKind, is_word_character, open_brackets};
use mist_jinja::glossary::{self, Use};
use std::path::Path;

const STATEMENTS: &str = "for endfor if elif else endif set endset with endwith macro endmacro call endcall \
    filter endfilter include import from extends block endblock raw endraw break continue do return";
const MOST_FILES: usize = 2000;

pub(in crate::lsp::names) fn complete(template: &Template) -> Option<Offers> {
    let text = template.text();
    let offset = template.cursor.offset;
    let tag = tag_at(template)?;
    let is_open = |token: &Token| token.end() > offset || token.kind == TokenKind::UnclosedString;
    if let Some(at) = tag.tokens.iter().position(|token| {
        token.string().is_some() && token.start < offset && token.end() >= offset && is_open(token)
    }) {
        return in_text(template, &tag, at);
    }
    let start = text[..offset].trim_end_matches(is_word_character).len().max(tag.inside.start);
    let end = text.len() - text[offset..].trim_start_matches(is_word_character).len();
    let before = &tag.tokens[..tag.tokens.partition_point(|token| token.start < start)];
    let ask = |probe: &str| probed(template, &tag, before, probe, Some(end));
    let items = match (before, use_after(&tag, before)) {
        ([], _) if tag.is_block => Offer::all(STATEMENTS.split_whitespace(), Kind::Keyword),
        ([from, file, import, ..], _)
            if tag.is_block && from.text == "from" && import.text == "import" =>
        {
            let [open, close, ..] = &markers(template)[..] else { return None };
            let module = format!(
                "{open} import {} as {PROBE}_ {close}{open} do {PROBE}_.{PROBE} {close}",
                file.text
            );
            offers(in_place_of(template, &tag, &module).unwrap_or_default(), &is_identifier)
        }
        (_, used_as @ (Use::Filter | Use::Test)) => {
            let mut items = built_in(used_as);
            items.extend(prelude_macros(template));
            items
        }
        ([.., dot], Use::Method) => {
            let mut items = offers(ask(PROBE).unwrap_or_default(), &|_| true);
            for item in items.iter_mut().filter(|item| !is_identifier(&item.label)) {
                item.rewrite = Some((dot.start, format!("[{}]", template.quoted(&item.label))));
            }
            items
        }
        _ => {
            let is_name =
                |name: &str| is_identifier(name) && !KEYWORDS.split(' ').any(|word| word == name);
            let mut items = match ask(PROBE)
                .or_else(|| in_place_of(template, &tag, &printing(template, PROBE)))
            {
                Some(names) => offers(names, &is_name),
                // No template of the group leads here yet.
                None => template
                    .roots()
                    .offers()
                    .into_iter()
                    .filter(|offer| is_name(&offer.label))
                    .collect(),
            };
            items.extend(built_in(Use::Function));
            items
        }
    };
    Some(Offers { start, items })
}

/// Within the quotes of the token at `at`.
fn in_text(template: &Template, tag: &Tag, at: usize) -> Option<Offers> {
    let start = tag.tokens[at].start + 1;
    let typed = &template.text()[start..template.cursor.offset];
    let before = &tag.tokens[..at];
    if names_a_template(tag, before) {
        return Some(Offers { start, items: templates(template) });
    }
    let is_plain =
        |name: &str| !name.contains(['"', '\'', '\\']) && !name.contains(char::is_control);
    let bracket = *open_brackets(before).last()?;
    if before[bracket].text == "[" && bracket + 1 == at {
        let fields = probed(template, tag, &before[..bracket], &format!(".{PROBE}"), None)?;
        return Some(Offers { start, items: offers(fields, &is_plain) });
    }
    // An argument of a filter, which is most often an attribute of the items.
    let bar = bracket.checked_sub(2).filter(|&bar| before[bar].text == "|")?;
    let (path, partial) = typed.rsplit_once('.').unwrap_or(("", typed));
    let argument = if path.is_empty() { String::new() } else { template.quoted(path) };
    let fields = probed(template, tag, &before[..=bar], &format!("{PROBE}({argument})"), None)?;
    Some(Offers {
        start: template.cursor.offset - partial.len(),
        items: offers(fields, &|name| is_plain(name) && !name.contains('.')),
    })
}

/// What the run finds with `probe` after the tokens `before`. With `rest`, the tag is first tried
/// as it goes on from there, since a comprehension binds its names behind their use.
fn probed(
    template: &Template,
    tag: &Tag,
    before: &[Token],
    probe: &str,
    rest: Option<usize>,
) -> Option<Vec<(String, Sample)>> {
    let text = template.text();
    let end = before.last().map_or(tag.inside.start, Token::end);
    let head = format!("{} {probe}", &text[..end]);
    let is_closed = tag.whole.end > tag.inside.end
        || (template.syntax == Syntax::JinjaExpression && tag.inside.end < text.len());
    if let Some(found) = rest
        .filter(|_| is_closed)
        .and_then(|rest| run(template, format!("{head}{}", &text[rest..])))
    {
        return Some(found);
    }
    let mut finished = head;
    for position in open_brackets(before).into_iter().rev() {
        finished += match before[position].text {
            "(" => ")",
            "[" => "]",
            _ => "}",
        };
    }
    let line_end = text[template.cursor.offset..]
        .find('\n')
        .map_or(text.len(), |length| template.cursor.offset + length);
    finished += &match template.syntax {
        _ if is_closed => format!(" {}", &text[tag.inside.end..]),
        Syntax::JinjaExpression => format!("{}{}", template.closing_quote(), &text[line_end..]),
        _ => format!(
            " {}{}",
            markers(template).get(if tag.is_block { 1 } else { 3 })?,
            &text[line_end.min(tag.inside.end)..]
        ),
    };
    run(template, finished)
}

/// The same with `tags` in place of `tag`.
fn in_place_of(template: &Template, tag: &Tag, tags: &str) -> Option<Vec<(String, Sample)>> {
    let text = template.text();
    run(template, [&text[..tag.whole.start], tags, &text[tag.whole.end..]].concat())
}

fn printing(template: &Template, expression: &str) -> String {
    match &markers(template)[..] {
        [_, _, open, close, ..] if template.syntax != Syntax::JinjaExpression => {
            format!("{open} {expression} {close}")
        }
        _ => expression.to_owned(),
    }
}

fn run(template: &Template, text: String) -> Option<Vec<(String, Sample)>> {
    recording(&template.run(Some(text)))?.probed()
}

fn offers(names: Vec<(String, Sample)>, is_valid: &dyn Fn(&str) -> bool) -> Vec<Offer> {
    let valid = names.into_iter().filter(|(name, _)| is_valid(name));
    valid
        .map(|(name, sample)| {
            Offer::new(
                name,
                if sample.is_macro { Kind::Template } else { Kind::Field },
                sample.text,
            )
        })
        .collect()
}

fn built_in(used_as: Use) -> Vec<Offer> {
    let docs = glossary::jinja_builtins(used_as);
    docs.iter().filter(|doc| is_identifier(doc.name)).map(builtin_offer).collect()
}

/// They serve as filters and as tests too.
fn prelude_macros(template: &Template) -> Vec<Offer> {
    let Some(prelude) = &mist_core::ide::ownership(&template.outline).prelude else {
        return Vec::new();
    };
    let Some(file) =
        crate::lsp::documents::Locator::new(&template.snapshot.documents).file(prelude)
    else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for tag in editor::tags(&file.text.all, 0, &glossary::MARKERS.map(str::to_owned)) {
        if let Some(("macro", [name, .., last])) = tag.statement() {
            found.push(Offer::new(
                name.text.to_owned(),
                Kind::Template,
                file.text.all[name.start..last.end()].to_owned(),
            ));
        }
    }
    found
}

fn templates(template: &Template) -> Vec<Offer> {
    let mut names: Vec<String> =
        template.outline.templates().map(|(name, _)| name.to_owned()).collect();
    for folder in template.outline.folders() {
        let mut pending = vec![String::new()];
        for _ in 0..MOST_FILES {
            let Some(prefix) = pending.pop() else { break };
            for entry in folder.join(&prefix).read_dir().into_iter().flatten().flatten() {
                let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
                let path = entry.path();
                let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".")
                    || path.join("CACHEDIR.TAG").exists();
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) && !is_hidden {
                    pending.push(name + "/");
                } else if is_like(&path, &template.cursor.path)
                    && !mist_base::input::is_same_file(&path, &template.cursor.path)
                {
                    names.push(name);
                }
            }
        }
    }
    names.sort();
    Offer::all(names, Kind::Template)
}

fn is_like(path: &Path, template: &Path) -> bool {
    crate::lsp::names::has_jinja_extension(path)
        || (path.extension() == template.extension()
            && !template.ends_with(crate::workspace::MANIFEST))
}
