//! Seeded random input for every parser: the answer is a result or a located error.

use fastrand::Rng;
use mist_build::{Error, Rendered, Renderer};
use serde_json::json;

pub(crate) const ROUNDS: usize = 600;
const ANYWHERE: [&str; 9] = [" ", "\n", "\r", "\t", "é", "😀", "\\", "\"", "0"];

/// `sample` is valid. Its parts, split at `·`, are dropped, repeated and mixed with awkward text.
fn mutate(random: &mut Rng, sample: &str) -> String {
    let all: Vec<&str> = sample.split('·').collect();
    let mut parts = all.clone();
    for _ in 0..random.usize(..4) {
        let at = random.usize(..parts.len());
        match random.u8(..5) {
            0 => parts[at] = "",
            1 => parts.truncate(at + 1),
            2 => parts[at] = parts[at].get(..random.usize(..3)).unwrap_or(parts[at]),
            3 => parts.insert(at, ANYWHERE[random.usize(..ANYWHERE.len())]),
            _ => parts.insert(at, all[random.usize(..all.len())]),
        }
    }
    parts.concat()
}

#[track_caller]
pub(crate) fn survives(
    sample: &str,
    rounds: usize,
    render: impl Fn(&str) -> Result<Rendered, Error>,
) {
    render(&sample.replace('·', "")).unwrap();
    let mut random = Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..rounds {
        let input = mutate(&mut random, sample);
        if let Err(error) = render(&input) {
            refused += 1;
            let is_placed = |d: &mist_build::Diagnostic| {
                d.location().is_some() || d.message().contains("no main template")
            };
            assert!(error.diagnostics().iter().all(is_placed), "{input:?}\n{error}");
        }
    }
    assert!(
        refused > 0 && refused < rounds,
        "{refused} refusals show that the inputs miss their mark"
    );
}

fn template(name: &str, sample: &str, rounds: usize) {
    let data = json!({"s": "x\ny", "l": [{"k": 1}, {"k": null}], "t": {"k": true}});
    survives(sample, rounds, |text| {
        Renderer::new().file(name, text).values(&data).limit("python-seconds", 5).render("main")
    });
}

fn data(name: &str, sample: &str) {
    survives(sample, ROUNDS, |text| {
        Renderer::new().template("main", "").data(name, text).render("main")
    });
}

#[test]
fn mist() {
    let sample = "a·<$·if ·concat(·l.k·)·$>·<$·l.k· : ·each(·l·)· : ·indent(·2·)· : ·json· : ·join(·\\·n·)·$>·<$else$>·<$·s· : count$>·<$endif$>";
    template("main.tpl", sample, ROUNDS);
}

#[cfg(feature = "stringtemplate")]
#[test]
fn stringtemplate() {
    let sample = "group ·g·;·/*·c·*/·m ::= ·[·\"k\":·<<·v·>>·,·default·:·key·]·p(·a=·{·<s>·}·,b·=\"·d·\"·)·::=·\"·<a>·<@·r·>·<@end>·\"·\
        q ::= p\n·main(s,l,t) ::= <<\n·  ·<if(·!·first(·l·).k·)>·<·l·:·{·x·|·<·m·.(·x.k·)·>·}·,·p(·...·)·;·wrap·,·separator=·\"·\\n·\"·>·\
        <elseif(·t·)>·<·[·s·,·,·t·]·+·(·s·)·>·<else>·<·l·,·l·:·{a,b|·}·>·<endif>·<!·!>·<\\·u00e9·>·<\\\\\\>\n·<@·h·()>·\n>>";
    template("main.stg", sample, ROUNDS);
}

#[cfg(feature = "mtemplate")]
#[test]
fn mtemplate() {
    template(
        "main.m",
        "{{·for ·v· in ·l·}}·{{·if ·v·.·value·}}·{{·l·[·0·]·.k·|·json·}}·{{else}}·{{·{·}}·{{endif}}·{{endfor}}·{{·#·}}",
        ROUNDS,
    );
}

#[cfg(feature = "cpp2any")]
#[test]
fn cpp2any() {
    template(
        "main.c2a",
        " ·{{{· L·*· {+·,·}· {0·$$·}·\n·$/·c\n·$·L__·K·$,·${·X·$·K·|·upper·-·$(·S·)·$}·}·{{{ __T· ·x·}}}·\n·}}}·\n",
        ROUNDS,
    );
}

#[cfg(feature = "veer")]
#[test]
fn veer() {
    let sample = "%·for ·a· in ·l·\n·%·if ·a·\n·%{·f(·'·}·'·)·}·%\\·%·else\n·%break\n·%end\n·%end\n·%%· x = ·'''·\n·%%·'''\n·%#·\n·\
        %function ·f·(·p·)\n·%do\n·%return ·p\n·%while ·False\n·%end\n·%block ·b\n·%end";
    template("main.vtl", sample, 100);
}

#[test]
fn csv_and_values() {
    data("d.csv", "sep=·;·\n·title·\n·a·;·b·\n·\"·x·\"\"·\n·\"·;· ·\n·,·;·\n");
    data("d.values", "#·c\n·a· =· 1· \\·\n· 2\n·b ·=>>·\n·x\n·<<·\n");
    data("d.data", "a· = 1·\\\\·\n·[group]·\n·b ·=>>·\n·\n·<<");
}

#[cfg(feature = "yaml")]
#[test]
fn yaml() {
    data(
        "d.yaml",
        "---\n·é·: ·&a ·{·k: ·0x1·}·\n·b:\n·  ·- ·*a·\n  - ·<<: ·*a\n·c: ·|·\n  x\n·d: ·!!str ·[·'·1·'·]",
    );
}

#[cfg(all(feature = "rust-source", feature = "cpp-source"))]
#[test]
fn declarations() {
    data(
        "d.rs",
        "#!·[a]·/**·é·*/·pub ·enum E·{·A·=·1·,·B·(·&·'a ·[·u8·;·2·]·)·}·impl ·E·{·pub fn ·f·(·a·:·V·<·u8·>·)·{·}·}·m!·{}",
    );
    let header = "#if ·A·\n·///·d\n·class ·API ·C·:·B·{·public:·API·(·int·)· f·(·char ·*·a·[·]·)· NO·;·/*·*<·*/·}·;·\n#else\n·R\"·(·)\"·[[·a·]]·\n#endif";
    survives(&format!("{}·{header}", "{".repeat(199)), ROUNDS, |text| {
        Renderer::new().template("main", "").data("d.h", text).limit("nesting", 202).render("main")
    });
}

#[test]
fn manifests() {
    let sample = "[limits]\n·steps = ·9·9\n·[groups·.g·]\n·inline.g = ·\"\"\"·\\·\n· \\u00e9·<$·n·$>·\\\\·\"\"\"·\n·each = ·'·n·'\n·\
        output = ·'''·a/·<$n$>·'''\n·values = ·{ n = ·[·1·, ·2·] }·\n·env = ·[·'A'·]\n·data = ·[·]";
    let folder = crate::support::Folder::with(&[]);
    survives(sample, ROUNDS, |text| {
        folder.write("mist.toml", text);
        folder.generate().and_then(|_| Renderer::new().template("main", "").render("main"))
    });
}
