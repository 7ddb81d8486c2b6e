"""Measures how much of a top-level `let` several groups share."""

from pathlib import Path

from measure import BINARY, check_target, median_ratio, run, write_files

ROWS = 100_000
GROUPS = 6
ROUNDS = 7
ENTRIES = """data = "../rows.csv"
[let]
"rows.number" = "code | int"
rows = "rows | sort(attribute='number')"
names = "[row.name | upper for row in rows] | unique"
"""
GROUP = """[groups.g{0}]
language = "jinja"
inline.g{0} = "{{{{ label }}}} {{{{ names | length }}}}"
values.label = "group {0}"
output = "{0}.txt"
"""


def benchmark(directory: Path) -> bool:
    """Compares six groups with one, on one thread so that more cores cannot hide any work."""
    rows = "".join(f"{number * 7919 % 100_003},n{number % 977}\n" for number in range(ROWS))
    write_files(directory, {"rows.csv": "code,name\n" + rows})
    projects = []
    for count in (GROUPS, 1):
        groups = "".join(GROUP.format(number) for number in range(count))
        manifest = ENTRIES + groups
        write_files(directory, {f"{count}/mist.toml": manifest})
        projects.append(directory / str(count))
    generate = [BINARY, "generate", "-q", "-j1"]
    pairs = [(run(generate, projects[0]), run(generate, projects[1])) for _ in range(ROUNDS)]
    what = "six groups on one costly top-level `let`, to one group"
    return check_target(what, median_ratio(pairs), 1.3, 1.1)
