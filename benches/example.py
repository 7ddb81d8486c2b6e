"""Measures the cold build of a published crate's users, with committed code or a build script."""

import json
import shutil
import subprocess
from pathlib import Path
from statistics import median

from build_script import cold_build
from measure import ROOT, check_target, median_ratio, write_files

ROUNDS = 5
MIST_FILES = ["mist.toml", "templates/prelude.jinja", "templates/tables.rs.jinja"]


def create_crates(directory: Path) -> dict[str, Path]:
    """Creates each variant of the example crate, and returns their paths by name."""
    crates = {variant: directory / variant for variant in ("committed", "mist in build.rs")}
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


def count_lines(crate: Path, names: list[str]) -> int:
    """Counts the lines in the files `names` that are not blank."""
    texts = "".join((crate / name).read_text() for name in names)
    return sum(1 for line in texts.splitlines() if line.strip())


def benchmark(directory: Path) -> bool:
    crates = create_crates(directory)
    users = {variant: directory / f"user {variant}" for variant in crates}
    for variant, crate in crates.items():
        name = "catalogue-by-hand" if "by hand" in variant else "catalogue"
        cargo = '[package]\nname = "user"\nedition = "2024"\n[workspace]\n[dependencies]\n'
        cargo += f"{name}.path = {json.dumps(str(crate))}"
        write_files(users[variant], {"Cargo.toml": cargo, "src/lib.rs": ""})
        subprocess.run(["cargo", "fetch", "--quiet"], cwd=users[variant], check=True)
    rounds = [{variant: cold_build(user) for variant, user in users.items()} for _ in range(ROUNDS)]
    for variant, crate in crates.items():
        tree = ["cargo", "tree", "--quiet", "--prefix=none", "--no-dedupe", "--edges=normal,build"]
        count = len(set(subprocess.check_output(tree, cwd=users[variant]).splitlines())) - 2
        written = count_lines(crate, ["build.rs"] if "by hand" in variant else MIST_FILES)
        seconds = median(costs[variant].seconds for costs in rounds)
        print(f"{variant:20}{written:4} lines{count:4} dependencies   cold build {seconds:5.2f} s")
    ratio = median_ratio((costs["committed"], costs["by hand in build.rs"]) for costs in rounds)
    return check_target("a user's cold build, committed / by hand in build.rs", ratio, 1)
