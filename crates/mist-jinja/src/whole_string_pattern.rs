//! The `pattern` of a schema's field. It has the syntax of Jinja's regular expressions.

use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::span::Located;
use regex_lite::Regex;

/// A regular expression that must match a string from its start to its end.
pub struct WholeStringPattern {
    written: String,
    anchored: Regex,
}

impl WholeStringPattern {
    pub fn new(pattern: &Located<String>) -> Result<WholeStringPattern> {
        let Located { value: written, span } = pattern;
        if written.contains('\u{8}') {
            let message = r#"the pattern has a backspace, which is what "\b" means in a string"#;
            return Err(Problem::new(message, *span)
                .help("for a word boundary, put the pattern in single quotes"));
        }
        // The pattern is compiled alone first, so that one such as `a)|(b` cannot escape from the
        // anchors. The ignored line break ends a comment that the pattern may end with.
        let anchored = Regex::new(written)
            .and_then(|_| Regex::new(&format!("\\A(?:{written}(?x)\n)\\z")))
            .map_err(|error| {
                let shown = truncate_for_message(written);
                Problem::new(format!("cannot use the pattern `{shown}`: {error}"), *span)
            })?;
        Ok(WholeStringPattern { written: written.clone(), anchored })
    }

    pub fn as_str(&self) -> &str {
        &self.written
    }

    pub fn matches(&self, text: &str) -> bool {
        self.anchored.is_match(text)
    }
}
