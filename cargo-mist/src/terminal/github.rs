//! Formats the workflow commands of `--message-format github`, which GitHub Actions shows as
//! annotations of a file.

use super::paths::input_file;
use mist_base::diagnostic::DiagnosticExt;
use mist_base::input::{absolute, normalise_lexically, real_path, relative_display_path};
use mist_build::{Diagnostic, DiagnosticKind, Location};
use std::path::{Path, PathBuf};

/// The file, line and column that an annotation is attached to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct AnnotatedPosition {
    pub file: PathBuf,
    pub line: usize,
    pub column: usize,
}

impl AnnotatedPosition {
    pub(crate) fn start_of_line(file: &Path, line: usize) -> AnnotatedPosition {
        AnnotatedPosition { file: file.to_owned(), line, column: 1 }
    }

    /// Converts a location that is relative to `manifest`. Returns `None` if it is not in a file.
    pub(crate) fn of_location(manifest: &Path, location: &Location) -> Option<AnnotatedPosition> {
        let file = input_file(manifest, location.path())?;
        Some(AnnotatedPosition { file, line: location.line(), column: location.column() })
    }

    /// Chooses where to annotate `diagnostic`: at the data that caused it if there is any, or else
    /// at its own location.
    pub(super) fn of_diagnostic(manifest: &Path, diagnostic: &Diagnostic) -> Option<Self> {
        let mut locations =
            data_at_fault(manifest, diagnostic).into_iter().chain(diagnostic.location());
        locations.find_map(|location| AnnotatedPosition::of_location(manifest, location))
    }
}

/// Returns the data that a template failed on, which a note of `diagnostic` points at. Of several
/// rows in one file it is the last, since a repeated key is at fault where it repeats.
fn data_at_fault<'d>(manifest: &Path, diagnostic: &'d Diagnostic) -> Option<&'d Location> {
    let own = diagnostic.location()?;
    let is_typo_in_template =
        diagnostic.suggestion().is_some_and(|typo| own.excerpt().contains(&typo.written));
    let is_at_its_cause =
        matches!(diagnostic.kind(), DiagnosticKind::Data | DiagnosticKind::Manifest);
    if is_typo_in_template || is_at_its_cause {
        return None;
    }
    // A note can also point at another template, which has the same extension.
    let template = Path::new(own.path());
    let is_data = |location: &&Location| {
        let file = Path::new(location.path());
        file != template
            && (manifest.ends_with(template) || file.extension() != template.extension())
    };
    let data = diagnostic.notes().iter().map(|note| note.location()).filter(is_data);
    data.reduce(|chosen, next| {
        if next.path() == chosen.path() && next.line() > chosen.line() { next } else { chosen }
    })
}

/// Formats the command that annotates `position` with the `rendered` diagnostic. `level` is `error`
/// or `warning`.
pub(super) fn command(level: &str, position: Option<&AnnotatedPosition>, rendered: &str) -> String {
    let properties = position.map_or(String::new(), |AnnotatedPosition { file, line, column }| {
        let file = escape(&path_in_repository(file)).replace(':', "%3A").replace(',', "%2C");
        format!(" file={file},line={line},col={column}")
    });
    // GitHub shows the level itself.
    let message = rendered.strip_prefix(&format!("{level}: ")).unwrap_or(rendered);
    format!("::{level}{properties}::{}\n", escape(message.trim_end()))
}

fn escape(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

/// Spells `file` from the root of the repository that the command runs in or, if it lies outside
/// that, of its own. A checkout that was unpacked without git has its root in `GITHUB_WORKSPACE`.
fn path_in_repository(file: &Path) -> String {
    let file = real_path(&normalise_lexically(&absolute(file)));
    let cwd = real_path(&absolute(Path::new(".")));
    let checkout = |path: &Path| {
        path.ancestors().find(|directory| directory.join(".git").exists()).map(Path::to_owned)
    };
    let workspace = std::env::var_os("GITHUB_WORKSPACE").map(|root| real_path(Path::new(&root)));
    let mut roots = [checkout(&cwd), checkout(&file), workspace].into_iter().flatten();
    relative_display_path(&file, &roots.find(|root| file.starts_with(root)).unwrap_or(cwd))
}

/// Escapes whatever GitHub's runner would take for a command in ordinary output: `::` at the start
/// of a line, also after whitespace, and the older form `##[` anywhere in it.
pub(super) fn escape_commands(text: &str) -> String {
    let is_command = |line: &str| line.trim_start().starts_with("::") || line.contains("##[");
    let escape_line = |line: &str| {
        // Styles may be stripped on the way out, which would uncover a command behind them.
        let plain = anstream::adapter::strip_str(line).to_string();
        if is_command(line) || is_command(&plain) {
            plain.replace("::", "%3A%3A").replace("##[", "##%5B")
        } else {
            line.to_owned()
        }
    };
    text.split_inclusive(['\n', '\r']).map(escape_line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_output_cannot_hold_a_command() {
        for (text, escaped) in [
            ("use a::b;\n", "use a::b;\n"),
            ("a\n \t::error::b\n", "a\n \t%3A%3Aerror%3A%3Ab\n"),
            ("a\r::debug::b", "a\r%3A%3Adebug%3A%3Ab"),
            ("\x1b[1m:\x1b[0m:debug::b", "%3A%3Adebug%3A%3Ab"),
            ("+a ###[error]b", "+a ###%5Berror]b"),
        ] {
            assert_eq!(escape_commands(text), escaped);
        }
    }
}
