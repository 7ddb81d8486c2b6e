"""Measures large jobs: many groups, many files, rustfmt, runaway templates and a large table."""

import json
import shutil
import subprocess
import time
from pathlib import Path

from measure import (
    BASELINE_TOLERANCE,
    BINARY,
    Cost,
    baseline_binary,
    best,
    check_target,
    run,
    write_files,
)

ROUNDS = 5
GENERATE = [BINARY, "generate", "--quiet"]
SINGLE_OUTPUT_GROUP = "[groups.g]\noutput = 'o'\n"


def run_from_scratch(command: list[str], directory: Path) -> Cost:
    """Runs `command` after removing the outputs of earlier runs."""
    shutil.rmtree(directory / "generated", ignore_errors=True)
    return run(command, directory)


def best_time_ratio(ours: list[Cost], theirs: list[Cost]) -> float:
    print(f"{best(ours).seconds:.3f} s against {best(theirs).seconds:.3f} s")
    return best(ours).seconds / best(theirs).seconds


def cores(directory: Path) -> bool:
    """Compares eight groups on two threads with the same on one."""
    files = {"t/t.tpl": "<$row : each(rows) : join()$>", "mist.toml": ""}
    files["t/row.tpl"] = (
        "const <$rows.name : shouty$>: (u32, &str) = (<$rows.code$>, <$rows.text : rust_str$>);\n"
    )
    for group in range(8):
        rows = [
            {"name": f"item{n}", "code": n + group, "text": f"thing {n}"} for n in range(50_000)
        ]
        files[f"{group}.json"] = json.dumps({"rows": rows})
        files["mist.toml"] += (
            f"[groups.g{group}]\ntemplates = 't'\ndata = '{group}.json'\noutput = '{group}.rs'\n"
        )
    write_files(directory, files)
    one, two = [], []
    for _ in range(ROUNDS):
        one.append(run_from_scratch([*GENERATE, "-j1"], directory))
        two.append(run_from_scratch([*GENERATE, "-j2"], directory))
    return check_target("eight groups, two threads / one", best_time_ratio(two, one), 0.65)


def per_item_project(count: int, template: str, extra_keys: str = "") -> dict[str, str]:
    """Returns the files of a project that generates `count` outputs from `template`."""
    manifest = "[groups.g]\ntemplates = 't.tpl'\ndata = 'n.json'\neach = 'n'\noutput = '<$n$>.rs'\n"
    return {
        "mist.toml": manifest + extra_keys,
        "t.tpl": template,
        "n.json": json.dumps(list(range(count))),
    }


def outputs(directory: Path) -> bool:
    """Writes 10,000 outputs that are new, unchanged or changed, against the baseline."""
    write_files(directory, per_item_project(10_000, "const N: u32 = <$n$>;\n"))
    programs = [BINARY, baseline_binary()]
    costs: dict[str, list[list[Cost]]] = {
        "new": [[], []],
        "unchanged": [[], []],
        "changed": [[], []],
    }
    for _ in range(ROUNDS):
        for number, program in enumerate(programs):
            command = [program, "generate", "--quiet"]
            write_files(directory, {"t.tpl": "const N: u32 = <$n$>;\n"})
            costs["new"][number].append(run_from_scratch(command, directory))
            costs["unchanged"][number].append(run(command, directory))
            write_files(directory, {"t.tpl": "const M: u32 = <$n$>;\n"})
            costs["changed"][number].append(run(command, directory))
    results = [
        check_target(f"10,000 {state} files / baseline", best_time_ratio(*pair), BASELINE_TOLERANCE)
        for state, pair in costs.items()
    ]
    return all(results)


def rustfmt(directory: Path) -> bool:
    """Compares formatting 200 outputs with running rustfmt once for each."""
    template = "pub fn f<$n$>(a:u32)->u32{match a{0=><$n$>,_=>a+1}}\n"
    write_files(directory, per_item_project(200, template, "rustfmt = true\n"))
    write_files(directory, {f"alone/{n}.rs": template.replace("<$n$>", str(n)) for n in range(200)})
    loop = ["sh", "-c", 'for f in alone/*.rs; do rustfmt --edition 2024 <"$f"; done']
    alone, new, unchanged = [], [], []
    for _ in range(3):
        alone.append(run(loop, directory))
        new.append(run_from_scratch(GENERATE, directory))
        unchanged.append(run(GENERATE, directory))
    results = [
        check_target("200 files / a rustfmt each", best_time_ratio(new, alone), 0.15),
        check_target("the same, unchanged", best_time_ratio(unchanged, alone), 0.05),
    ]
    return all(results)


def runaways(directory: Path) -> bool:
    """Measures how long a template with enormous output runs before a limit stops it."""
    loops = "".join(f"{{{{for {name} in l}}}}" for name in "abcd")
    cases = {
        "g.stg": ('group g;\ng(l) ::= "<l:{a|<l:{b|<l:{c|<l:{d|<d>}>}>}>}>"\n', [1] * 1000),
        "g.m": (loops + "{{d.value}}" + "{{endfor}}" * 4, [1] * 1000),
        "g.c2a": ("{{{ L " + "${X}" * 20_000 + "}}}", [{}] * 200_000),
    }
    results = []
    for name, (template, items) in cases.items():
        manifest = f"{SINGLE_OUTPUT_GROUP}templates = '{name}'\ndata = 'd.json'"
        write_files(
            directory,
            {"mist.toml": manifest, name: template, "d.json": json.dumps({"x": "x", "l": items})},
        )
        start = time.perf_counter()
        done = subprocess.run(GENERATE, cwd=directory, capture_output=True, text=True, check=False)
        if "`output-bytes` limit" not in done.stderr:
            raise ValueError(f"{name} was not refused: {done.stderr}")
        results.append(check_target(f"{name}, seconds to refuse", time.perf_counter() - start, 10))
    return all(results)


def table(directory: Path) -> bool:
    """Measures the peak memory for a 99 MB CSV file, with one or all of its columns used."""
    names = [f"c{n}" for n in range(10)]
    block = "".join(
        f"{n},{n % 12},{n % 28},{n % 24},N,{n % 40},{n % 97},1.{n % 7},0,ok\n" for n in range(9000)
    )
    write_files(directory, {"t.csv": ",".join(names) + "\n" + block * (99_000_000 // len(block))})
    size = (directory / "t.csv").stat().st_size / 2**20
    results = []
    for used in (names[:1], names):
        template = "".join(f"<$t.{name} : count$>" for name in used)
        write_files(
            directory,
            {"mist.toml": f"{SINGLE_OUTPUT_GROUP}inline.g = '{template}'\ndata = 't.csv'"},
        )
        cost = run(GENERATE, directory)
        print(f"{cost.seconds:.1f} s, {cost.mebibytes / size:.1f} times the file")
        results.append(
            check_target(f"99 MB, {len(used)} of 10 columns used, peak MiB", cost.mebibytes, 1536)
        )
    return all(results)
