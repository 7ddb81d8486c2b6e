"""Large jobs: many groups, many files, rustfmt, runaways and a large table."""

import json
import shutil
import subprocess
import time
from pathlib import Path

from measure import BASELINE_TOLERANCE, BINARY, Cost, baseline, best, meets, run, write_files

ROUNDS = 5
GENERATE = [BINARY, "generate", "--quiet"]
SINGLE = "[groups.g]\noutput = 'o'\n"


def fresh(command: list[str], folder: Path) -> Cost:
    shutil.rmtree(folder / "generated", ignore_errors=True)
    return run(command, folder)


def ratio(ours: list[Cost], theirs: list[Cost]) -> float:
    print(f"{best(ours).seconds:.3f} s against {best(theirs).seconds:.3f} s")
    return best(ours).seconds / best(theirs).seconds


def cores(folder: Path) -> bool:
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
    write_files(folder, files)
    one, two = [], []
    for _ in range(ROUNDS):
        one.append(fresh([*GENERATE, "-j1"], folder))
        two.append(fresh([*GENERATE, "-j2"], folder))
    return meets("eight groups, two threads / one", ratio(two, one), 0.65)


def each(count: int, template: str, more: str = "") -> dict[str, str]:
    manifest = "[groups.g]\ntemplates = 't.tpl'\ndata = 'n.json'\neach = 'n'\noutput = '<$n$>.rs'\n"
    return {
        "mist.toml": manifest + more,
        "t.tpl": template,
        "n.json": json.dumps(list(range(count))),
    }


def outputs(folder: Path) -> bool:
    write_files(folder, each(10_000, "const N: u32 = <$n$>;\n"))
    programs = [BINARY, baseline()]
    costs: dict[str, list[list[Cost]]] = {
        "new": [[], []],
        "unchanged": [[], []],
        "changed": [[], []],
    }
    for _ in range(ROUNDS):
        for number, program in enumerate(programs):
            command = [program, "generate", "--quiet"]
            write_files(folder, {"t.tpl": "const N: u32 = <$n$>;\n"})
            costs["new"][number].append(fresh(command, folder))
            costs["unchanged"][number].append(run(command, folder))
            write_files(folder, {"t.tpl": "const M: u32 = <$n$>;\n"})
            costs["changed"][number].append(run(command, folder))
    results = [
        meets(f"10,000 {state} files / baseline", ratio(*pair), BASELINE_TOLERANCE)
        for state, pair in costs.items()
    ]
    return all(results)


def rustfmt(folder: Path) -> bool:
    template = "pub fn f<$n$>(a:u32)->u32{match a{0=><$n$>,_=>a+1}}\n"
    write_files(folder, each(200, template, "rustfmt = true\n"))
    write_files(folder, {f"alone/{n}.rs": template.replace("<$n$>", str(n)) for n in range(200)})
    loop = ["sh", "-c", 'for f in alone/*.rs; do rustfmt --edition 2024 <"$f"; done']
    alone, new, unchanged = [], [], []
    for _ in range(3):
        alone.append(run(loop, folder))
        new.append(fresh(GENERATE, folder))
        unchanged.append(run(GENERATE, folder))
    results = [
        meets("200 files / a rustfmt each", ratio(new, alone), 0.15),
        meets("the same, unchanged", ratio(unchanged, alone), 0.05),
    ]
    return all(results)


def runaways(folder: Path) -> bool:
    loops = "".join(f"{{{{for {name} in l}}}}" for name in "abcd")
    cases = {
        "g.stg": ('group g;\ng(l) ::= "<l:{a|<l:{b|<l:{c|<l:{d|<d>}>}>}>}>"\n', [1] * 1000),
        "g.m": (loops + "{{d.value}}" + "{{endfor}}" * 4, [1] * 1000),
        "g.c2a": ("{{{ L " + "${X}" * 20_000 + "}}}", [{}] * 200_000),
    }
    results = []
    for name, (template, items) in cases.items():
        manifest = f"{SINGLE}templates = '{name}'\ndata = 'd.json'"
        write_files(
            folder,
            {"mist.toml": manifest, name: template, "d.json": json.dumps({"x": "x", "l": items})},
        )
        start = time.perf_counter()
        done = subprocess.run(GENERATE, cwd=folder, capture_output=True, text=True, check=False)
        if "`output-bytes` limit" not in done.stderr:
            raise ValueError(f"{name} was not refused: {done.stderr}")
        results.append(meets(f"{name}, seconds to refuse", time.perf_counter() - start, 10))
    return all(results)


def table(folder: Path) -> bool:
    names = [f"c{n}" for n in range(10)]
    block = "".join(
        f"{n},{n % 12},{n % 28},{n % 24},N,{n % 40},{n % 97},1.{n % 7},0,ok\n" for n in range(9000)
    )
    write_files(folder, {"t.csv": ",".join(names) + "\n" + block * (99_000_000 // len(block))})
    size = (folder / "t.csv").stat().st_size / 2**20
    results = []
    for used in (names[:1], names):
        template = "".join(f"<$t.{name} : count$>" for name in used)
        write_files(folder, {"mist.toml": f"{SINGLE}inline.g = '{template}'\ndata = 't.csv'"})
        cost = run(GENERATE, folder)
        print(f"{cost.seconds:.1f} s, {cost.mebibytes / size:.1f} times the file")
        results.append(
            meets(f"99 MB, {len(used)} of 10 columns used, peak MiB", cost.mebibytes, 1536)
        )
    return all(results)
