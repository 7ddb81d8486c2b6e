"""The language server: from a keystroke to its diagnostics and its preview, and its memory."""

import json
import statistics
import subprocess
import time
from pathlib import Path

from build_script import record
from measure import BINARY, best, meets, run, write_files

MANIFEST = "[groups.g]\ntemplates = 't'\ndata = 'errors.toml'\noutput = 'o'"
ROW = "<$error.name$> = <$error.code$>, // <$error.message$>\n"


class Editor:
    def __init__(self, folder: Path) -> None:
        self.server = subprocess.Popen(
            [BINARY, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.uri = (folder / "t/row.tpl").as_uri()
        self.edits = 0
        self.send(
            id=1, method="initialize", params={"rootUri": folder.as_uri(), "capabilities": {}}
        )
        self.send(
            method="textDocument/didOpen", params={"textDocument": {"uri": self.uri, "text": ROW}}
        )

    def send(self, **message: object) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def receive(self) -> str:
        assert self.server.stdout
        length = int(self.server.stdout.readline().split()[1])
        return str(self.server.stdout.read(2 + length).decode())

    def edit(self) -> float:
        """Types a name that is only warned of, so that all is evaluated. Returns the seconds."""
        self.edits += 1
        name = f"typo{self.edits}"
        return self.type(f"{ROW}<${name}$>", f"`{name}`")

    def ask(self, method: str, params: object) -> float:
        """Returns the seconds until the answer."""
        start = time.perf_counter()
        self.send(id="asked", method=method, params=params)
        while '"asked"' not in (answer := self.receive()):
            pass
        if method != "mist/openPreview" and not json.loads(answer).get("result"):
            raise ValueError(f"{method} has found nothing: {answer}")
        return time.perf_counter() - start

    def type(self, text: str, awaited: str) -> float:
        """Returns the seconds until a message holds `awaited`."""
        document = {"uri": self.uri, "version": self.edits}
        changes = [{"text": text}]
        start = time.perf_counter()
        self.send(
            method="textDocument/didChange",
            params={"textDocument": document, "contentChanges": changes},
        )
        while awaited not in self.receive():
            pass
        return time.perf_counter() - start

    def kibibytes(self) -> int:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.server.pid)]))


def session(folder: Path, records: int) -> tuple[float, float]:
    """The median seconds of an edit, and the memory after 1,000 against that after 10."""
    data = "".join(map(record, range(records)))
    write_files(
        folder,
        {
            "mist.toml": MANIFEST,
            "t/t.tpl": "<$row : join()$>",
            "t/row.tpl": ROW,
            "errors.toml": data,
        },
    )
    editor = Editor(folder)
    with editor.server:
        delays = [editor.edit() for _ in range(10)]
        early = editor.kibibytes()
        delays += [editor.edit() for _ in range(990)]
        return statistics.median(delays), editor.kibibytes() / early


def benchmark(folder: Path) -> bool:
    small, small_growth = session(folder, 20)
    large, large_growth = session(folder, 20_000)
    generate = best([run([BINARY, "generate", "--quiet"], folder) for _ in range(5)]).seconds
    print(f"20,000 records: an edit {1000 * large:.0f} ms, generate {1000 * generate:.0f} ms")
    results = [
        meets("keystroke to diagnostics, median ms", 1000 * small, 100),
        meets("the same with 20,000 records / generate", large / generate, 1),
        meets("memory after 1,000 edits / after 10", max(small_growth, large_growth), 1.5),
    ]
    return all(results)


def preview_session(folder: Path, records: int) -> tuple[float, float]:
    """The median seconds from a keystroke to the new preview, and of a move of the cursor."""
    template = "{% for e in error %}\n{{ e.name }} = {{ e.code }}, // {{ e.message }}\n{% endfor %}"
    manifest = MANIFEST.replace("'t'", "'t/row.tpl'\nlanguage = 'jinja'")
    data = "".join(map(record, range(records)))
    write_files(folder, {"mist.toml": manifest, "t/row.tpl": template, "errors.toml": data})
    editor = Editor(folder)
    output = {"id": "p", "manifest": (folder / "mist.toml").as_uri(), "group": "g", "name": "o"}
    position = {"line": 1, "character": 4}
    questions = [
        ("mist/previewRanges", {"textDocument": {"uri": editor.uri}}),
        ("mist/previewRanges", {"textDocument": {"uri": (folder / "errors.toml").as_uri()}}),
        ("mist/previewSources", {}),
    ]
    with editor.server:
        editor.ask("mist/openPreview", output)
        keys = [editor.type(template + f"key{n}.", f"key{n}.") for n in range(100)]
        moves = [
            statistics.median(
                editor.ask(method, {"id": "p", "position": position, **more}) for _ in range(21)
            )
            for method, more in questions
        ]
    return statistics.median(keys), max(moves)


def preview(folder: Path) -> bool:
    small, _ = preview_session(folder, 20)
    large, move = preview_session(folder, 20_000)
    generate = best([run([BINARY, "generate", "--quiet"], folder) for _ in range(5)]).seconds
    print(f"20,000 records: a preview {1000 * large:.0f} ms, generate {1000 * generate:.0f} ms")
    results = [
        meets("keystroke to preview, median ms", 1000 * small, 100),
        meets("the same with 20,000 records / generate", large / generate, 1.5),
        meets("a move of the cursor with 20,000 records, median ms", 1000 * move, 20),
    ]
    return all(results)
