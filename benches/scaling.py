"""Measures how time and memory grow with ten times the data, for every language and format."""

import shutil
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import BINARY, Cost, best, check_target, median_ratio, run, write_files

ROUNDS = 7
# For each format: the file's name, its prefix, the text of record N, and its suffix.
FORMATS = {
    "toml": ("d.toml", "", '[[enum]]\nname = "EN"\nhelp = "about N"\n', ""),
    "json": (
        "d.json",
        '{"enum": [',
        '{"name": "EN", "help": "about N"},',
        '{"name":"z","help":""}]}',
    ),
    "yaml": ("d.yaml", "enum:\n", "- name: EN\n  help: about N\n", ""),
    "csv": ("enum.csv", "name,help\n", "EN,about N\n", ""),
    "jsonc": ("enum.jsonc", "[", '{"name": "EN", "help": "about N"}, // note\n', "]"),
    "jsonl": ("enum.jsonl", "", '{"name": "EN", "help": "about N"}\n', ""),
    "values": ("d.values", "", "enum.name = EN\nenum.help = about N\n", ""),
    "blocks": ("d.data", "", "[group]\nenum.name = EN\nenum.help = about N\n", ""),
    "rust": ("d.rs", "", "/// about N\npub enum EN { A }\n", ""),
    "cpp": ("d.h", "", "/// about N\nenum EN { A };\n", ""),
}
# For each format that needs keys in its `data` entry: a tuple as in FORMATS, those keys, and a
# template that prints from every record.
FORMATS_WITH_KEYS = {
    "csv with keys": (
        ("d.txt", "", "EN ; N # about\n", ""),
        "delimiter = ';', columns = ['name', 'n'], numbers = 'n', trim = true, "
        "comment = '#', trailing-comments = true",
        "<$enum.n : join()$>",
    ),
    "lines": (("d.txt", "", "EN\n", ""), "format = 'lines'", "<$enum : join()$>"),
    "outline": (
        ("d.ids", "", "EN\n\tabout N\n", ""),
        "format = 'outline'",
        "<$enum.children.text : join()$>",
    ),
    "mixed": (
        ("d.xml", "<d>", "<e>const <t>EN</t>* p</e>", "</d>"),
        "mixed = true",
        "<$enum.e.t.text : join()$>",
    ),
    "text": (("d.txt", "", "about N\n", ""), "format = 'text'", "<$enum$>"),
    "yaml-stream": (
        ("d.yaml", "", "---\nname: [\nEN\n]\n", ""),
        "format = 'yaml-stream'",
        "<$enum.name : join()$>",
    ),
    "xml": (
        ("d.xml", "<d>", '<e name="EN"><help>about N</help></e>', "</d>"),
        "format = 'xml'",
        "<$enum.e.help.text : join()$>",
    ),
}
ROW = "<$enum.name : snake$>: <$enum.help$> of <$all$>\n"
MIST_TEMPLATES = {"g/g.tpl": "<$row : join()$>", "g/row.tpl": ROW, "g/all.tpl": "<$enum : count$>"}
NESTED_TEMPLATES = "".join(
    f't{n}(x) ::= <<\n <[x]:t{n + 1}(); separator=",">\n>>\n' for n in range(50)
)
LANGUAGES = {
    "mist, each": {**MIST_TEMPLATES, "g/g.tpl": "<$row : each(enum) : join()$>"},
    "stringtemplate": {
        "g/g.st": '$enum:{e | $e.name; format="snake"$: $e.help$}; separator="\\n"$',
    },
    "stringtemplate, 50 deep": {
        "g.stg": f'group g;\ng(enum) ::= "<t0({{<enum:{{e|<e.name>}}; separator=\\"\\n\\">}})>"\n'
        f'{NESTED_TEMPLATES}t50(x) ::= "<x>"',
    },
    "mtemplate": {"g/g.m": "{{for e in enum}}{{e.value.name|snake}}: {{e.value.help}}\n{{endfor}}"},
    "cpp2any": {"g/g.c2a": "{{{ ENUM\n${NAME|snake}: $HELP\n}}}\n"},
    "veer": {"g/g.vtl": '%for e in enum\n%{e["name"]}: %{e["help"]}\n%end\n'},
    "jinja": {"g/g.j2": "{% for e in enum %}{{ e.name | snake }}: {{ e.help }}\n{% endfor %}"},
    "jinja, sort and join": {
        "g/g.j2": "{% set named = enum | index_by('name') %}"
        "{% for e in enum | sort(attribute='help') %}{{ named[e.name].help }}\n{% endfor %}",
    },
}
LET_KEYS = """output = 'o'
let."enum.name" = "name | lower"
let.enum = "enum | groupby('help') | map(attribute='list') | flatten"
"""
SCHEMA_DATA = ("enum.csv", "name,help,code,alias\n", "EN,about N,N,EN\n", "")
SCHEMA_KEYS = """output = 'o'
schema.enum.key = "name"
schema.enum.fields.name = { type = "string", pattern = "E[0-9]+" }
schema.enum.fields.help = { type = "[string]", separator = " " }
schema.enum.fields.code = { type = "u32", unique = true }
schema.enum.fields.alias = { references = "enum.name" }
schema.enum.checks = ["code >= 0"]
"""
PER_ITEM_TEMPLATES = {
    "mist": {"g/g.tpl": "<$enum.help$>"},
    "stringtemplate": {"g/g.st": "$enum.help$"},
    "mtemplate": {"g/g.m": "{{enum.help}}"},
    "cpp2any": {"g/g.c2a": "{{{ ENUM $HELP}}}"},
    "veer": {"g/g.vtl": '%{enum["help"]}'},
}


@dataclass(frozen=True)
class Case:
    """A project with template files and one data file, whose number of records can vary."""

    name: str
    templates: dict[str, str]
    data: tuple[str, str, str, str] = FORMATS["json"]
    records: int = 20_000
    output: str = "output = 'o'"

    def prepare(self, directory: Path, records: int) -> Callable[[], Cost]:
        data, first, record, last = self.data
        text = first + "".join(record.replace("N", str(n)) for n in range(records)) + last
        source = next(iter(self.templates)).split("/")[0]
        manifest = f"[groups.g]\ntemplates = '{source}'\ndata = ['{data}']\n{self.output}"
        write_files(directory, {**self.templates, data: text, "mist.toml": manifest})

        def generate() -> Cost:
            shutil.rmtree(directory / "generated", ignore_errors=True)
            return run([BINARY, "generate", "--quiet"], directory)

        return generate


def inline_project(directory: Path, entry: str, template: str) -> Callable[[], Cost]:
    """Writes a manifest with one inline template, and returns a function that generates it."""
    manifest = (
        f"[groups.g]\ninline.g = '{template}'\noutput = 'o'\ndata = {{ as = 'enum', {entry} }}"
    )
    write_files(directory, {"mist.toml": manifest})
    return lambda: run([BINARY, "generate", "--quiet"], directory)


@dataclass(frozen=True)
class EntryCase:
    """A case whose format needs keys in its `data` entry, or is not a single text file."""

    name: str
    records: int = 20_000

    def prepare(self, directory: Path, records: int) -> Callable[[], Cost]:
        if self.name == "files":
            write_files(directory, {f"d/{n}.txt": f"about {n}" for n in range(records)})
            entry = "path = 'd/*', format = 'files', content = 'text'"
            return inline_project(directory, entry, "<$enum.content : join()$>")
        if self.name == "sheet":
            write_workbook(directory / "d.ods", records)
            return inline_project(directory, "path = 'd.ods'", "<$enum.name : join()$>")
        (data, first, record, last), keys, template = FORMATS_WITH_KEYS[self.name]
        text = first + "".join(record.replace("N", str(n)) for n in range(records)) + last
        write_files(directory, {data: text})
        return inline_project(directory, f"path = '{data}', {keys}", template)


def write_workbook(path: Path, records: int) -> None:
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    names = ["name", *(f"row {n}" for n in range(records))]
    rows = "".join(f"<table:table-row>{cell.format(name)}</table:table-row>" for name in names)
    path.parent.mkdir(parents=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')


def xml_memory(directory: Path) -> bool:
    field = "<field><name>F{0}</name><bitOffset>{0}</bitOffset><bitWidth>1</bitWidth></field>"
    fields = "".join(field.format(bit) for bit in range(8))
    register = f"<register><name>R</name><size>32</size><fields>{fields}</fields></register>"
    write_files(directory, {"d.svd": f"<d>{register * (10_000_000 // len(register))}</d>"})
    cost = inline_project(directory, "path = 'd.svd'", "<$enum.register : count$>")()
    return check_target("MiB for 10 MB of XML", cost.mebibytes, 400)


def cases() -> list[Case | EntryCase]:
    blocks = {"g/document/document.tpl": "<$block : join()$>", "g/block/block.tpl": "<$enum.name$>"}
    flat = {**MIST_TEMPLATES, "g/all.tpl": "<$enum.name : count$>"}
    many = "each = 'enum'\noutput = '<$enum.name$>'"
    return [
        *(Case(name, blocks if name == "blocks" else flat, FORMATS[name]) for name in FORMATS),
        *(Case(name, templates) for name, templates in LANGUAGES.items()),
        *(EntryCase(name) for name in [*FORMATS_WITH_KEYS, "sheet"]),
        EntryCase("files", records=1000),
        Case("let", flat, output=LET_KEYS),
        Case("schema", flat, SCHEMA_DATA, output=SCHEMA_KEYS),
        Case(
            "jinja, files",
            {"g/g.j2": "{{ enum.help }}"},
            records=1000,
            output="each = 'enum'\noutput = '{{ enum.name }}'",
        ),
        *(
            Case(f"{name}, files", templates, records=1000, output=many)
            for name, templates in PER_ITEM_TEMPLATES.items()
        ),
    ]


def benchmark(directory: Path) -> bool:
    times, memories = [], []
    for number, case in enumerate(cases()):
        sizes = [case.prepare(directory / f"{number}-{n}", n * case.records) for n in (1, 10)]
        rounds = [[generate() for generate in sizes] for _ in range(ROUNDS)]
        small, large = (best([costs[size] for costs in rounds]) for size in (0, 1))
        # Compare adjacent runs, not the best ones: a short run more easily escapes all noise.
        times.append(median_ratio((ten, one) for one, ten in rounds))
        memories.append(large.mebibytes / small.mebibytes)
        print(
            f"{case.name:25}{10 * case.records:8,} records {large.seconds:6.2f} s "
            f"{large.mebibytes:5.0f} MiB   time x{times[-1]:<5.1f} memory x{memories[-1]:.1f}"
        )
    return all(
        [
            check_target("worst time", max(times), 12),
            check_target("worst memory", max(memories), 12),
        ]
    )
