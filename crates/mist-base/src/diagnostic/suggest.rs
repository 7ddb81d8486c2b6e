//! Guessing what a mistyped name was meant to be.

const MOST_LISTED: usize = 40;
const LONGEST_QUOTED: usize = 200;
const LONGEST_COMPARED: usize = 100;

/// A likely typo and its correction, which an editor offers as a quick fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// The name as the user wrote it.
    pub written: String,
    /// The known name that is nearest to it.
    pub replacement: String,
}

/// The candidate that a few slips of the finger turn into `name`, ignoring letter case.
pub fn nearest<'a>(name: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let wanted = letters(name);
    let mut best = None;
    let mut least = wanted.len().max(3) / 3 + 1;
    for &candidate in candidates {
        if candidate == name || name.len().max(candidate.len()) > LONGEST_COMPARED {
            continue;
        }
        let slips = distance(&wanted, &letters(candidate));
        if slips < least && slips < wanted.len() {
            best = Some(candidate);
            least = slips;
        }
    }
    best
}

/// How many slips of the finger lie between two names, ignoring letter case.
#[cfg(feature = "tool")]
pub fn edit_distance(a: &str, b: &str) -> usize {
    distance(&letters(a), &letters(b))
}

fn letters(text: &str) -> Vec<char> {
    text.to_lowercase().chars().collect()
}

/// Text from a template or the data, at a length that a message can hold.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTED) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Names in backticks, shortened when there are many.
pub fn list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<&str> = names.iter().take(MOST_LISTED).map(AsRef::as_ref).collect();
    let more = if shown.len() < names.len() { ", …" } else { "" };
    format!("`{}`{more}", shown.join("`, `"))
}

/// Insertions, deletions, replacements and swaps of neighbours.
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
