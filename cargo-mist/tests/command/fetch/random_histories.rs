//! Random histories of a project with downloads. No file that a group reads is lost, and no pin
//! changes without `--update`.

use super::server::TestServer;
use crate::support::{BINARY, RunOutput, Sandbox};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::Duration;

const DIRECTORIES: [&str; 2] = ["x", "y"];
/// The group reads `a.txt` of each directory, whether the directory has a table or not.
const GROUP: &str = "[groups.g]\ninline.g = '<$x$><$y$>'\noutput = 'o'\ndata = [\
    { path = 'x/a.txt', as = 'x', format = 'text' }, { path = 'y/a.txt', as = 'y', format = 'text' }]\n";

/// The hashes of a lock, by directory, URL and file.
type Pins = BTreeMap<(String, String, String), String>;

#[derive(Default)]
struct Counts {
    refused_changes: usize,
    dropped_pins: usize,
    updated_pins: usize,
}

struct DownloadHistory<'a> {
    sandbox: Sandbox,
    server: TestServer,
    random: Rng,
    seed: u64,
    counts: &'a mut Counts,
}

impl DownloadHistory<'_> {
    fn read(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(self.sandbox.path(name)).ok()
    }

    fn pins(&self) -> Pins {
        let lock: toml::Table = self.read("mist.lock").unwrap_or_default().parse().unwrap();
        let mut pins = Pins::new();
        for (directory, entry) in
            lock.get("fetch").and_then(|it| it.as_table()).into_iter().flatten()
        {
            for (file, hash) in entry["sha256"].as_table().unwrap() {
                let url = entry["url"].as_str().unwrap().to_owned();
                pins.insert((directory.clone(), url, file.clone()), hash.to_string());
            }
        }
        pins
    }

    fn table(&self, directory: &str, version: u8, files: &str) -> String {
        format!(
            "fetch.{directory} = {{ url = '{}{version}/', files = {files} }}\n",
            self.server.url
        )
    }

    /// Removes the table of `directory`, or gives it another version or other files.
    fn edit_manifest(&mut self, directory: &str) {
        let files = ["['a.txt']", "['a.txt', 'b.txt']"][self.random.usize(..2)];
        let version = self.random.u8(..3);
        let mut manifest =
            if version == 2 { String::new() } else { self.table(directory, version, files) };
        let old = self.sandbox.read("mist.toml");
        let others = old.split_inclusive('\n');
        manifest.extend(others.filter(|line| !line.starts_with(&format!("fetch.{directory}"))));
        self.sandbox.write("mist.toml", manifest);
    }

    /// Runs mist, or kills it on its way, and checks what it has done to the pins and the files.
    fn run(&mut self, arguments: &[&str], is_killed: bool) {
        let files = DIRECTORIES.map(|directory| format!("{directory}/a.txt"));
        let (pins_before, texts_before) = (self.pins(), files.clone().map(|file| self.read(&file)));
        let mut command = self.sandbox.command(BINARY);
        command.args(arguments);
        self.server.take_requests();
        let mut has_succeeded = false;
        if is_killed {
            let mut child = command.stderr(Stdio::null()).spawn().unwrap();
            while self.server.take_requests().is_empty() && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
            std::thread::sleep(Duration::from_micros(self.random.u64(..8000)));
            let _ = child.kill();
            child.wait().unwrap();
        } else {
            let run = RunOutput::of(&mut command);
            assert!(run.status <= 1, "seed {}: {}", self.seed, run.stderr);
            self.counts.refused_changes += usize::from(run.stderr.contains("since it was locked"));
            has_succeeded = run.status == 0;
        }
        let (manifest, pins) = (self.sandbox.read("mist.toml"), self.pins());
        let context = format!("seed {}: {arguments:?} with\n{manifest}", self.seed);
        let table_of = |directory: &str| {
            manifest.lines().find(|line| line.starts_with(&format!("fetch.{directory}")))
        };
        for (key @ (directory, url, file), hash) in &pins_before {
            if pins.get(key) == Some(hash) {
                continue;
            }
            match table_of(directory) {
                Some(table) if !table.contains(url) || !table.contains(file) => {}
                Some(_) => {
                    assert!(arguments.contains(&"--update"), "{key:?} has changed; {context}");
                    self.counts.updated_pins += 1;
                }
                None => {
                    assert_eq!(arguments[0], "fetch", "{key:?} is dropped; {context}");
                    self.counts.dropped_pins += 1;
                }
            }
        }
        for ((directory, file), before) in DIRECTORIES.iter().zip(&files).zip(texts_before) {
            let after = self.read(file);
            assert!(after.is_some() || before.is_none(), "`{file}` is lost; {context}");
            if table_of(directory).is_none() {
                assert_eq!(after, before, "{context}");
            } else if has_succeeded {
                use sha2::Digest;
                let digest = sha2::Sha256::digest(after.unwrap());
                let hash: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
                let is_pinned =
                    pins.iter().any(|(key, pinned)| key.0 == *directory && pinned.contains(&hash));
                assert!(is_pinned, "`{file}` is not what the lock pins; {context}");
            }
        }
    }

    fn step(&mut self, step: usize) {
        let directory = DIRECTORIES[self.random.usize(..2)];
        let branch = format!("b{}", self.random.u8(..2));
        let is_killed = self.random.u8(..4) == 0;
        let shell = |line: &str| _ = self.sandbox.shell(line);
        match self.random.u8(..16) {
            0..=2 => self.edit_manifest(directory),
            3 | 4 => {
                let file = ["a", "b"][self.random.usize(..2)];
                self.server
                    .serve(&format!("{}/{file}.txt", self.random.u8(..2)), format!("{step}\n"));
            }
            5 => shell(&format!("git add -A; git commit -qm step; git checkout -q {branch}")),
            6 => shell(&format!("git checkout -q {branch} -- mist.lock")),
            7 => {
                let file = [".mist-fetched", "a.txt", "b.txt"][self.random.usize(..3)];
                shell(&format!("rm -f {directory}/{file}"));
            }
            8..=10 => self.run(&["generate"], is_killed),
            11 => self.run(&["generate", "g"], is_killed),
            12 | 13 => self.run(&["fetch"], is_killed),
            14 => self.run(&["fetch", "--force"], is_killed),
            _ => self.run(&["fetch", "--update"], is_killed),
        }
    }
}

#[test]
fn no_file_that_is_read_is_lost_and_no_pin_changes_without_update() {
    let mut counts = Counts::default();
    for seed in 0..4 {
        let server = TestServer::start();
        for path in ["0/a.txt", "0/b.txt", "1/a.txt", "1/b.txt"] {
            server.serve(path, path);
        }
        // Half of the projects commit their downloads.
        let ignored = if seed % 2 == 0 { "/x\n/y\n" } else { "" };
        let sandbox =
            Sandbox::with(&[(".gitignore", &format!("/generated\n.mist-tmp-*\n{ignored}"))]);
        let mut history = DownloadHistory {
            sandbox,
            server,
            random: Rng::with_seed(seed),
            seed,
            counts: &mut counts,
        };
        let tables = DIRECTORIES.map(|directory| history.table(directory, 0, "['a.txt', 'b.txt']"));
        history.sandbox.write("mist.toml", tables.concat() + GROUP);
        history.sandbox.mist(&["generate"]).exits(0);
        history
            .sandbox
            .shell("git init -qb b0 && git add -A && git commit -qm start && git branch b1")
            .exits(0);
        (0..60).for_each(|step| history.step(step));
    }
    let Counts { refused_changes, dropped_pins, updated_pins } = counts;
    assert!(
        refused_changes > 0 && dropped_pins > 0 && updated_pins > 0,
        "the histories are too tame"
    );
}
