//! One name of a glob, with `*`, `?`, `[a-z]` and `[!a-z]`. A test holds it to the crate `glob`.

#[derive(Clone, Debug)]
pub(super) struct Pattern(Vec<Sign>);

#[derive(Clone, Debug, PartialEq)]
enum Sign {
    Literal(char),
    AnyCharacter,
    AnyText,
    /// Each has what stands between its brackets.
    OneOf(String),
    NoneOf(String),
}

impl Pattern {
    pub(super) fn new(mut rest: &str) -> Result<Pattern, &'static str> {
        let mut signs = Vec::new();
        while let Some(first) = take(&mut rest) {
            signs.push(match first {
                '?' => Sign::AnyCharacter,
                '*' if rest.starts_with('*') => {
                    return Err("`**` must be a whole part of the path");
                }
                '*' => Sign::AnyText,
                '[' => take_set(&mut rest).ok_or("a `[` has no `]`")?,
                _ => Sign::Literal(first),
            });
        }
        Ok(Pattern(signs))
    }

    /// Only a dot matches the one that `name` starts with.
    pub(super) fn matches_hidden(&self, name: &str) -> bool {
        match self.0.as_slice() {
            [Sign::Literal('.'), ..] => matches(&self.0, name),
            [Sign::AnyText, later @ ..] if later.first() == Some(&Sign::Literal('.')) => {
                matches(later, name)
            }
            _ => false,
        }
    }

    pub(super) fn matches(&self, name: &str) -> bool {
        matches(&self.0, name)
    }
}

fn take(text: &mut &str) -> Option<char> {
    let first = text.chars().next()?;
    *text = &text[first.len_utf8()..];
    Some(first)
}

/// `text` follows a `[`. The first member may be a `]`.
fn take_set(text: &mut &str) -> Option<Sign> {
    let negated = text.strip_prefix('!');
    let inside = negated.unwrap_or(text);
    let first = inside.chars().next()?.len_utf8();
    let end = first + inside[first..].find(']')?;
    let members = inside[..end].to_owned();
    *text = &inside[end + 1..];
    Some(if negated.is_some() { Sign::NoneOf(members) } else { Sign::OneOf(members) })
}

fn is_member(character: char, mut members: &str) -> bool {
    while let Some(first) = take(&mut members) {
        let mut last = first;
        if let Some(mut after) = members.strip_prefix('-') {
            if let Some(end) = take(&mut after) {
                last = end;
                members = after;
            }
        }
        if first <= character && character <= last {
            return true;
        }
    }
    false
}

fn matches(mut signs: &[Sign], mut name: &str) -> bool {
    // What follows the latest `*`, and where in the name that was last tried.
    let mut retry = None;
    loop {
        if let [Sign::AnyText, later @ ..] = signs {
            signs = later;
            retry = Some((signs, name));
            continue;
        }
        let fits = match (signs.first(), take(&mut name)) {
            (None, None) => return true,
            (Some(Sign::Literal(wanted)), Some(found)) => *wanted == found,
            (Some(Sign::OneOf(members)), Some(found)) => is_member(found, members),
            (Some(Sign::NoneOf(members)), Some(found)) => !is_member(found, members),
            (Some(_), Some(_)) => true,
            _ => false,
        };
        if fits {
            signs = &signs[1..];
            continue;
        }
        let Some((later, tried)) = &mut retry else { return false };
        if take(tried).is_none() {
            return false;
        }
        signs = later;
        name = tried;
    }
}

#[cfg(test)]
mod tests {
    use super::Pattern;

    #[test]
    fn it_agrees_with_the_glob_crate() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut text = |signs: &str, most: usize| -> String {
            let signs: Vec<char> = signs.chars().collect();
            (0..random.usize(1..most)).map(|_| signs[random.usize(..signs.len())]).collect()
        };
        let literal_dot =
            glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let mut matched = 0;
        for _ in 0..30_000 {
            let written = text("aé.*?[]!-", 8);
            let ours = Pattern::new(&written);
            let theirs = glob::Pattern::new(&written);
            // A search takes `**` as a step of its own.
            assert_eq!(ours.is_ok(), theirs.is_ok() && written != "**", "{written}");
            let (Ok(ours), Ok(theirs)) = (ours, theirs) else { continue };
            for _ in 0..10 {
                let name = text("aabé..]!-", 5);
                assert_eq!(ours.matches(&name), theirs.matches(&name), "{written} on {name}");
                matched += usize::from(ours.matches(&name));
                if name.starts_with('.') {
                    assert_eq!(
                        ours.matches_hidden(&name),
                        theirs.matches_with(&name, literal_dot),
                        "{written} on {name}"
                    );
                }
            }
        }
        assert!(matched > 5000, "{matched}");
    }
}
