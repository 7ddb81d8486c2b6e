"""Measures the release build of `cargo mist` on a large values file, `watch`, and VeerTL."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

from measure import (
    BINARY,
    Cost,
    baseline_binary,
    best,
    check_target,
    run,
    wait_for_text,
    write_files,
)

BY_HAND = """
import json
with open("d.json") as data, open("by-hand.txt", "w") as out:
    rows, lines = json.load(data)["rows"], []
    for i, row in enumerate(rows):
        comma = "" if i == len(rows) - 1 else ","
        lines.append(f"  {row['name']} => {row['code'] * 2}{comma}\\n")
    out.write("".join(lines))
"""


def values(directory: Path) -> bool:
    """Renders 200,000 records from a values file, against the baseline."""
    fields = "name = Error{0}\ncode = {0}\nkind = Severity::Warning\nmessage = thing {0} failed\n"
    files = {
        "t/t.tpl": "<$row : join()$>",
        "t/t.cfg": "FILE_PATH_TEMPLATE = out.txt",
        "t/row.tpl": '    pub const <$name$>: Entry = entry(<$code$>, <$kind$>, "<$message$>");\n',
        "d.values": "".join(fields.format(n) for n in range(200_000)),
    }
    write_files(directory, files)
    output = directory / "out.txt"

    commands = {
        "mist": [BINARY, "render", "--quiet"],
        "baseline": [baseline_binary(), "render", "--quiet"],
    }
    if shutil.which("mist_engine"):
        commands["MiST Engine"] = ["mist_engine"]
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    texts = set()
    for _ in range(7):
        for name, command in commands.items():
            output.unlink(missing_ok=True)
            costs[name].append(run([*command, "t", "d.values"], directory))
            texts.add(output.read_bytes())
    if len(texts) != 1:
        raise ValueError("the outputs differ")
    for name, runs in costs.items():
        print(f"{name:12}{best(runs).seconds:.3f} s  {best(runs).mebibytes:.0f} MiB")
    ours = best(costs["mist"])
    results = [
        check_target("peak MiB", ours.mebibytes, 90),
        check_target(
            "time / baseline", ours.seconds / best(costs["baseline"]).seconds, 1.1, goal=0.8
        ),
    ]
    return all(results)


def watch(directory: Path) -> bool:
    """Measures the time from saving a data file until `watch` has written the new output."""
    manifest = "[groups.g]\ntemplates = 't'\ndata = ['data/*.toml']\noutput = 'o'"
    write_files(directory, {"mist.toml": manifest, "t/t.tpl": "<$n$>", "data/d.toml": "n = 0"})
    delays = []
    with subprocess.Popen([BINARY, "watch", "--quiet"], cwd=directory) as watcher:
        try:
            wait_for_text(directory / "generated/o", "0")
            for n in range(1, 41):
                time.sleep(0.1)
                start = time.perf_counter()
                write_files(directory, {"data/d.toml": f"n = {n}"})
                wait_for_text(directory / "generated/o", str(n))
                delays.append(1000 * (time.perf_counter() - start))
        finally:
            watcher.terminate()
    return check_target("save to new output, median ms", statistics.median(delays), 100)


def veer(directory: Path) -> bool:
    """Compares a VeerTL template with a Python script that writes the same bytes."""
    line = '  %{row["name"]} => %{row["code"] * 2}%{"" if loop.last else ","}'
    files = {
        "t.vtl": f"%for row in rows\n{line}\n%end\n",
        "d.json": json.dumps({"rows": [{"name": f"R{n}", "code": n} for n in range(200_000)]}),
        "by_hand.py": BY_HAND,
    }
    write_files(directory, files)
    ours, theirs = [], []
    for _ in range(5):
        (directory / "veer.txt").unlink(missing_ok=True)
        command = [BINARY, "render", "--quiet", "t.vtl", "d.json", "-o", "veer.txt"]
        ours.append(run(command, directory, {"MIST_PYTHON": sys.executable}))
        theirs.append(run([sys.executable, "by_hand.py"], directory))
    if (directory / "veer.txt").read_bytes() != (directory / "by-hand.txt").read_bytes():
        raise ValueError("the outputs differ")
    print(f"200,000 lines: VeerTL {best(ours).seconds:.2f} s, by hand {best(theirs).seconds:.2f} s")
    return check_target("VeerTL / by hand", best(ours).seconds / best(theirs).seconds, 3)
