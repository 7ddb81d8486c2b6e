"""mist and its peers generate one file from 20,000 TOML records in a build script."""

import json
import shutil
import subprocess
from pathlib import Path
from statistics import median

from measure import ROOT, Cost, median_ratio, meets, run, write_files

RECORDS = 20_000
ROUNDS = 7
# A ratio of two differences is noisier than one of two times.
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


def record(n: int) -> str:
    note = f'note = "since version {n % 7}"\n' if n % 3 == 0 else ""
    return f'[[error]]\nname = "Error{n}"\ncode = {n}\nmessage = "thing {n} has failed"\n{note}\n'


def lay_out(name: str, crate: Path, dependencies: str = "") -> None:
    shutil.copytree(ROOT / "benches" / "peers" / name, crate)
    package = f'[package]\nname = "{name}-bench"\nedition = "2024"\n[workspace]\n'
    files = {
        "Cargo.toml": f"{package}{dependencies}[build-dependencies]\n{PEERS[name]}\n",
        # The output is not compiled, as that would cost every peer the same.
        "src/lib.rs": "",
        "errors.toml": "".join(map(record, range(RECORDS))),
    }
    write_files(crate, files)
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=crate, check=True)


def cold_build(crate: Path) -> Cost:
    shutil.rmtree(crate / "target", ignore_errors=True)
    # Cargo compiles a dependency from a registry without incremental data; so must a path's be.
    variables = {"CARGO_TARGET_DIR": "target", "CARGO_INCREMENTAL": "0", "RUSTC_WRAPPER": ""}
    return run(["cargo", "build", "--quiet", "--offline"], crate, variables)


def script_run(crate: Path) -> Cost:
    shutil.rmtree(crate / "out", ignore_errors=True)
    (crate / "out").mkdir()
    [script] = crate.glob("target/debug/build/*-bench-*/build-script-build")
    variables = {"OUT_DIR": str(crate / "out"), "CARGO_MANIFEST_DIR": str(crate)}
    variables |= {"HOST": "any", "NUM_JOBS": "2"}
    return run([str(script)], crate, variables)


def ratio(turns: list[dict[str, Cost]], ours: str, theirs: str) -> float:
    return median_ratio((turn[ours], turn[theirs]) for turn in turns)


def benchmark(folder: Path) -> bool:
    for name in PEERS:
        lay_out(name, folder / name)
    # The peers take turns, so that a slow spell of the machine hits them alike.
    builds = [{name: cold_build(folder / name) for name in PEERS} for _ in range(ROUNDS)]
    runs = [{name: script_run(folder / name) for name in PEERS} for _ in range(ROUNDS)]
    outputs = {(folder / name / "out" / "errors.rs").read_bytes() for name in PEERS}
    if len(outputs) != 1:
        raise ValueError("the peers' outputs differ")
    print(f"All outputs agree: {len(outputs.pop()):,} bytes")
    for name in PEERS:
        build = median(turn[name].seconds for turn in builds)
        script = median(turn[name].seconds for turn in runs)
        print(f"{name:12}cold build {build:6.2f} s   script run {script:5.2f} s")
    jinja_build = ratio(builds, "mist-jinja", "minijinja")
    jinja_run = ratio(runs, "mist-jinja", "minijinja")
    results = [
        meets("cold build, mist / Tera", ratio(builds, "mist", "tera"), 1.1, goal=0.9),
        meets("script run, mist / by hand", ratio(runs, "mist", "by-hand"), 0.65, goal=0.45),
        meets("script run, mist / Tera", ratio(runs, "mist", "tera"), 0.8),
        meets("cold build, Jinja / MiniJinja", jinja_build, 1.15, goal=0.9),
        meets("script run, Jinja / MiniJinja", jinja_run, 0.55, goal=0.4),
    ]
    return all(results)


def added(folder: Path) -> bool:
    """What a generator adds to the cold build of a crate that has the usual dependencies."""
    for name in ("mist", "tera"):
        lay_out(name, folder / name, USUAL_DEPENDENCIES)
    package = '[package]\nname = "bare"\nedition = "2024"\n[workspace]\n'
    write_files(folder / "bare", {"Cargo.toml": package + USUAL_DEPENDENCIES, "src/lib.rs": ""})
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=folder / "bare", check=True)
    names = ("bare", "mist", "tera")
    turns = [
        {name: cold_build(folder / name).seconds for name in names} for _ in range(ADDED_ROUNDS)
    ]
    for name in names:
        print(f"{name:12}cold build {median(turn[name] for turn in turns):6.2f} s")
    shares = [(turn["mist"] - turn["bare"]) / (turn["tera"] - turn["bare"]) for turn in turns]
    return meets("added to a cold build, mist / Tera", median(shares), 0.7)
