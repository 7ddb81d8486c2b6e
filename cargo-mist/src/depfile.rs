//! Dependency files in Make's syntax, which Ninja and CMake read too.

use crate::failure::{Failure, Outcome};
use std::path::{Path, PathBuf};

/// Of a rule's colon.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Target,
    Prerequisite,
}

#[derive(Default)]
pub(crate) struct Depfile {
    text: String,
}

impl Depfile {
    pub(crate) fn add_rule(&mut self, outputs: &[PathBuf], inputs: &[PathBuf]) -> Outcome {
        let targets: Outcome<Vec<String>> =
            outputs.iter().map(|output| word(output, Side::Target)).collect();
        self.text += &(targets?.join(" ") + ":");
        for input in inputs {
            self.text += &format!(" \\\n  {}", word(input, Side::Prerequisite)?);
        }
        self.text.push('\n');
        // With a rule of its own, an input that is deleted makes the outputs stale, not Make stop.
        for input in inputs {
            self.text += &format!("\n{}:\n", word(input, Side::Target)?);
        }
        Ok(())
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }
}

fn word(path: &Path, side: Side) -> Outcome<String> {
    let refuse = |why: &str| {
        Failure::with_help(
            format_args!("a depfile cannot name {path:?}: {why}"),
            "rename it, or leave out --depfile",
        )
    };
    let text = path.to_str().ok_or_else(|| refuse("it is not Unicode"))?;
    let text = if cfg!(windows) { text.replace('\\', "/") } else { text.to_owned() };
    if text.ends_with([')', '&']) && text.contains(['(', '&']) {
        return Err(refuse("Make gives its last character a meaning"));
    }
    // Make reads a leading `~` as a home folder, and some bare words as directives.
    let mut word =
        if text.contains('/') && !text.starts_with('~') { String::new() } else { "./".to_owned() };
    for (offset, character) in text.char_indices() {
        match character {
            '$' => word.push('$'),
            ':' if cfg!(windows) && offset == 1 => {}
            ' ' | '#' | ':' | '*' | '?' | '[' => word.push('\\'),
            '%' if (side == Side::Target) => word.push('\\'),
            _ if character.is_control() || ";=|\\".contains(character) => {
                return Err(refuse(&format!("Make has no escape for {character:?}")));
            }
            _ => {}
        }
        word.push(character);
    }
    Ok(word)
}
