"""What the users of a published crate get: with committed code, and with a build script."""

import json
import shutil
import subprocess
from pathlib import Path
from statistics import median

from build_script import cold_build
from measure import ROOT, median_ratio, meets, write_files

ROUNDS = 5
MIST_FILES = ["mist.toml", "templates/prelude.jinja", "templates/tables.rs.jinja"]


def lay_out(folder: Path) -> dict[str, Path]:
    """For each way, the crate that a user depends on."""
    crates = {way: folder / way for way in ("committed", "mist in build.rs")}
    for crate in crates.values():
        shutil.copytree(ROOT / "fixtures/catalogue", crate, ignore=shutil.ignore_patterns("target"))
    script = crates["mist in build.rs"]
    cargo = (script / "Cargo.toml").read_text().replace('"../.."', json.dumps(str(ROOT)))
    library = (script / "src/lib.rs").read_text()
    included = 'concat!(env!("OUT_DIR"), "/tables.rs")'
    files = {
        "Cargo.toml": cargo.replace("[dev-dependencies]", "[build-dependencies]"),
        "build.rs": "fn main() { mist_build::generate() }",
        "src/lib.rs": library.replace('"generated/tables.rs"', included),
    }
    write_files(script, files)
    return crates | {"by hand in build.rs": crates["committed"] / "by-hand"}


def lines(crate: Path, names: list[str]) -> int:
    texts = "".join((crate / name).read_text() for name in names)
    return sum(1 for line in texts.splitlines() if line.strip())


def benchmark(folder: Path) -> bool:
    crates = lay_out(folder)
    users = {way: folder / f"user {way}" for way in crates}
    for way, crate in crates.items():
        name = "catalogue-by-hand" if "by hand" in way else "catalogue"
        cargo = '[package]\nname = "user"\nedition = "2024"\n[workspace]\n[dependencies]\n'
        cargo += f"{name}.path = {json.dumps(str(crate))}"
        write_files(users[way], {"Cargo.toml": cargo, "src/lib.rs": ""})
        subprocess.run(["cargo", "fetch", "--quiet"], cwd=users[way], check=True)
    turns = [{way: cold_build(user) for way, user in users.items()} for _ in range(ROUNDS)]
    for way, crate in crates.items():
        tree = ["cargo", "tree", "--quiet", "--prefix=none", "--no-dedupe", "--edges=normal,build"]
        others = len(set(subprocess.check_output(tree, cwd=users[way]).splitlines())) - 2
        written = lines(crate, ["build.rs"] if "by hand" in way else MIST_FILES)
        seconds = median(turn[way].seconds for turn in turns)
        print(f"{way:20}{written:4} lines{others:4} dependencies   cold build {seconds:5.2f} s")
    ratio = median_ratio((turn["committed"], turn["by hand in build.rs"]) for turn in turns)
    return meets("a user's cold build, committed / by hand in build.rs", ratio, 1)
