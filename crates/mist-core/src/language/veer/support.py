"""The Python half of VeerTL: it runs a compiled template and reports to mist.

The request is one line of JSON on standard input. Each message back is a line with its
kind and length, and then that many bytes. Both pipes are hidden from the template.
"""

from __future__ import annotations

import builtins
import io
import json
import os
import signal
import sys
import threading
from types import CodeType

TYPE_CHECKING = False  # Importing `typing` would slow every start.
if TYPE_CHECKING:
    from typing import Any, Iterable, Iterator, NoReturn

SCRIPT = "<template>"
# The frames of this file and of the library, beyond the template's own calls.
SPARE_FRAMES = 50


class Channel:
    """The pipes to mist. When mist closes its end, this process and its children end."""

    def __init__(self) -> None:
        sys.stdout.flush()
        self.output = open(os.dup(1), "wb")
        self.input = open(os.dup(0), "rb")
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        sys.stdout = sys.stderr
        self.answers = threading.Semaphore(0)
        self.sending = threading.RLock()
        self.output.write(b"mist is ready\n")
        self.output.flush()

    def listen(self) -> None:
        while self.input.read(1):
            self.answers.release()
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    def send(self, kind: str, data: bytes) -> None:
        with self.sending:
            self.output.write(f"{kind} {len(data)}\n".encode())
            self.output.write(data)
            self.output.flush()


class InputWatch:
    """Tells mist of the local modules and the project's files that are opened."""

    def __init__(self, channel: Channel) -> None:
        self.project = os.path.join(os.getcwd(), "")
        own = [os.path.abspath(p) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        folders = (os.path.join(path, "") for path in sys.path if path not in own)
        self.installed = tuple(folder for folder in folders if not self.is_the_projects(folder))
        self.channel = channel
        self.process = os.getpid()
        self.seen: set[str] = set()

    def is_the_projects(self, folder: str) -> bool:
        """An editable install puts the project, or a part of it, on the import path."""
        pythons = tuple(os.path.join(prefix, "") for prefix in (sys.prefix, sys.base_prefix))
        is_inside = folder.startswith(self.project) and not folder.startswith(pythons)
        return is_inside or self.project.startswith(folder)

    def notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int) or os.getpid() != self.process:
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        folder, name = os.path.split(path)
        if os.path.basename(folder) == "__pycache__":
            path = os.path.join(os.path.dirname(folder), name.split(".")[0] + ".py")
        if path in self.seen or path.startswith(self.installed):
            return
        self.seen.add(path)
        is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if not is_written and (path.endswith(".py") or path.startswith(self.project)):
            self.channel.send("input", path.encode(errors="replace"))
            self.channel.answers.acquire()


class While:
    """The `loop` of `%while` and `%do`."""

    __slots__ = ("i", "loop")

    def __init__(self, outer: While | None) -> None:
        self.loop = outer
        self.i = -1

    @property
    def first(self) -> bool:
        return self.i == 0


class For(While):
    """The `loop` of `%for`. It looks ahead only when `last` is asked for."""

    __slots__ = ("_ahead", "_items", "_turns")

    def __init__(self, outer: While | None, items: Iterable[object]) -> None:
        self.loop = outer
        self.i = -1
        self._ahead: list[object] = []
        self._items = items if type(items) in (list, tuple, range, str) else iter(items)
        self._turns = enumerate(self._follow() if hasattr(self._items, "__next__") else items)

    def _follow(self) -> Iterator[object]:
        for item in self._items:
            yield item
            while self._ahead:
                yield self._ahead.pop()

    @property
    def last(self) -> bool:
        if isinstance(self._items, (list, tuple, range, str)):
            return self.i == len(self._items) - 1
        if not self._ahead:
            for item in self._items:
                self._ahead.append(item)
                break
        return not self._ahead


class TracedText(str):
    """A function's text, with each piece's length in bytes and the lines that wrote it."""

    pieces: list[tuple[int, ...]]


class TracedBuffer:
    def __init__(self) -> None:
        self.text = io.StringIO()
        self.tell = self.text.tell
        self.pieces: list[tuple[int, ...]] = []

    def write(self, value: object, line: int) -> None:
        text = str(value)
        self.text.write(text)
        if isinstance(value, TracedText):
            self.pieces.extend((*piece, line) for piece in value.pieces)
        else:
            self.pieces.append((len(text.encode()), line))

    def getvalue(self) -> TracedText:
        text = TracedText(self.text.getvalue())
        text.pieces = self.pieces
        return text


class Overflow(BaseException):
    """Not an `Exception`, so that a template does not catch it by accident."""


def overflow() -> NoReturn:
    raise Overflow


def no_prior(*_arguments: object, **_named: object) -> NoReturn:
    raise NameError("there is no earlier definition for prior() to call")


def inner_code(code: CodeType) -> list[CodeType]:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)]


def narrowed(value: Any, route: list[str | int]) -> Any:  # noqa: ANN401 - any JSON value
    """`value` with each list on the route replaced by its item."""
    if not route:
        return value
    hop, *rest = route
    inner = narrowed(value[hop], rest)
    return inner if isinstance(hop, int) else {**value, hop: inner}


class Template:
    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        # For each line that Python counts, from 1, the line that mist generated.
        self.origins = list(range(request["script"].count("\n") + 2))

    def compile(self) -> CodeType:
        # Alone, a suite cannot reach into the statements around it.
        for first_line, suite in self.request["suites"]:
            try:
                compile(suite, SCRIPT, "exec", dont_inherit=True)
            except SyntaxError as error:
                error.lineno = first_line + min(error.lineno or 1, suite.count("\n")) - 1
                raise
        code = compile(self.request["script"], SCRIPT, "exec", dont_inherit=True)
        definers = [inner for inner in inner_code(code) if inner.co_name == "_mist_define"]
        functions = [inner_code(definer)[-1] for definer in definers]
        return self.with_globals_as_defaults(functions) if functions else code

    def with_globals_as_defaults(self, functions: list[CodeType]) -> CodeType:
        """In VeerTL a function reads a global until it assigns a local of that name."""
        lines = self.request["script"].split("\n")
        for function in reversed(functions):
            starred = bool(function.co_flags & 0x04) + bool(function.co_flags & 0x08)
            count = function.co_argcount + function.co_kwonlyargcount + starred
            names = {*function.co_varnames, *function.co_cellvars} - {*function.co_varnames[:count]}
            start = function.co_firstlineno
            for name in sorted(names):
                if name.isidentifier() and not name.startswith("_mist_"):
                    scope = f"_mist_scope({name!r})"
                    lines.insert(start, f"  if {name!r} in {scope}: {name} = {scope}[{name!r}]")
                    self.origins.insert(start + 1, start)
        return compile("\n".join(lines), SCRIPT, "exec", dont_inherit=True)

    def data_sets(self) -> Iterator[dict[str, Any]]:
        if "each" not in self.request:
            yield self.request["data"]
            return
        for route in self.request["each"]:
            yield narrowed(self.request["data"], route)

    def render(self, code: CodeType, names: dict[str, Any]) -> str:
        limit = self.request["bytes"]
        buffer = TracedBuffer if self.request["traced"] else io.StringIO
        output = buffer()

        def text(written: io.StringIO | TracedBuffer) -> str:
            return overflow() if written.tell() > limit else written.getvalue()

        names.setdefault("loop", None)
        names.update(
            _mist_For=For,
            _mist_While=While,
            _mist_buffer=buffer,
            _mist_limit=limit,
            _mist_no_prior=no_prior,
            _mist_out=output,
            _mist_overflow=overflow,
            _mist_scope=lambda name: names if name in names else vars(builtins),
            _mist_text=text,
            _mist_write=output.write,
        )
        exec(code, names)
        return text(output)

    def describe(self, error: BaseException) -> str:
        """The script's lines that led to the error, innermost first, and then its message."""
        lines, raised_at = [], ""
        step = error.__traceback__
        while step:
            code = step.tb_frame.f_code
            if code.co_filename == SCRIPT:
                lines.append(step.tb_lineno)
                raised_at = ""
            elif not code.co_filename.startswith("<"):
                raised_at = f"\nraised at {shorten(code.co_filename)}:{step.tb_lineno}"
            step = step.tb_next
        message = str(error)
        if isinstance(error, SyntaxError) and error.filename == SCRIPT:
            # The line numbers that some messages hold are those of the generated script.
            message = error.msg.split(" (detected at")[0].split(" on line ")[0]
            lines.append(error.lineno or 1)
        elif isinstance(error, SystemExit):
            message = f"the template called sys.exit({error.code!r})"
        origins = (self.origins[min(line or 0, len(self.origins) - 1)] for line in reversed(lines))
        return f"{' '.join(map(str, origins))}\n{type(error).__name__}: {message}{raised_at}"


def shorten(path: str) -> str:
    here = os.path.join(os.getcwd(), "")
    return path[len(here) :].replace(os.sep, "/") if path.startswith(here) else path


def decode(line: bytes) -> Any:  # noqa: ANN401 - any JSON value
    """A table that the data holds several times comes once, and then only as its number."""
    tables: dict[int, dict[str, Any]] = {}

    def resolve(table: dict[str, Any]) -> dict[str, Any]:
        number = table.pop("\0shared", None)
        return table if number is None else tables.setdefault(number, table)

    return json.loads(line, object_hook=resolve if b'"\\u0000shared"' in line else None)


def main() -> None:
    channel = Channel()
    sys.setrecursionlimit(100_000)
    request = decode(channel.input.readline())
    threading.Thread(target=channel.listen, daemon=True).start()
    if sys.platform != "win32":
        # That thread cannot run during one long call into C, and mist may have been killed.
        signal.alarm(request["seconds"] + 2)
    sys.addaudithook(InputWatch(channel).notice)
    if request["library"]:
        sys.path.insert(0, request["library"])
    template = Template(request)
    try:
        sys.setrecursionlimit(min(max(request["depth"], 1000) + SPARE_FRAMES, 2**30))
        code = template.compile()
        for names in template.data_sets():
            text = template.render(code, names)
            if isinstance(text, TracedText):
                pieces = "\n".join(" ".join(map(str, piece)) for piece in text.pieces)
                channel.send("pieces", pieces.encode())
            channel.send("output", text.encode())
        kind, report = "done", ""
    except BaseException as error:
        kinds: dict[type, str] = {Overflow: "overflow", RecursionError: "recursion"}
        kind, report = kinds.get(type(error), "error"), template.describe(error)
    sys.stderr.flush()
    channel.send(kind, report.encode(errors="backslashreplace"))
    threading.Event().wait()


main()
