"""Timing a command, and printing figures against their targets."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
BINARY = str(ROOT / "target" / "release" / "cargo-mist")
BASELINE = "5a3e81f"
# The target of a ratio to the baseline, unless its benchmark has a reason for another.
BASELINE_TOLERANCE = 1.1

# A child's peak memory starts at its parent's, so a small process stands between the two.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ,
    file_actions=[(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]), 0)
print(time.perf_counter() - start, usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    mebibytes: float


def run(command: list[str], folder: Path, variables: dict[str, str] | None = None) -> Cost:
    """The wall time and the peak resident memory of one run."""
    launcher = [sys.executable, "-S", "-c", LAUNCHER, *command]
    environment = {**os.environ, **(variables or {})}
    done = subprocess.run(launcher, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def best(costs: list[Cost]) -> Cost:
    """Noise only ever adds, so the least of several runs is the steadiest figure."""
    return Cost(min(cost.seconds for cost in costs), min(cost.mebibytes for cost in costs))


def median_ratio(pairs: Iterable[tuple[Cost, Cost]]) -> float:
    """Of runs that were neighbours. A ratio of best times would rest on one lucky run."""
    return median(ours.seconds / theirs.seconds for ours, theirs in pairs)


def write_files(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def wait_for_text(path: Path, text: str) -> None:
    deadline = time.monotonic() + 30
    while not (path.exists() and path.read_text() == text):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{path} never held {text!r}")
        time.sleep(0.0005)


def meets(what: str, figure: float, target: float, goal: float | None = None) -> bool:
    """Whether `figure` is within `target`. A `goal` is only shown, and never fails the run."""
    is_met = figure <= target
    bounds = f"target: at most {target:g}"
    if goal is not None:
        bounds += f"; goal: {goal:g}, {'reached' if figure <= goal else 'not reached'}"
    print(f"{what}: {figure:.2f} ({bounds}){'' if is_met else '  MISSED'}")
    return is_met


def baseline_source() -> Path:
    """The files of the commit that some ratios are to."""
    folder = ROOT / "target" / f"baseline-{BASELINE}"
    if not (folder / "Cargo.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", BASELINE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def baseline() -> str:
    """The release build of that commit."""
    folder = baseline_source()
    binary = folder / "target" / "release" / "cargo-mist"
    if not binary.exists():
        build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
        subprocess.run([*build, "--package", "cargo-mist"], cwd=folder, check=True)
    return str(binary)
