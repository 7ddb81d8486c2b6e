"""Runs a compiled VeerTL template in the user's Python, and reports the results to mist.

The request is one line of JSON on standard input. Each message back is a header line with its
kind and length, followed by that many bytes. Both pipes are hidden from the template.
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

TYPE_CHECKING = False  # Importing `typing` would slow down every start of Python.
if TYPE_CHECKING:
    from typing import Any, Iterable, Iterator, NoReturn

# The file name of the compiled script in tracebacks, which identifies the template's frames.
SCRIPT_FILENAME = "<template>"
# Added to the recursion limit, to allow for the stack frames of this file and of imported modules.
SPARE_FRAMES = 50


class MistChannel:
    """The pipes to mist. When mist closes its end, this process and its children terminate."""

    def __init__(self) -> None:
        sys.stdout.flush()
        self.output = open(os.dup(1), "wb")
        self.input = open(os.dup(0), "rb")
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        sys.stdout = sys.stderr
        self.replies = threading.Semaphore(0)
        self.send_lock = threading.RLock()
        self.output.write(b"mist is ready\n")
        self.output.flush()

    def listen(self) -> None:
        """Counts each byte from mist as one reply, and exits when the pipe closes."""
        while self.input.read(1):
            self.replies.release()
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    def send(self, kind: str, data: bytes) -> None:
        with self.send_lock:
            self.output.write(f"{kind} {len(data)}\n".encode())
            self.output.write(data)
            self.output.flush()


class InputTracker:
    """Reports the local modules and project files that are read, so that they count as inputs."""

    def __init__(self, channel: MistChannel) -> None:
        self.project_dir = os.path.join(os.getcwd(), "")
        user_dirs = [os.path.abspath(p) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        import_dirs = (os.path.join(path, "") for path in sys.path if path not in user_dirs)
        self.installed_dirs = tuple(path for path in import_dirs if not self.overlaps_project(path))
        self.channel = channel
        self.pid = os.getpid()
        self.seen: set[str] = set()

    def overlaps_project(self, directory: str) -> bool:
        """Returns whether a directory on the import path contains the project or is a part of it.

        An editable install adds such directories, and the files in them still count as inputs.
        """
        python_dirs = tuple(os.path.join(prefix, "") for prefix in (sys.prefix, sys.base_prefix))
        is_inside = directory.startswith(self.project_dir) and not directory.startswith(python_dirs)
        return is_inside or self.project_dir.startswith(directory)

    def audit_hook(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Reports a file that is about to be opened, and waits until mist has recorded it."""
        if event != "open" or isinstance(arguments[0], int) or os.getpid() != self.pid:
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        directory, name = os.path.split(path)
        if os.path.basename(directory) == "__pycache__":
            path = os.path.join(os.path.dirname(directory), name.split(".")[0] + ".py")
        if path in self.seen or path.startswith(self.installed_dirs):
            return
        self.seen.add(path)
        is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if not is_written and (path.endswith(".py") or path.startswith(self.project_dir)):
            self.channel.send("input", path.encode(errors="replace"))
            self.channel.replies.acquire()


class While:
    """The value of the variable `loop` inside `%while` and `%do`."""

    __slots__ = ("i", "loop")

    def __init__(self, outer: While | None) -> None:
        self.loop = outer
        self.i = -1

    @property
    def first(self) -> bool:
        return self.i == 0


class For(While):
    """The value of the variable `loop` inside `%for`. It reads ahead only if `last` is used."""

    __slots__ = ("_ahead", "_enumerated", "_items")

    def __init__(self, outer: While | None, items: Iterable[object]) -> None:
        self.loop = outer
        self.i = -1
        self._ahead: list[object] = []
        self._items = items if type(items) in (list, tuple, range, str) else iter(items)
        self._enumerated = enumerate(self._iterate() if hasattr(self._items, "__next__") else items)

    def _iterate(self) -> Iterator[object]:
        """Yields the items of the loop, including any item that `last` has read ahead."""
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
    """The text that a template or function wrote in a traced run.

    Each of its pieces is a length in bytes, followed by the script lines that wrote those bytes.
    """

    pieces: list[tuple[int, ...]]


class TracedBuffer:
    """An output buffer that records which script line wrote each piece of text."""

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
    """Raised when the output exceeds its size limit.

    It does not derive from `Exception`, so that a template does not catch it by accident.
    """


def raise_overflow() -> NoReturn:
    raise Overflow


def raise_no_prior(*_arguments: object, **_named: object) -> NoReturn:
    raise NameError("there is no earlier definition for prior() to call")


def nested_code_objects(code: CodeType) -> list[CodeType]:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)]


def narrow(value: Any, path: list[str | int]) -> Any:  # noqa: ANN401 - any JSON value
    """Returns `value` with each list along `path` replaced by the item that `path` selects."""
    if not path:
        return value
    segment, *rest = path
    inner = narrow(value[segment], rest)
    return inner if isinstance(segment, int) else {**value, segment: inner}


class TemplateRunner:
    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        # Maps each line number of the code that runs to the line number in mist's script. The two
        # differ once `with_globals_as_defaults` has inserted lines.
        self.line_map = list(range(request["script"].count("\n") + 2))

    def compile(self) -> CodeType:
        # Each `%%` suite is first compiled alone, so that it cannot continue a generated statement.
        for first_line, suite in self.request["suites"]:
            try:
                compile(suite, SCRIPT_FILENAME, "exec", dont_inherit=True)
            except SyntaxError as error:
                error.lineno = first_line + min(error.lineno or 1, suite.count("\n")) - 1
                raise
        code = compile(self.request["script"], SCRIPT_FILENAME, "exec", dont_inherit=True)
        definers = [inner for inner in nested_code_objects(code) if inner.co_name == "_mist_define"]
        functions = [nested_code_objects(definer)[-1] for definer in definers]
        return self.with_globals_as_defaults(functions) if functions else code

    def with_globals_as_defaults(self, functions: list[CodeType]) -> CodeType:
        """Recompiles the script so that each local variable starts as the global of the same name.

        In VeerTL, unlike in Python, a function can read a global before it assigns to that name.
        """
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
                    self.line_map.insert(start + 1, start)
        return compile("\n".join(lines), SCRIPT_FILENAME, "exec", dont_inherit=True)

    def globals_per_output(self) -> Iterator[dict[str, Any]]:
        if "each" not in self.request:
            yield self.request["data"]
            return
        for path in self.request["each"]:
            yield narrow(self.request["data"], path)

    def render(self, code: CodeType, names: dict[str, Any]) -> str:
        limit = self.request["bytes"]
        buffer = TracedBuffer if self.request["traced"] else io.StringIO
        output = buffer()

        def checked_text(written: io.StringIO | TracedBuffer) -> str:
            return raise_overflow() if written.tell() > limit else written.getvalue()

        names.setdefault("loop", None)
        names.update(
            _mist_For=For,
            _mist_While=While,
            _mist_buffer=buffer,
            _mist_limit=limit,
            _mist_no_prior=raise_no_prior,
            _mist_out=output,
            _mist_overflow=raise_overflow,
            _mist_scope=lambda name: names if name in names else vars(builtins),
            _mist_text=checked_text,
            _mist_write=output.write,
        )
        exec(code, names)
        return checked_text(output)

    def format_error(self, error: BaseException) -> str:
        """Returns the error's script lines, innermost first, and its message on the next line."""
        lines, raised_at = [], ""
        traceback = error.__traceback__
        while traceback:
            code = traceback.tb_frame.f_code
            if code.co_filename == SCRIPT_FILENAME:
                lines.append(traceback.tb_lineno)
                raised_at = ""
            elif not code.co_filename.startswith("<"):
                raised_at = f"\nraised at {display_path(code.co_filename)}:{traceback.tb_lineno}"
            traceback = traceback.tb_next
        message = str(error)
        if isinstance(error, SyntaxError) and error.filename == SCRIPT_FILENAME:
            # Line numbers in a message refer to the generated script, so they are removed.
            message = error.msg.split(" (detected at")[0].split(" on line ")[0]
            lines.append(error.lineno or 1)
        elif isinstance(error, SystemExit):
            message = f"the template called sys.exit({error.code!r})"
        origins = (
            self.line_map[min(line or 0, len(self.line_map) - 1)] for line in reversed(lines)
        )
        return f"{' '.join(map(str, origins))}\n{type(error).__name__}: {message}{raised_at}"


def display_path(path: str) -> str:
    """Returns `path` relative to the working directory, if it is inside that directory."""
    here = os.path.join(os.getcwd(), "")
    return path[len(here) :].replace(os.sep, "/") if path.startswith(here) else path


def decode_request(line: bytes) -> Any:  # noqa: ANN401 - any JSON value
    """Parses the request. A table that occurs several times is sent once, and then by its id."""
    tables: dict[int, dict[str, Any]] = {}

    def resolve(table: dict[str, Any]) -> dict[str, Any]:
        table_id = table.pop("\0shared", None)
        return table if table_id is None else tables.setdefault(table_id, table)

    return json.loads(line, object_hook=resolve if b'"\\u0000shared"' in line else None)


def main() -> None:
    channel = MistChannel()
    sys.setrecursionlimit(100_000)
    request = decode_request(channel.input.readline())
    threading.Thread(target=channel.listen, daemon=True).start()
    if sys.platform != "win32":
        # The alarm ends this process if mist was killed during a long call into C code, which
        # keeps the listener thread from running.
        signal.alarm(request["seconds"] + 2)
    sys.addaudithook(InputTracker(channel).audit_hook)
    if request["library"]:
        sys.path.insert(0, request["library"])
    runner = TemplateRunner(request)
    try:
        sys.setrecursionlimit(min(max(request["depth"], 1000) + SPARE_FRAMES, 2**30))
        code = runner.compile()
        for names in runner.globals_per_output():
            text = runner.render(code, names)
            if isinstance(text, TracedText):
                pieces = "\n".join(" ".join(map(str, piece)) for piece in text.pieces)
                channel.send("pieces", pieces.encode())
            channel.send("output", text.encode())
        kind, report = "done", ""
    except BaseException as error:
        kinds: dict[type, str] = {Overflow: "overflow", RecursionError: "recursion"}
        kind, report = kinds.get(type(error), "error"), runner.format_error(error)
    sys.stderr.flush()
    channel.send(kind, report.encode(errors="backslashreplace"))
    threading.Event().wait()


main()
