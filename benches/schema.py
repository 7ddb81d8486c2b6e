"""Measures what it costs to check and convert a large table with a schema."""

import random
import subprocess
from pathlib import Path

from large import GENERATE, run_from_scratch
from measure import ROOT, best, check_target, median_ratio, run, write_files

RECORDS = 200_000
KINDS = 50
ROUNDS = 9
GROUP = "[groups.g]\ntemplates = 'o.rs.jinja'\n"
TEMPLATE = """\
{% for i in items %}
({{ i.id }}, "{{ i.name }}", {{ i.cost }}, {{ i.weight }}, {{ i.hidden }}, Kind::{{ i.kind }}),
{% endfor %}
"""
WITH_SCHEMA = """\
data = ["../items.csv", "../kinds.csv"]
[schema.items]
key = "id"
fields.id = "u32"
fields.name = "string"
fields.cost = "u32"
fields.weight = "f64"
fields.hidden = "bool"
fields.kind = { type = "string", references = "kinds.id" }
"""
WITH_NUMBERS = """\
data = [{ path = "../items.csv", numbers = ["id", "cost", "weight"] }, "../kinds.csv"]
"""
PEER_PACKAGE = """\
[package]
name = "by-hand"
edition = "2024"
[workspace]
[dependencies]
csv = "1"
serde = { version = "1", features = ["derive"] }
"""


def tables() -> dict[str, str]:
    """Returns the CSV files: items with six fields, and the kinds that they refer to."""
    rng = random.Random(1)
    rows = (
        f"{n},item {rng.randrange(10**6)},{rng.randrange(10_000)},{rng.randrange(1, 4000) / 4},"
        f"{rng.choice(['true', 'false'])},Kind{rng.randrange(KINDS)}\n"
        for n in rng.sample(range(10 * RECORDS), RECORDS)
    )
    return {
        "items.csv": "id,name,cost,weight,hidden,kind\n" + "".join(rows),
        "kinds.csv": "id\n" + "".join(f"Kind{n}\n" for n in range(KINDS)),
    }


def build_peer(directory: Path) -> str:
    """Builds the program on `csv` and serde in `directory`, and returns the path of its binary."""
    source = (ROOT / "benches/peers/csv-serde/main.rs").read_text()
    write_files(directory, {"Cargo.toml": PEER_PACKAGE, "src/main.rs": source})
    build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
    subprocess.run(build, cwd=directory, check=True)
    return str(directory / "target/release/by-hand")


def benchmark(directory: Path) -> bool:
    write_files(directory, tables())
    typed, untyped = directory / "schema", directory / "numbers"
    for project, manifest in [(typed, WITH_SCHEMA), (untyped, WITH_NUMBERS)]:
        write_files(project, {"mist.toml": manifest + GROUP, "o.rs.jinja": TEMPLATE})
    peer = [build_peer(directory / "peer")]
    pairs = [(run_from_scratch(GENERATE, typed), run(peer, directory)) for _ in range(ROUNDS)]
    numbers = best([run_from_scratch(GENERATE, untyped) for _ in range(3)])
    expected = (directory / "by-hand.rs").read_bytes()
    if any((project / "generated/o.rs").read_bytes() != expected for project in (typed, untyped)):
        raise ValueError("the outputs differ")
    ours, theirs = (best(list(side)) for side in zip(*pairs, strict=True))
    print(f"{ours.seconds:.3f} s against {theirs.seconds:.3f} s")
    print(f"{ours.mebibytes:.0f} MiB against {numbers.mebibytes:.0f} MiB")
    memory_ratio = ours.mebibytes / numbers.mebibytes
    results = [
        check_target("time with a schema / csv and serde", median_ratio(pairs), 2.5, 1.2),
        check_target("memory with a schema / with `numbers`", memory_ratio, 1.5, 1.1),
    ]
    return all(results)
