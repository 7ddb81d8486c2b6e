#!/usr/bin/env python3
"""Runs the benchmarks, and fails if one misses its target. docs/performance.md has the method."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import build_script
import check_on_save
import command
import editor
import example
import inputs
import install
import large
import logic
import review
import scaling
import schema
import shared_let
from measure import ROOT

BENCHMARKS = {
    "build": build_script.benchmark,
    "added": build_script.added,
    "install": install.benchmark,
    "values": command.values,
    "logic": logic.benchmark,
    "let": shared_let.benchmark,
    "cores": large.cores,
    "outputs": large.outputs,
    "rustfmt": large.rustfmt,
    "runaways": large.runaways,
    "table": large.table,
    "schema": schema.benchmark,
    "scaling": scaling.benchmark,
    "xml": scaling.xml_memory,
    "watch": command.watch,
    "editor": editor.benchmark,
    "preview": editor.preview,
    "save": check_on_save.benchmark,
    "veer": command.veer,
    "fetched": inputs.fetched,
    "shared": inputs.shared,
    "formatter": inputs.formatter,
    "phf": inputs.phf,
    "diff": review.diff,
    "example": example.benchmark,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; default: all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    if set(names) - {"build", "added", "install", "example"}:
        build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
        subprocess.run([*build, "--package", "cargo-mist"], cwd=ROOT, check=True)
    results = []
    for name in names:
        print(f"\n== {name}")
        with tempfile.TemporaryDirectory() as directory:
            results.append(BENCHMARKS[name](Path(directory).resolve()))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
