//! Random histories of a project in git. Text that the user typed is never lost without a backup,
//! and text that mist wrote is never backed up.

use crate::support::Sandbox;
use fastrand::Rng;
use std::collections::HashSet;

const MANIFEST: &str = "data = [{ path = 'names', as = 'n', format = 'lines' }]\n\
    [groups.file]\ninline.file = \"const <$n : join(: u8=1;\\\\nconst )$>: u8=1;\"\nout-dir = 'src'\noutput = 'table.rs'\nrustfmt = true\n\
    [groups.part]\ninline.part = \"struct <$n : join(;\\\\nstruct )$>;\"\ninto = 'src/lib.rs'\nrustfmt = true\n";
const OUTPUTS: [&str; 2] = ["src/table.rs", "src/lib.rs"];
/// Resolves each conflict by taking the other side. The outputs are generated again afterwards.
const RESOLVE_CONFLICTS: &str = "git checkout --theirs names src/lib.rs";

struct GitHistory {
    sandbox: Sandbox,
    /// Every text of an output that mist has written or found up to date.
    written: HashSet<String>,
    backups: usize,
}

impl GitHistory {
    /// Runs `cargo mist generate`, and checks that it loses no typed line and backs up nothing of
    /// its own.
    fn generate(&mut self, seed: u64) {
        let before = OUTPUTS.map(|name| self.sandbox.read(name));
        let run = self.sandbox.mist(&["generate", "--manifest-path", "mist.toml"]);
        let backups: Vec<String> =
            run.backup_paths().iter().map(|backup| self.sandbox.read(backup)).collect();
        let after = OUTPUTS.map(|name| self.sandbox.read(name));
        let surviving_text = [&backups[..], &after].concat().concat();
        for line in before
            .concat()
            .lines()
            .filter(|line| line.contains("typed") && !surviving_text.contains(line))
        {
            let committed = self
                .sandbox
                .shell(&format!("git log --all --reflog --oneline -S'{}'", line.trim()))
                .stdout;
            assert!(!committed.is_empty(), "seed {seed}: `{line}` is gone\n{}", run.stderr);
        }
        for backup in &backups {
            assert!(
                !self.written.contains(backup),
                "seed {seed}: mist wrote this itself:\n{backup}"
            );
        }
        self.backups += backups.len();
        if run.status == 0 {
            self.written.extend(after);
        }
    }

    /// Performs one random action: an edit, a git command, `cargo fmt` or a run of mist.
    fn step(&mut self, step: usize, seed: u64, random: &mut Rng) {
        let sandbox = &self.sandbox;
        let other = format!("b{}", random.u8(..3));
        match random.u8(..14) {
            0..=2 => {
                let mut names: Vec<String> = sandbox
                    .read("names")
                    .lines()
                    .filter(|line| line.starts_with('N'))
                    .map(str::to_owned)
                    .collect();
                names.insert(random.usize(..=names.len()), format!("N{step}"));
                sandbox.write("names", names.join("\n") + "\n");
            }
            3 => {
                sandbox.write(OUTPUTS[0], sandbox.read(OUTPUTS[0]) + &format!("// typed {step}.\n"))
            }
            4 => sandbox.edit(OUTPUTS[1], "// mist:end", &format!("// typed {step}.\n// mist:end")),
            5 => _ = sandbox.shell("git add -A && git commit -qm step"),
            6 => _ = sandbox.shell(&format!("git checkout -q {other} || git checkout -qb {other}")),
            7 | 8 => {
                let verb = if random.bool() { "merge" } else { "rebase" };
                let mut is_done = sandbox
                    .shell(&format!("git add -A; git commit -qm step; git {verb} {other}"))
                    .status
                    == 0;
                for _ in (0..20).take_while(|_| verb != "merge").chain([0]) {
                    if is_done || self.sandbox.shell("git ls-files -u").stdout.is_empty() {
                        break;
                    }
                    self.sandbox.shell(RESOLVE_CONFLICTS);
                    self.generate(seed);
                    is_done =
                        self.sandbox.shell(&format!("git add -A && git {verb} --continue")).status
                            == 0;
                }
            }
            9 => {
                _ = sandbox.shell(if random.bool() {
                    "git stash -q"
                } else {
                    "git stash pop -q || git reset -q --hard"
                })
            }
            10 => _ = sandbox.shell("cargo fmt"),
            _ => self.generate(seed),
        }
    }
}

#[test]
fn nothing_typed_is_lost_and_nothing_generated_is_backed_up() {
    let mut backups = 0;
    for seed in 0..8 {
        let sandbox = Sandbox::with(&[
            ("Cargo.toml", "[package]\nname = 'p'\nedition = '2024'"),
            ("mist.toml", MANIFEST),
            ("names", "NA\nNB\nNC\nND\nNE\nNF\n"),
            ("src/lib.rs", "mod table;\n// mist:begin part\n// mist:end part\n"),
            ("src/table.rs", ""),
        ]);
        sandbox.shell("rm src/table.rs && cargo-mist generate && git init -qb b0 && git add -A && git commit -qm start && git branch b1").exits(0);
        let mut history = GitHistory { sandbox, written: HashSet::new(), backups: 0 };
        let mut random = Rng::with_seed(seed);
        for step in 0..50 {
            history.step(step, seed, &mut random);
        }
        backups += history.backups;
    }
    assert!(backups > 5, "only {backups} edits were replaced");
}
