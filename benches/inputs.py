"""Measures the cost of pinned downloads, shared data, formatters and perfect hashes."""

import re
import shutil
import subprocess
from pathlib import Path

from build_script import toml_record
from measure import BINARY, best, check_target, median_ratio, run, write_files

ROUNDS = 9
GENERATE = [BINARY, "generate", "-q"]
GROUP = "[groups.g{0}]\ninline.g{0} = '<$error.name : {1}$>'\noutput = 'o{0}'\n"
PHF_PROGRAM = r"""
fn main() {
    let text = std::fs::read_to_string("keys.txt").unwrap();
    let mut map = phf_codegen::Map::new();
    for (number, key) in text.lines().enumerate() {
        map.entry(key, number.to_string());
    }
    std::fs::write("by-hand.rs", map.build().to_string()).unwrap();
}
"""


def fetched(directory: Path) -> bool:
    """Compares `generate` on data that is already fetched with the same on a local file."""
    data = "".join(map(toml_record, range(20_000)))
    plain = "data = 'data/errors.toml'\n" + GROUP.format(0, "join()")
    source = "[fetch.data]\ngit = '../source'\nfiles = ['*.toml']\n"
    files = {"source/errors.toml": data, "plain/data/errors.toml": data}
    write_files(directory, files | {"plain/mist.toml": plain, "pinned/mist.toml": plain + source})
    commit = (
        "git init -q && git add . && git -c user.name=n -c user.email=n@example.org commit -qmm"
    )
    subprocess.run(commit, shell=True, cwd=directory / "source", check=True)
    run(GENERATE, directory / "pinned")
    # Remove the source repository, so that any further download fails the benchmark.
    shutil.rmtree(directory / "source")
    pairs = [
        (run(GENERATE, directory / "pinned"), run(GENERATE, directory / "plain"))
        for _ in range(3 * ROUNDS)
    ]
    return check_target("generate with all fetched / without [fetch]", median_ratio(pairs), 1.15)


def shared(directory: Path) -> bool:
    """Compares the memory of ten groups that share one data file with that of one group."""
    write_files(directory, {"errors.toml": "".join(map(toml_record, range(200_000)))})
    peaks = []
    for count in (1, 10):
        groups = "".join(GROUP.format(number, "count") for number in range(count))
        write_files(directory, {"mist.toml": "data = 'errors.toml'\n" + groups})
        peaks.append(best([run(GENERATE, directory) for _ in range(3)]).mebibytes)
    print(f"{peaks[1]:.0f} MiB against {peaks[0]:.0f} MiB")
    return check_target("memory of ten groups on shared data / of one", peaks[1] / peaks[0], 1.1)


def formatter(directory: Path) -> bool:
    """Compares 200 outputs that have a `formatter` with 200 sequential calls of it."""
    tidy = "import sys; sys.stdout.write(sys.stdin.read().upper())"
    manifest = f"[groups.g]\ninline.g = 'text <$n$>'\nvalues.n = {list(range(200))}\neach = 'n'\n"
    manifest += "output = '<$n$>.c'\nformatter = ['python3', '-S', 'tidy.py']"
    write_files(directory, {"mist.toml": manifest, "tidy.py": tidy})
    sequential = ["sh", "-c", "for n in $(seq 200); do python3 -S tidy.py < tidy.py; done"]
    pairs = [(run(GENERATE, directory), run(sequential, directory)) for _ in range(3)]
    return check_target(
        "200 outputs through a formatter / sequential calls", median_ratio(pairs), 0.65
    )


def phf(directory: Path) -> bool:
    """Compares the filters for perfect hash maps with programs that call `phf_codegen`."""
    forms = {"phf_map": "Map", "phf_ordered_map": "OrderedMap"}
    results = [phf_form(directory / name, name, builder) for name, builder in forms.items()]
    return all(results)


def phf_form(directory: Path, filter_name: str, builder: str) -> bool:
    """Compares one filter with a program that uses the `builder` of `phf_codegen`."""
    package = '[package]\nname = "by-hand"\nedition = "2024"\n[workspace]\n'
    template = "{{ [[keys[n], n] for n in range(keys | length)] | " + filter_name + "('0.14') }}"
    manifest = "[groups.g]\ntemplates = 'o.jinja'\ndata = { path = 'keys.txt', format = 'lines' }"
    files = {
        "peer/Cargo.toml": package + '[dependencies]\nphf_codegen = "0.14"',
        "peer/src/main.rs": PHF_PROGRAM.replace("::Map::", f"::{builder}::"),
        "keys.txt": "".join(f"the key {number}\n" for number in range(20_000)),
    }
    write_files(directory, files | {"mist.toml": manifest, "o.jinja": template})
    build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
    subprocess.run(build, cwd=directory / "peer", check=True)
    peer = [str(directory / "peer/target/release/by-hand")]
    pairs = [(run(GENERATE, directory), run(peer, directory)) for _ in range(3 * ROUNDS)]
    tables = [(directory / name).read_text() for name in ("generated/o", "by-hand.rs")]
    if builder == "OrderedMap":
        # mist lays the index arrays out differently, so only the words and numbers are compared.
        tables = [re.sub(r"(#\[rustfmt::skip\]|\W)+", " ", table) for table in tables]
    if tables[0] != tables[1]:
        raise ValueError("the tables differ")
    return check_target(f"{filter_name} of 20,000 keys / phf_codegen", median_ratio(pairs), 1.5)
