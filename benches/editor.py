"""Measures the language server's memory, and its time from a keystroke to its answers."""

import json
import statistics
import subprocess
import time
from pathlib import Path

from build_script import toml_record
from measure import BINARY, best, check_target, run, write_files

MANIFEST = "[groups.g]\ntemplates = 't'\ndata = 'errors.toml'\noutput = 'o'"
ROW = "<$error.name$> = <$error.code$>, // <$error.message$>\n"


class LspClient:
    """Starts the language server, and edits one template as an editor would."""

    def __init__(self, directory: Path, is_trusted: bool = False) -> None:
        self.server = subprocess.Popen(
            [BINARY, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.template = directory / "t/row.tpl"
        self.uri = self.template.as_uri()
        self.edits = 0
        options = {"trusted": is_trusted, "statusNotifications": is_trusted}
        params = {"rootUri": directory.as_uri(), "initializationOptions": options}
        self.send(id=1, method="initialize", params={"capabilities": {}, **params})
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
        """Types an unknown name, and returns the seconds until its warning arrives.

        A warning, unlike an error, lets the whole group be evaluated.
        """
        self.edits += 1
        name = f"typo{self.edits}"
        return self.change_text(f"{ROW}<${name}$>", f"`{name}`")

    def request(self, method: str, params: object) -> float:
        """Sends a request, and returns the seconds until its response."""
        start = time.perf_counter()
        self.send(id="asked", method=method, params=params)
        while '"asked"' not in (answer := self.receive()):
            pass
        if method != "mist/openPreview" and not json.loads(answer).get("result"):
            raise ValueError(f"{method} has found nothing: {answer}")
        return time.perf_counter() - start

    def change_text(self, text: str, awaited: str) -> float:
        """Replaces the template, and returns the seconds until a message contains `awaited`."""
        document = {"uri": self.uri, "version": self.edits}
        changes = [{"text": text}]
        start = time.perf_counter()
        self.send(
            method="textDocument/didChange",
            params={"textDocument": document, "contentChanges": changes},
        )
        self.wait_for(awaited)
        return time.perf_counter() - start

    def wait_for(self, text: str) -> None:
        while text not in self.receive():
            pass

    def save(self) -> None:
        self.send(method="textDocument/didSave", params={"textDocument": {"uri": self.uri}})

    def resident_kibibytes(self) -> int:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.server.pid)]))


def diagnostics_session(directory: Path, records: int) -> tuple[float, float]:
    """Returns an edit's median seconds, and the ratio of memory after 1,000 edits and after 10."""
    data = "".join(map(toml_record, range(records)))
    write_files(
        directory,
        {
            "mist.toml": MANIFEST,
            "t/t.tpl": "<$row : join()$>",
            "t/row.tpl": ROW,
            "errors.toml": data,
        },
    )
    client = LspClient(directory)
    with client.server:
        delays = [client.edit() for _ in range(10)]
        early = client.resident_kibibytes()
        delays += [client.edit() for _ in range(990)]
        return statistics.median(delays), client.resident_kibibytes() / early


def benchmark(directory: Path) -> bool:
    small, small_growth = diagnostics_session(directory, 20)
    large, large_growth = diagnostics_session(directory, 20_000)
    generate = best([run([BINARY, "generate", "--quiet"], directory) for _ in range(5)]).seconds
    print(f"20,000 records: an edit {1000 * large:.0f} ms, generate {1000 * generate:.0f} ms")
    results = [
        check_target("keystroke to diagnostics, median ms", 1000 * small, 100),
        check_target("the same with 20,000 records / generate", large / generate, 1),
        check_target("memory after 1,000 edits / after 10", max(small_growth, large_growth), 1.5),
    ]
    return all(results)


def preview_session(directory: Path, records: int) -> tuple[float, float]:
    """Returns the median seconds from a keystroke to the new preview, and for a cursor move."""
    template = "{% for e in error %}\n{{ e.name }} = {{ e.code }}, // {{ e.message }}\n{% endfor %}"
    manifest = MANIFEST.replace("'t'", "'t/row.tpl'\nlanguage = 'jinja'")
    data = "".join(map(toml_record, range(records)))
    write_files(directory, {"mist.toml": manifest, "t/row.tpl": template, "errors.toml": data})
    client = LspClient(directory)
    output = {"id": "p", "manifest": (directory / "mist.toml").as_uri(), "group": "g", "name": "o"}
    position = {"line": 1, "character": 4}
    requests = [
        ("mist/previewRanges", {"textDocument": {"uri": client.uri}}),
        ("mist/previewRanges", {"textDocument": {"uri": (directory / "errors.toml").as_uri()}}),
        ("mist/previewSources", {}),
    ]
    with client.server:
        client.request("mist/openPreview", output)
        keystrokes = [client.change_text(template + f"key{n}.", f"key{n}.") for n in range(100)]
        moves = [
            statistics.median(
                client.request(method, {"id": "p", "position": position, **params})
                for _ in range(21)
            )
            for method, params in requests
        ]
    return statistics.median(keystrokes), max(moves)


def preview(directory: Path) -> bool:
    small, _ = preview_session(directory, 20)
    large, move = preview_session(directory, 20_000)
    generate = best([run([BINARY, "generate", "--quiet"], directory) for _ in range(5)]).seconds
    print(f"20,000 records: a preview {1000 * large:.0f} ms, generate {1000 * generate:.0f} ms")
    results = [
        check_target("keystroke to preview, median ms", 1000 * small, 100),
        check_target("the same with 20,000 records / generate", large / generate, 1.5),
        check_target("a move of the cursor with 20,000 records, median ms", 1000 * move, 20),
    ]
    return all(results)
