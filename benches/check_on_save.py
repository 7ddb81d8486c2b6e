"""Measures the time from a save to the compiler's error, and the server's speed during a check."""

import json
import statistics
import subprocess
import time
from pathlib import Path

from build_script import toml_record
from editor import LspClient
from measure import ROOT, check_target, write_files

ROUNDS = 21
TEMPLATE = """pub enum Error {
{% for e in error %}
    {{ e.name }} = {{ e.code }},
{% endfor %}
}
"""
# While the file `busy` exists, the build script keeps a core as busy as a long compilation would.
BUILD_SCRIPT = """fn main() {
    while std::path::Path::new("busy").exists() {}
    mist_build::generate();
}
"""


def create_crate(directory: Path, records: int) -> None:
    library = f'mist-build = {{ path = {json.dumps(str(ROOT))}, features = ["jinja"] }}'
    package = '[package]\nname = "bench"\nedition = "2024"\n[workspace]\n'
    group = "templates = 't/row.tpl'\nlanguage = 'jinja'\ndata = 'errors.toml'\noutput = 'o.rs'"
    files = {
        "Cargo.toml": f"{package}[build-dependencies]\n{library}\n",
        "build.rs": BUILD_SCRIPT,
        "src/lib.rs": 'include!(concat!(env!("OUT_DIR"), "/o.rs"));\n',
        "mist.toml": f"[groups.g]\n{group}\n",
        "t/row.tpl": TEMPLATE,
        "errors.toml": "".join(map(toml_record, range(records))),
    }
    write_files(directory, files)
    subprocess.run(["cargo", "check", "--quiet"], cwd=directory, check=True)


def broken_template(type_name: str) -> str:
    return f"{TEMPLATE}pub const A: {type_name} = 0;\n"


def plain_check(client: LspClient, directory: Path, type_name: str) -> float:
    """Breaks the template, and returns the seconds that `cargo check` takes to fail on it."""
    client.template.write_text(broken_template(type_name))
    start = time.perf_counter()
    done = subprocess.run(["cargo", "check"], cwd=directory, capture_output=True, text=True)
    if type_name not in done.stderr:
        raise ValueError(f"Cargo has not reported {type_name}: {done.stderr}")
    return time.perf_counter() - start


def check_on_save(client: LspClient, type_name: str) -> float:
    """Saves the broken template, and returns the seconds until the error is published."""
    client.template.write_text(broken_template(type_name))
    start = time.perf_counter()
    client.save()
    client.wait_for(f"`{type_name}`")
    seconds = time.perf_counter() - start
    client.wait_for("mist/checked")
    return seconds


def save_to_error(directory: Path, records: int) -> float:
    """Returns the median ratio of a save's time to that of `cargo check` after the same edit."""
    create_crate(directory, records)
    client = LspClient(directory, is_trusted=True)
    output = {"id": "p", "manifest": (directory / "mist.toml").as_uri(), "group": "g"}
    with client.server:
        client.request("mist/openPreview", {"name": "o.rs", **output})
        pairs = []
        for n in range(ROUNDS):
            client.change_text(broken_template(f"Saved{n}"), f"Saved{n}")
            ours = check_on_save(client, f"Saved{n}")
            pairs.append((ours, plain_check(client, directory, f"Plain{n}")))
    ours, theirs = (1000 * statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{records:,} records: a save {ours:.0f} ms, cargo check {theirs:.0f} ms")
    return statistics.median(ours / theirs for ours, theirs in pairs)


def during_a_check(directory: Path) -> list[bool]:
    create_crate(directory, 20)
    (directory / "busy").touch()
    client = LspClient(directory, is_trusted=True)
    output = {"id": "p", "manifest": (directory / "mist.toml").as_uri(), "group": "g"}
    hover = {"textDocument": {"uri": client.uri}, "position": {"line": 2, "character": 10}}
    with client.server:
        client.request("mist/openPreview", {"name": "o.rs", **output})
        client.change_text(TEMPLATE + "// Busy", "// Busy")
        client.template.write_text(TEMPLATE + "// Busy")
        client.save()
        time.sleep(2)
        times = {
            "keystroke to diagnostics": [
                client.change_text(f"{TEMPLATE}{{{{ typo{n} }}}}", f"`typo{n}` is undefined\\n")
                for n in range(100)
            ],
            "keystroke to preview": [
                client.change_text(f"{TEMPLATE}key{n}.", f"key{n}.") for n in range(100)
            ],
            "hover": [client.request("textDocument/hover", hover) for _ in range(100)],
        }
        if subprocess.run(
            ["pgrep", "-f", f"{directory}.*build-script"], stdout=subprocess.DEVNULL
        ).returncode:
            raise ValueError("the check was not running")
    return [
        check_target(f"during a check: {what}, median ms", 1000 * statistics.median(seconds), 100)
        for what, seconds in times.items()
    ]


def benchmark(directory: Path) -> bool:
    results = [
        check_target(
            f"save to error / cargo check, {records:,} records",
            save_to_error(directory, records),
            1.25,
        )
        for records in (20, 2000)
    ]
    return all(results + during_a_check(directory))
