"""Compares the processor time of a cold install of the subcommand with that of the baseline."""

import os
import shutil
import subprocess
from pathlib import Path

from measure import BASELINE, ROOT, baseline_source, check_target


def processor_seconds(source: Path, directory: Path) -> float:
    """Installs the subcommand from `source`, and returns the processor time that this took."""
    subprocess.run(["cargo", "fetch", "--quiet", "--locked"], cwd=source, check=True)
    install = ["cargo", "install", "--quiet", "--frozen", "--path", "cargo-mist"]
    install += ["--root", str(directory), "--target-dir", str(directory / "target")]
    env = {**os.environ, "CARGO_INCREMENTAL": "0", "RUSTC_WRAPPER": ""}
    before = os.times()
    subprocess.run(install, cwd=source, env=env, check=True)
    after = os.times()
    shutil.rmtree(directory)
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def benchmark(directory: Path) -> bool:
    # One round is enough, as each install takes minutes and other load adds little processor time.
    baseline = processor_seconds(baseline_source(), directory / "baseline")
    current = processor_seconds(ROOT, directory / "current")
    print(f"processor time: {current:.0f} s, and {baseline:.0f} s at {BASELINE}")
    return check_target("cold install, now / baseline", current / baseline, 1.2)
