"""Compares build scripts that generate one file from 20,000 TOML records, with mist or a peer."""

import json
import shutil
import subprocess
from pathlib import Path
from statistics import median

from measure import ROOT, Cost, check_target, median_ratio, run, write_files

RECORDS = 20_000
ROUNDS = 7
# `added` needs more rounds, because a ratio of differences is noisier than a ratio of times.
ADDED_ROUNDS = 13
PEERS = {
    "mist": f"mist-build = {{ path = {json.dumps(str(ROOT))} }}",
    "mist-jinja": f'mist-build = {{ path = {json.dumps(str(ROOT))}, features = ["jinja"] }}',
    "by-hand": 'toml = "1"',
    "tera": 'toml = "1"\ntera = "2"',
    "minijinja": 'toml = "1"\nminijinja = { version = "3", features = ["serde"] }',
    "handlebars": 'toml = "1"\nhandlebars = "6"',
}
USUAL_DEPENDENCIES = """[dependencies]
serde = { version = "1", features = ["derive"] }
serde_json = "1"
thiserror = "2"
"""


def toml_record(n: int) -> str:
    note = f'note = "since version {n % 7}"\n' if n % 3 == 0 else ""
    return f'[[error]]\nname = "Error{n}"\ncode = {n}\nmessage = "thing {n} has failed"\n{note}\n'


def create_crate(name: str, crate: Path, dependencies: str = "") -> None:
    """Creates the crate of the peer `name`, and downloads its dependencies."""
    shutil.copytree(ROOT / "benches" / "peers" / name, crate)
    package = f'[package]\nname = "{name}-bench"\nedition = "2024"\n[workspace]\n'
    files = {
        "Cargo.toml": f"{package}{dependencies}[build-dependencies]\n{PEERS[name]}\n",
        # The output is not compiled, as that would cost every peer the same.
        "src/lib.rs": "",
        "errors.toml": "".join(map(toml_record, range(RECORDS))),
    }
    write_files(crate, files)
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=crate, check=True)


def cold_build(crate: Path) -> Cost:
    shutil.rmtree(crate / "target", ignore_errors=True)
    # Cargo compiles a registry dependency without incremental data, so do the same for mist's path.
    env = {"CARGO_TARGET_DIR": "target", "CARGO_INCREMENTAL": "0", "RUSTC_WRAPPER": ""}
    return run(["cargo", "build", "--quiet", "--offline"], crate, env)


def script_run(crate: Path) -> Cost:
    """Runs the compiled build script of `crate` without Cargo."""
    shutil.rmtree(crate / "out", ignore_errors=True)
    (crate / "out").mkdir()
    [script] = crate.glob("target/debug/build/*-bench-*/build-script-build")
    env = {"OUT_DIR": str(crate / "out"), "CARGO_MANIFEST_DIR": str(crate)}
    env |= {"HOST": "any", "NUM_JOBS": "2"}
    return run([str(script)], crate, env)


def ratio(rounds: list[dict[str, Cost]], ours: str, theirs: str) -> float:
    return median_ratio((costs[ours], costs[theirs]) for costs in rounds)


def benchmark(directory: Path) -> bool:
    for name in PEERS:
        create_crate(name, directory / name)
    # Each round runs every peer, so that a slow period of the machine affects them all alike.
    builds = [{name: cold_build(directory / name) for name in PEERS} for _ in range(ROUNDS)]
    runs = [{name: script_run(directory / name) for name in PEERS} for _ in range(ROUNDS)]
    outputs = {(directory / name / "out" / "errors.rs").read_bytes() for name in PEERS}
    if len(outputs) != 1:
        raise ValueError("the peers' outputs differ")
    print(f"All outputs agree: {len(outputs.pop()):,} bytes")
    for name in PEERS:
        build = median(costs[name].seconds for costs in builds)
        script = median(costs[name].seconds for costs in runs)
        print(f"{name:12}cold build {build:6.2f} s   script run {script:5.2f} s")
    jinja_build = ratio(builds, "mist-jinja", "minijinja")
    jinja_run = ratio(runs, "mist-jinja", "minijinja")
    results = [
        check_target("cold build, mist / Tera", ratio(builds, "mist", "tera"), 1.1, goal=0.9),
        check_target("script run, mist / by hand", ratio(runs, "mist", "by-hand"), 0.65, goal=0.45),
        check_target("script run, mist / Tera", ratio(runs, "mist", "tera"), 0.8),
        check_target("cold build, Jinja / MiniJinja", jinja_build, 1.15, goal=0.9),
        check_target("script run, Jinja / MiniJinja", jinja_run, 0.55, goal=0.4),
    ]
    return all(results)


def added(directory: Path) -> bool:
    """Measures what a generator adds to the cold build of a crate with the usual dependencies."""
    for name in ("mist", "tera"):
        create_crate(name, directory / name, USUAL_DEPENDENCIES)
    package = '[package]\nname = "bare"\nedition = "2024"\n[workspace]\n'
    write_files(directory / "bare", {"Cargo.toml": package + USUAL_DEPENDENCIES, "src/lib.rs": ""})
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=directory / "bare", check=True)
    names = ("bare", "mist", "tera")
    rounds = [
        {name: cold_build(directory / name).seconds for name in names} for _ in range(ADDED_ROUNDS)
    ]
    for name in names:
        print(f"{name:12}cold build {median(costs[name] for costs in rounds):6.2f} s")
    shares = [(costs["mist"] - costs["bare"]) / (costs["tera"] - costs["bare"]) for costs in rounds]
    return check_target("added to a cold build, mist / Tera", median(shares), 0.7)
