//! What counts only at the very start of a file, so that a header must follow it.

/// Pages and style sheets that a site generator reads. In YAML, `---` starts a document.
const WITH_FRONT_MATTER: [&str; 8] =
    ["md", "markdown", "html", "htm", "xml", "css", "scss", "less"];

/// `kind` is the file's extension, or else its name, in lower case.
pub(crate) fn length(kind: &str, text: &str) -> usize {
    let mut end = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
    if WITH_FRONT_MATTER.contains(&kind) {
        end += front_matter_length(&text[end..]);
    }
    end += shebang_length(&text[end..]).max(declaration_length(&text[end..]));
    let rest = &text[end..];
    end + match kind {
        "css" | "scss" | "less" if rest.starts_with("@charset") => through(rest, ";"),
        "dockerfile" => leading_lines(rest, &is_docker_directive),
        "py" | "pyi" | "pyx" | "rb" | "sh" => leading_lines(rest, &|line| {
            line.starts_with('#') && (line.contains("coding:") || line.contains("coding="))
        }),
        "yaml" | "yml" => leading_lines(rest, &|line| line.starts_with("#cloud-config")),
        "swift" => leading_lines(rest, &|line| {
            line.starts_with("//") && line.contains("swift-tools-version")
        }),
        _ => 0,
    }
}

fn front_matter_length(text: &str) -> usize {
    let mut lines = text.split_inclusive('\n');
    let Some(first) = lines.next().filter(|line| matches!(line.trim_end(), "---" | "+++")) else {
        return 0;
    };
    let mut end = first.len();
    for line in lines {
        end += line.len();
        if line.trim_end() == first.trim_end() {
            return end;
        }
    }
    0
}

fn is_docker_directive(line: &str) -> bool {
    let key = line.trim_start().strip_prefix('#').and_then(|rest| rest.split_once('='));
    key.is_some_and(|(key, _)| {
        ["syntax", "escape", "check"].contains(&key.trim().to_lowercase().as_str())
    })
}

fn leading_lines(text: &str, belongs: &dyn Fn(&str) -> bool) -> usize {
    text.split_inclusive('\n').take_while(|line| belongs(line)).map(str::len).sum()
}

/// Up to the end of `closing`, and of its line if nothing else is on that.
fn through(text: &str, closing: &str) -> usize {
    let end = text.find(closing).map_or(0, |end| end + closing.len());
    end + usize::from(end > 0 && text[end..].starts_with('\n'))
}

fn declaration_length(text: &str) -> usize {
    if text.starts_with("<?xml") { through(text, "?>") } else { 0 }
}

/// `#![…]` is an attribute of Rust.
pub(crate) fn shebang_length(text: &str) -> usize {
    match text.strip_prefix("#!") {
        Some(rest) if !rest.trim_start().starts_with('[') => {
            text.find('\n').map_or(text.len(), |end| end + 1)
        }
        _ => 0,
    }
}
