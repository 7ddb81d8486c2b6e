"""What pinned downloads, shared data, formatters and perfect hashes cost."""

import shutil
import subprocess
from pathlib import Path

from build_script import record
from measure import BINARY, best, median_ratio, meets, run, write_files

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


def fetched(folder: Path) -> bool:
    data = "".join(map(record, range(20_000)))
    plain = "data = 'data/errors.toml'\n" + GROUP.format(0, "join()")
    source = "[fetch.data]\ngit = '../source'\nfiles = ['*.toml']\n"
    files = {"source/errors.toml": data, "plain/data/errors.toml": data}
    write_files(folder, files | {"plain/mist.toml": plain, "pinned/mist.toml": plain + source})
    commit = (
        "git init -q && git add . && git -c user.name=n -c user.email=n@example.org commit -qmm"
    )
    subprocess.run(commit, shell=True, cwd=folder / "source", check=True)
    run(GENERATE, folder / "pinned")
    # Any request would fail from here on.
    shutil.rmtree(folder / "source")
    pairs = [
        (run(GENERATE, folder / "pinned"), run(GENERATE, folder / "plain"))
        for _ in range(3 * ROUNDS)
    ]
    return meets("generate with all fetched / without [fetch]", median_ratio(pairs), 1.15)


def shared(folder: Path) -> bool:
    write_files(folder, {"errors.toml": "".join(map(record, range(200_000)))})
    peaks = []
    for count in (1, 10):
        groups = "".join(GROUP.format(number, "count") for number in range(count))
        write_files(folder, {"mist.toml": "data = 'errors.toml'\n" + groups})
        peaks.append(best([run(GENERATE, folder) for _ in range(3)]).mebibytes)
    print(f"{peaks[1]:.0f} MiB against {peaks[0]:.0f} MiB")
    return meets("memory of ten groups on shared data / of one", peaks[1] / peaks[0], 1.1)


def formatter(folder: Path) -> bool:
    tidy = "import sys; sys.stdout.write(sys.stdin.read().upper())"
    manifest = f"[groups.g]\ninline.g = 'text <$n$>'\nvalues.n = {list(range(200))}\neach = 'n'\n"
    manifest += "output = '<$n$>.c'\nformatter = ['python3', '-S', 'tidy.py']"
    write_files(folder, {"mist.toml": manifest, "tidy.py": tidy})
    in_turn = ["sh", "-c", "for n in $(seq 200); do python3 -S tidy.py < tidy.py; done"]
    pairs = [(run(GENERATE, folder), run(in_turn, folder)) for _ in range(3)]
    return meets("200 outputs through a formatter / calls in turn", median_ratio(pairs), 0.65)


def phf(folder: Path) -> bool:
    package = '[package]\nname = "by-hand"\nedition = "2024"\n[workspace]\n'
    template = "{{ [[keys[n], n] for n in range(keys | length)] | phf_map('0.14') }}"
    manifest = "[groups.g]\ntemplates = 'o.jinja'\ndata = { path = 'keys.txt', format = 'lines' }"
    files = {
        "peer/Cargo.toml": package + '[dependencies]\nphf_codegen = "0.14"',
        "peer/src/main.rs": PHF_PROGRAM,
        "keys.txt": "".join(f"the key {number}\n" for number in range(20_000)),
    }
    write_files(folder, files | {"mist.toml": manifest, "o.jinja": template})
    build = ["cargo", "build", "--release", "--quiet", "--target-dir", "target"]
    subprocess.run(build, cwd=folder / "peer", check=True)
    peer = [str(folder / "peer/target/release/by-hand")]
    pairs = [(run(GENERATE, folder), run(peer, folder)) for _ in range(3 * ROUNDS)]
    if (folder / "generated/o").read_bytes() != (folder / "by-hand.rs").read_bytes():
        raise ValueError("the tables differ")
    return meets("phf_map of 20,000 keys / phf_codegen", median_ratio(pairs), 1.5)
