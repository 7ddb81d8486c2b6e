"""Measures `cargo mist diff`."""

import subprocess
from pathlib import Path

from build_script import toml_record
from measure import BINARY, check_target, median_ratio, run, write_files

RECORDS = 20_000
ROUNDS = 15
MANIFEST = "[groups.errors]\ntemplates = 'errors.rs.jinja'\ndata = 'errors.toml'\n"
TEMPLATE = """\
{% for e in error %}
pub const {{ e.name | shouty }}: u32 = {{ e.code }};
{% endfor %}
"""
AUTHOR = ["-c", "user.name=n", "-c", "user.email=n@example.org"]


def diff(directory: Path) -> bool:
    """Compares `diff` with one `generate`, after one record of the data was replaced."""
    records = [toml_record(number) for number in range(RECORDS)]
    files = {"mist.toml": MANIFEST, "errors.rs.jinja": TEMPLATE, "errors.toml": "".join(records)}
    write_files(directory, files)
    for arguments in (["init", "-q"], ["add", "."], [*AUTHOR, "commit", "-qm", "Start"]):
        subprocess.run(["git", *arguments], cwd=directory, check=True)
    records[RECORDS // 2] = toml_record(RECORDS)
    write_files(directory, {"errors.toml": "".join(records)})
    stat = subprocess.check_output([BINARY, "diff", "-q", "--stat"], cwd=directory, text=True)
    if not stat.endswith("changed +1 -1\n"):
        raise ValueError(f"diff found other changes: {stat}")
    pairs = [
        (run([BINARY, "diff", "-q"], directory), run([BINARY, "generate", "-q"], directory))
        for _ in range(ROUNDS)
    ]
    return check_target("diff of 20,000 records / generate", median_ratio(pairs), 3, goal=2.2)
