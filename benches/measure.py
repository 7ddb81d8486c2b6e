"""Times commands, and prints figures against their targets."""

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
# The commit that some benchmarks compare the current code with.
BASELINE = "5a3e81f"
# The default limit for the ratio of a time to that of the baseline.
BASELINE_TOLERANCE = 1.1

# A child's peak memory starts at its parent's, so this small process starts the measured command.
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


def run(command: list[str], directory: Path, env: dict[str, str] | None = None) -> Cost:
    """Runs `command` once, and returns its wall time and peak resident memory."""
    launcher = [sys.executable, "-S", "-c", LAUNCHER, *command]
    environment = {**os.environ, **(env or {})}
    done = subprocess.run(
        launcher, cwd=directory, env=environment, stdout=subprocess.PIPE, check=True
    )
    seconds, peak = map(float, done.stdout.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def best(costs: list[Cost]) -> Cost:
    """Returns the least time and memory of `costs`, which are steadiest as noise only adds."""
    return Cost(min(cost.seconds for cost in costs), min(cost.mebibytes for cost in costs))


def median_ratio(pairs: Iterable[tuple[Cost, Cost]]) -> float:
    """Returns the median time ratio of adjacent runs, which no single lucky run can decide."""
    return median(ours.seconds / theirs.seconds for ours, theirs in pairs)


def write_files(directory: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)


def wait_for_text(path: Path, text: str) -> None:
    deadline = time.monotonic() + 30
    while not (path.exists() and path.read_text() == text):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{path} never held {text!r}")
        time.sleep(0.0005)


def check_target(what: str, figure: float, target: float, goal: float | None = None) -> bool:
    """Prints `figure`, and returns whether it is at most `target`. A `goal` is only printed."""
    is_met = figure <= target
    bounds = f"target: at most {target:g}"
    if goal is not None:
        bounds += f"; goal: {goal:g}, {'reached' if figure <= goal else 'not reached'}"
    print(f"{what}: {figure:.2f} ({bounds}){'' if is_met else '  MISSED'}")
    return is_met


def baseline_source() -> Path:
    """Extracts the baseline commit on first use, and returns its directory."""
    directory = ROOT / "target" / f"baseline-{BASELINE}"
    if not (directory / "Cargo.toml").exists():
        directory.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", BASELINE], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=directory, input=archive.stdout, check=True)
    return directory


def baseline_binary() -> str:
    """Builds the baseline commit in release mode on first use, and returns its binary."""
    directory = baseline_source()
    binary = directory / "target" / "release" / "cargo-mist"
    if not binary.exists():
        build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
        subprocess.run([*build, "--package", "cargo-mist"], cwd=directory, check=True)
    return str(binary)
