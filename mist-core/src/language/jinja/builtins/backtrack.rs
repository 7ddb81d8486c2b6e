//! A quick way to match the plainest patterns on ASCII text.
//!
//! `regex-lite` takes a step for each state at each byte, which is slow without optimisation.
//! Backtracking mostly needs one pass. Where it takes long it gives up, and `regex-lite` decides.

use std::ops::Range;

const LONGEST_PATTERN: usize = 200;
const STEPS_A_BYTE: usize = 8;
const UNSET: usize = usize::MAX;

enum Step {
    /// As many bytes of the set as there are, and then fewer.
    Run {
        set: u128,
        least: usize,
        most: usize,
    },
    Save(usize),
    /// The next step, and if that fails the one so many further on.
    Fork(usize),
    Skip(usize),
    Start,
    End,
}

pub(crate) struct Backtracker {
    steps: Vec<Step>,
    groups: usize,
}

pub(super) struct GaveUp;

struct Attempt<'a> {
    steps: &'a [Step],
    text: &'a [u8],
    saved: Vec<usize>,
    budget: usize,
}

impl Backtracker {
    /// `pattern` is valid. `None` if it has flags, lazy or counted repeats, or a repeated group.
    pub(super) fn new(pattern: &str) -> Option<Backtracker> {
        if pattern.len() > LONGEST_PATTERN || !pattern.is_ascii() {
            return None;
        }
        let mut reader = Reader { rest: pattern.as_bytes(), groups: 0 };
        let steps = reader.capturing_group()?;
        Some(Backtracker { steps, groups: reader.groups })
    }

    /// The first match and its groups.
    pub(super) fn search(&self, text: &str) -> Result<Option<Vec<Option<Range<usize>>>>, GaveUp> {
        if !text.is_ascii() {
            return Err(GaveUp);
        }
        let budget = STEPS_A_BYTE * (text.len() + self.steps.len());
        let mut attempt = Attempt {
            steps: &self.steps,
            text: text.as_bytes(),
            saved: vec![UNSET; 2 * self.groups],
            budget,
        };
        for start in 0..=text.len() {
            if attempt.matches(0, start)? {
                let mut groups = Vec::with_capacity(self.groups);
                let mut saved = attempt.saved.as_slice();
                while let [start, end, rest @ ..] = saved {
                    groups.push(if *end == UNSET { None } else { Some(*start..*end) });
                    saved = rest;
                }
                return Ok(Some(groups));
            }
        }
        Ok(None)
    }
}

impl Attempt<'_> {
    /// No step leads back, so this goes no deeper than the pattern is long.
    fn matches(&mut self, step: usize, at: usize) -> Result<bool, GaveUp> {
        if step == self.steps.len() {
            return Ok(true);
        }
        if self.budget == 0 {
            return Err(GaveUp);
        }
        self.budget -= 1;
        match self.steps[step] {
            Step::Run { set, least, most } => {
                let mut count = 0;
                while count < most
                    && at + count < self.text.len()
                    && set >> self.text[at + count] & 1 == 1
                {
                    count += 1;
                }
                self.budget = self.budget.saturating_sub(count);
                while count > least {
                    match self.matches(step + 1, at + count) {
                        Ok(false) => count -= 1,
                        outcome => return outcome,
                    }
                }
                if count < least { Ok(false) } else { self.matches(step + 1, at + count) }
            }
            Step::Save(slot) => {
                self.saved.as_mut_slice()[slot] = at;
                let outcome = self.matches(step + 1, at);
                if let Ok(false) = outcome {
                    self.saved[slot] = UNSET;
                }
                outcome
            }
            Step::Fork(further) => match self.matches(step + 1, at) {
                Ok(false) => self.matches(step + 1 + further, at),
                outcome => outcome,
            },
            Step::Skip(further) => self.matches(step + 1 + further, at),
            Step::Start if at == 0 => self.matches(step + 1, at),
            Step::End if at == self.text.len() => self.matches(step + 1, at),
            Step::Start | Step::End => Ok(false),
        }
    }
}

struct Reader<'a> {
    rest: &'a [u8],
    groups: usize,
}

fn span(first: u8, last: u8) -> u128 {
    (u128::MAX << first) & (u128::MAX >> (127 - last))
}

impl Reader<'_> {
    fn next(&mut self) -> Option<u8> {
        let (first, rest) = self.rest.split_first()?;
        self.rest = rest;
        Some(*first)
    }

    fn eat(&mut self, text: &str) -> bool {
        let rest = self.rest.strip_prefix(text.as_bytes());
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn capturing_group(&mut self) -> Option<Vec<Step>> {
        let slot = 2 * self.groups;
        self.groups += 1;
        let mut steps = self.alternatives()?;
        steps.insert(0, Step::Save(slot));
        steps.push(Step::Save(slot + 1));
        Some(steps)
    }

    /// Up to the end, or through the bracket that closes the group.
    fn alternatives(&mut self) -> Option<Vec<Step>> {
        let mut steps = Vec::new();
        loop {
            match self.next() {
                None | Some(b')') => return Some(steps),
                Some(b'|') => {
                    let mut others = self.alternatives()?;
                    steps.push(Step::Skip(others.len()));
                    steps.insert(0, Step::Fork(steps.len()));
                    steps.append(&mut others);
                    return Some(steps);
                }
                Some(b'(') => {
                    let captures = !self.eat("?:");
                    if captures && (self.eat("?P<") || self.eat("?<")) {
                        while self.next()? != b'>' {}
                    }
                    let mut inner =
                        if captures { self.capturing_group()? } else { self.alternatives()? };
                    if self.eat("?") {
                        steps.push(Step::Fork(inner.len()));
                    }
                    steps.append(&mut inner);
                }
                Some(b'^') => steps.push(Step::Start),
                Some(b'$') => steps.push(Step::End),
                Some(b'?' | b'*' | b'+' | b'{') => return None,
                Some(first) => steps.push(self.run(first)?),
            }
        }
    }

    fn run(&mut self, first: u8) -> Option<Step> {
        let set = match first {
            b'.' => !(1 << b'\n'),
            b'[' => self.class()?,
            b'\\' => self.escape()?,
            _ => 1 << first,
        };
        let (least, most) = match self.rest.first() {
            Some(b'?') => (0, 1),
            Some(b'*') => (0, usize::MAX),
            Some(b'+') => (1, usize::MAX),
            _ => return Some(Step::Run { set, least: 1, most: 1 }),
        };
        self.next();
        Some(Step::Run { set, least, most })
    }

    fn escape(&mut self) -> Option<u128> {
        let sign = self.next()?;
        let set = match sign.to_ascii_lowercase() {
            b'd' => span(b'0', b'9'),
            b'w' => span(b'0', b'9') | span(b'a', b'z') | span(b'A', b'Z') | 1 << b'_',
            b's' => span(b'\t', b'\r') | 1 << b' ',
            b'<' | b'>' => return None,
            _ => return sign.is_ascii_punctuation().then_some(1 << sign),
        };
        Some(if sign.is_ascii_uppercase() { !set } else { set })
    }

    fn class(&mut self) -> Option<u128> {
        let is_negated = self.eat("^");
        let mut set = 0;
        loop {
            match (self.next()?, self.rest) {
                (b']', _) if set != 0 => return Some(if is_negated { !set } else { set }),
                (b'-', [b']', ..]) => set |= 1 << b'-',
                (b'[' | b']' | b'-' | b'&' | b'~', _) => return None,
                (b'\\', _) => set |= self.escape()?,
                (first, [b'-', last, rest @ ..]) if last.is_ascii_alphanumeric() => {
                    set |= span(first, *last);
                    self.rest = rest;
                }
                (single, _) => set |= 1 << single,
            }
        }
    }
}

#[test]
fn it_finds_what_regex_lite_finds() {
    let parts: Vec<&str> = r"a b 1 - \. . \d \w \s \W \n \b [ab] [^a] [a-c1-] [\d.] []a] [+--] ( ( (?: (?P<n> (?i) ) ) ) | ? * + {2} ^ $ ] }".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut compared = 0;
    for _ in 0..30_000 {
        let pattern: String =
            (0..random.usize(..9)).map(|_| parts[random.usize(..parts.len())]).collect();
        let Ok(regex) = regex_lite::Regex::new(&pattern) else { continue };
        let Some(quick) = Backtracker::new(&pattern) else { continue };
        for _ in 0..5 {
            let text: String = (0..random.usize(..7))
                .filter_map(|_| {
                    random.choice(['a', 'a', 'b', 'A', '1', '-', '.', ' ', '\n', '\r', ']'])
                })
                .collect();
            if let Ok(found) = quick.search(&text) {
                let expected = regex.captures(&text).map(|groups| {
                    groups.iter().map(|group| group.map(|group| group.range())).collect()
                });
                assert_eq!(found, expected, "{pattern:?} in {text:?}");
                compared += 1;
            }
        }
    }
    assert!(compared > 20_000, "{compared}");
}
