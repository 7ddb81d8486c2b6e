"""Measures a Jinja generator with real logic: patterns, interning, ranges and nested macros."""

import os
import random
import shutil
import subprocess
from pathlib import Path

from measure import (
    BINARY,
    ROOT,
    Cost,
    baseline_binary,
    baseline_source,
    best,
    check_target,
    run,
    write_files,
)

LINES = 25_000
ROUNDS = 15
# The template uses only syntax that the baseline supports too.
TEMPLATE = r"""
{% macro hex(n) %}0x{{ "%05X" | format(n) }}{% endmacro %}
{% macro span(first, last) %}
{% if first == last %}{{ hex(first) }}{% else %}{{ hex(first) }}..={{ hex(last) }}{% endif %}
{% endmacro %}
{% macro arm(first, last, id, name) %}
        {{ span(first, last) | trim }} => {{ id }}, // {{ name | lower }}
{% endmacro %}
{% set state = namespace(names=[], first=-1, last=-1, id=-1, name="") %}
pub fn class(code: u32) -> u16 {
    match code {
{% for line in t.splitlines() %}
{% set content = line.split("#")[0] | trim %}
{% if content %}
{% set found = content | regex_search("^(\\d+)(?:\\.\\.(\\d+))? *; *(\\w+)$") %}
{% set first = found[1] | int %}
{% set last = (found[2] or found[1]) | int %}
{% set name = found[3] %}
{% if name not in state.names %}{% set state.names = state.names + [name] %}{% endif %}
{% if name == state.name and first == state.last + 1 %}
{% set state.last = last %}
{% else %}
{% if state.name %}{{ arm(state.first, state.last, state.id, state.name) }}{% endif %}
{% set state.first = first %}{% set state.last = last %}{% set state.name = name %}
{% for known in state.names %}
{% if known == name %}{% set state.id = loop.index0 %}{% break %}{% endif %}
{% endfor %}
{% endif %}
{% endif %}
{% endfor %}
{{ arm(state.first, state.last, state.id, state.name) }}
        _ => u16::MAX,
    }
}
pub const NAMES: &[&str] = &{{ state.names | rust }};
"""


def range_table() -> str:
    """Returns a table of code ranges and their classes, in the style of Unicode's data files."""
    rng = random.Random(1)
    lines = []
    code = 0
    name = "Kind_0"
    for number in range(LINES):
        if rng.random() < 0.6:
            name = f"Kind_{rng.randrange(30)}"
        length = rng.choice([1, 1, 2, 9])
        codes = str(code) if length == 1 else f"{code}..{code + length - 1}"
        lines.append(f"{codes} ; {name} # entry {number}" if number % 50 else "# a comment")
        code += length
    return "\n".join(lines)


def build_unoptimised(source: Path) -> str:
    """Builds the subcommand as Cargo would a build script, and returns the path of the binary."""
    build = ["cargo", "build", "--quiet", "--target-dir", "target", "--package", "cargo-mist"]
    subprocess.run(build, cwd=source, check=True, env={**os.environ, "CARGO_INCREMENTAL": "0"})
    return str(source / "target" / "debug" / "cargo-mist")


def compare(ours: list[str], theirs: list[str], directory: Path) -> tuple[Cost, Cost]:
    """Runs two commands alternately, and returns the best cost of each."""
    rounds = [(run(ours, directory), run(theirs, directory)) for _ in range(ROUNDS)]
    first, second = (best(list(side)) for side in zip(*rounds, strict=True))
    print(f"{first.seconds:.3f} s against {second.seconds:.3f} s")
    return first, second


def auto_indent(directory: Path, files: dict[str, str]) -> bool:
    """Compares the generator that `files` make with a copy that has `auto-indent` on."""
    write_files(directory / "off", files)
    write_files(
        directory / "on", files | {"mist.toml": files["mist.toml"] + "\nauto-indent = true"}
    )
    generate = [BINARY, "generate", "-q", "--manifest-path"]
    on, off = compare([*generate, "on/mist.toml"], [*generate, "off/mist.toml"], directory)
    return check_target("with auto-indent / without", on.seconds / off.seconds, 1.1)


def benchmark(directory: Path) -> bool:
    manifest = "[groups.g]\ntemplates = 'o.rs.jinja'\n"
    manifest += "data = { path = 't.txt', format = 'text' }"
    files = {"mist.toml": manifest, "o.rs.jinja": TEMPLATE, "t.txt": range_table()}
    write_files(directory, files)
    outputs = set()
    for program in (BINARY, baseline_binary()):
        shutil.rmtree(directory / "generated", ignore_errors=True)
        run([program, "generate", "-q"], directory)
        outputs.add((directory / "generated" / "o.rs").read_bytes())
    if len(outputs) != 1:
        raise ValueError("the baseline's output differs")
    results = []
    for what, programs, target, goal in [
        ("unoptimised", (build_unoptimised(ROOT), build_unoptimised(baseline_source())), 1.3, 0.8),
        ("release", (BINARY, baseline_binary()), 0.9, 0.6),
    ]:
        new, old = ([program, "generate", "-q"] for program in programs)
        ours, theirs = compare(new, old, directory)
        results.append(
            check_target(f"{what} / baseline", ours.seconds / theirs.seconds, target, goal)
        )
    traced, plain = compare([BINARY, "blame", "o.rs:9"], [BINARY, "generate", "-q"], directory)
    results.append(check_target("traced / plain, time", traced.seconds / plain.seconds, 2, 1.3))
    memory = traced.mebibytes / plain.mebibytes
    results.append(check_target("traced / plain, memory", memory, 2.5, 1.8))
    results.append(auto_indent(directory, files))
    return all(results)
