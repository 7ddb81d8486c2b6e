//! Gives every parser seeded random mutations of a valid input. Each must give a result or an error
//! with a location.

use fastrand::Rng;
use mist_build::{Error, Rendered, Renderer};
use serde_json::json;

pub(crate) const ROUNDS: usize = 600;
const AWKWARD_TEXT: [&str; 9] = [" ", "\n", "\r", "\t", "é", "😀", "\\", "\"", "0"];

/// Splits the valid `sample` at each `·`, and randomly drops, cuts and repeats its parts or inserts
/// awkward text.
fn mutate(random: &mut Rng, sample: &str) -> String {
    let all: Vec<&str> = sample.split('·').collect();
    let mut parts = all.clone();
    for _ in 0..random.usize(..4) {
        let at = random.usize(..parts.len());
        match random.u8(..5) {
            0 => parts[at] = "",
            1 => parts.truncate(at + 1),
            2 => parts[at] = parts[at].get(..random.usize(..3)).unwrap_or(parts[at]),
            3 => parts.insert(at, AWKWARD_TEXT[random.usize(..AWKWARD_TEXT.len())]),
            _ => parts.insert(at, all[random.usize(..all.len())]),
        }
    }
    parts.concat()
}

/// Renders `rounds` mutations of `sample`. Every error must have a location, and some mutations
/// must fail while others succeed.
#[track_caller]
pub(crate) fn check_mutations(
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
            let has_location = |d: &mist_build::Diagnostic| {
                d.location().is_some() || d.message().contains("no main template")
            };
            assert!(error.diagnostics().iter().all(has_location), "{input:?}\n{error}");
        }
    }
    assert!(
        refused > 0 && refused < rounds,
        "{refused} refusals show that the inputs miss their mark"
    );
}

fn check_template(name: &str, sample: &str, rounds: usize) {
    let data = json!({"s": "x\ny", "l": [{"k": 1}, {"k": null}], "t": {"k": true}});
    check_mutations(sample, rounds, |text| {
        Renderer::new().file(name, text).values(&data).limit("python-seconds", 5).render("main")
    });
}

fn check_data(name: &str, sample: &str) {
    check_mutations(sample, ROUNDS, |text| {
        Renderer::new().template("main", "").data(name, text).render("main")
    });
}

#[test]
fn mist() {
    let sample = "a·<$·if ·concat(·l.k·)·$>·<$·l.k· : ·each(·l·)· : ·indent(·2·)· : ·json· : ·join(·\\·n·)·$>·<$else$>·<$·s· : count$>·<$endif$>";
    check_template("main.tpl", sample, ROUNDS);
}

#[cfg(feature = "stringtemplate")]
#[test]
fn stringtemplate() {
    let sample = "group ·g·;·/*·c·*/·m ::= ·[·\"k\":·<<·v·>>·,·default·:·key·]·p(·a=·{·<s>·}·,b·=\"·d·\"·)·::=·\"·<a>·<@·r·>·<@end>·\"·\
        q ::= p\n·main(s,l,t) ::= <<\n·  ·<if(·!·first(·l·).k·)>·<·l·:·{·x·|·<·m·.(·x.k·)·>·}·,·p(·...·)·;·wrap·,·separator=·\"·\\n·\"·>·\
        <elseif(·t·)>·<·[·s·,·,·t·]·+·(·s·)·>·<else>·<·l·,·l·:·{a,b|·}·>·<endif>·<!·!>·<\\·u00e9·>·<\\\\\\>\n·<@·h·()>·\n>>";
    check_template("main.stg", sample, ROUNDS);
}

#[cfg(feature = "mtemplate")]
#[test]
fn mtemplate() {
    check_template(
        "main.m",
        "{{·for ·v· in ·l·}}·{{·if ·v·.·value·}}·{{·l·[·0·]·.k·|·json·}}·{{else}}·{{·{·}}·{{endif}}·{{endfor}}·{{·#·}}",
        ROUNDS,
    );
}

#[cfg(feature = "cpp2any")]
#[test]
fn cpp2any() {
    check_template(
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
    check_template("main.vtl", sample, 100);
}

#[test]
fn csv_and_values() {
    check_data("d.csv", "sep=·;·\n·title·\n·a·;·b·\n·\"·x·\"\"·\n·\"·;· ·\n·,·;·\n");
    check_data("d.values", "#·c\n·a· =· 1· \\·\n· 2\n·b ·=>>·\n·x\n·<<·\n");
    check_data("d.data", "a· = 1·\\\\·\n·[group]·\n·b ·=>>·\n·\n·<<");
}

#[cfg(feature = "yaml")]
#[test]
fn yaml() {
    check_data(
        "d.yaml",
        "---\n·é·: ·&a ·{·k: ·0x1·}·\n·b:\n·  ·- ·*a·\n  - ·<<: ·*a\n·c: ·|·\n  x\n·d: ·!!str ·[·'·1·'·]",
    );
}

#[cfg(all(feature = "rust-source", feature = "cpp-source"))]
#[test]
fn declarations() {
    check_data(
        "d.rs",
        "#!·[a]·/**·é·*/·pub ·enum E·{·A·=·1·,·B·(·&·'a ·[·u8·;·2·]·)·}·impl ·E·{·pub fn ·f·(·a·:·V·<·u8·>·)·{·}·}·m!·{}",
    );
    let header = "#if ·A·\n·///·d\n·class ·API ·C·:·B·{·public:·API·(·int·)· f·(·char ·*·a·[·]·)· NO·;·/*·*<·*/·}·;·\n#else\n·R\"·(·)\"·[[·a·]]·\n#endif";
    check_mutations(&format!("{}·{header}", "{".repeat(199)), ROUNDS, |text| {
        Renderer::new().template("main", "").data("d.h", text).limit("nesting", 202).render("main")
    });
}

#[test]
fn manifests() {
    let sample = "[limits]\n·steps = ·9·9\n·[groups·.g·]\n·inline.g = ·\"\"\"·\\·\n· \\u00e9·<$·n·$>·\\\\·\"\"\"·\n·each = ·'·n·'\n·\
        output = ·'''·a/·<$n$>·'''\n·values = ·{ n = ·[·1·, ·2·] }·\n·env = ·[·'A'·]\n·data = ·[·]";
    let sandbox = crate::support::Sandbox::with(&[]);
    check_mutations(sample, ROUNDS, |text| {
        sandbox.write("mist.toml", text);
        sandbox.generate().and_then(|_| Renderer::new().template("main", "").render("main"))
    });
}
