//! Finds the intended name behind a typo, and formats names and strings for messages.

/// The most names that a message lists.
const MAX_LISTED_NAMES: usize = 40;
/// The most characters of a user's string that a message quotes.
const MAX_QUOTED_CHARS: usize = 200;
/// Names longer than this many bytes get no suggestion, because edit distance is quadratic.
const MAX_COMPARED_BYTES: usize = 100;

/// A likely typo and its correction, which an editor offers as a quick fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// The name as the user wrote it.
    pub written: String,
    /// The most similar known name, which should replace the written one.
    pub replacement: String,
}

/// Returns the candidate with the smallest edit distance from `name`, ignoring case, if it is close
/// enough to be a likely typo: about one edit for every three characters.
pub fn closest_match<'a>(name: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let wanted = lowercase_chars(name);
    let mut best = None;
    let mut best_distance = wanted.len().max(3) / 3 + 1;
    for &candidate in candidates {
        if candidate == name || name.len().max(candidate.len()) > MAX_COMPARED_BYTES {
            continue;
        }
        let edits = distance(&wanted, &lowercase_chars(candidate));
        if edits < best_distance && edits < wanted.len() {
            best = Some(candidate);
            best_distance = edits;
        }
    }
    best
}

/// Returns the edit distance between two names, ignoring case.
#[cfg(feature = "tool")]
pub fn edit_distance(a: &str, b: &str) -> usize {
    distance(&lowercase_chars(a), &lowercase_chars(b))
}

fn lowercase_chars(text: &str) -> Vec<char> {
    text.to_lowercase().chars().collect()
}

/// Truncates a string from a template or the data to a length that suits a message.
pub fn truncate_for_message(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Joins names with commas, each in backticks. A long list is cut off with an ellipsis.
pub fn quoted_list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<&str> = names.iter().take(MAX_LISTED_NAMES).map(AsRef::as_ref).collect();
    let more = if shown.len() < names.len() { ", …" } else { "" };
    format!("`{}`{more}", shown.join("`, `"))
}

/// Counts the insertions, deletions, substitutions and swaps of adjacent characters that turn `a`
/// into `b`.
fn distance(a: &[char], b: &[char]) -> usize {
    let width = b.len() + 1;
    let mut table = vec![0; (a.len() + 1) * width];
    for i in 0..=a.len() {
        for j in 0..=b.len() {
            let cell = |up: usize, left: usize| table[(i - up) * width + j - left];
            table[i * width + j] = if i == 0 || j == 0 {
                i + j
            } else if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                cell(2, 2) + usize::from(a[i - 1] != b[j - 1])
            } else {
                (cell(1, 1) + usize::from(a[i - 1] != b[j - 1])).min(cell(1, 0).min(cell(0, 1)) + 1)
            };
        }
    }
    table[table.len() - 1]
}
