"""`upstairs import`."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from venue.files.grids import MAX_BYTES
from venue.files.progress import Progress
from venue.instruments.rules import Kind
from venue.launcher import LaunchError, read_file
from venue.members.rules import MemberKind, Scope
from venue.money import Side
from venue.refusals import Refused

if TYPE_CHECKING:
    from venue.files.report import Report
    from venue.members.models import User

# What each verb does, the function that does it, and what its rows may leave unsaid.
VERBS = {
    "instruments": ("add and update instruments", "venue.instruments.importing", "kind", Kind),
    "members": ("add and update members and their users", "venue.members.importing", "kind", MemberKind),
    "indications": ("enter and update a trader's indications", "trading.indications.importing", "side", Side),
}
READING = ("kind", "side", "dry_run", "decimal_mark", "date_order", "header_line", "sheet")
QUIET_ROWS = 2_000  # Fewer take no time worth reporting.


def add_command(commands: Any, data: ArgumentParser) -> None:
    """`run` is called once Django is set up, and so imports what needs models only then."""
    command = commands.add_parser("import", help="load instruments, members or indications from a file")
    verbs = command.add_subparsers(required=True, dest="verb")
    for name, (about, _, unsaid, names) in VERBS.items():
        verb = verbs.add_parser(name, parents=[data], help=about, description=f"{about} from a file")
        verb.set_defaults(run=load)
        add = verb.add_argument
        add("file", type=Path, help="CSV, TSV or xlsx; or - to paste or pipe it")
        if name == "indications":
            add("--trader", required=True, metavar="USER", help="whose they are")
        add(f"--{unsaid}", choices=[*map(str, names)], help="for rows that do not say")
        add("--dry-run", action="store_true", help="show the rows as they are understood; change nothing")
        add("--rows", type=_count, default=20, metavar="N", help="how many a dry run shows (default: 20)")
        add(
            "--column",
            type=_column,
            action="append",
            default=[],
            metavar="FIELD=COLUMN",
            help="the column that holds a field: its header, its number from 1, or none (repeatable)",
        )
        add("--header-line", type=_count, metavar="N", help="the header's line, or 0 if there is none")
        add("--sheet", metavar="NAME", help="the workbook's sheet to read")
        add("--decimal-mark", choices=["point", "comma"], help="if the file leaves it in doubt")
        add("--date-order", choices=["month_first", "day_first"], help="likewise")


def load(options: Namespace) -> None:
    from django.utils.module_loading import import_string

    importer = import_string(f"{VERBS[options.verb][1]}.import_{options.verb}")
    given = {name: getattr(options, name) for name in READING if name in options} | dict(options.column)
    user = None
    if "trader" in options:
        user, given["by_operator"] = _trader(options.trader), True
    content = sys.stdin.buffer.read(MAX_BYTES + 1) if str(options.file) == "-" else read_file(options.file)
    try:
        with _Meter() as meter:
            report = importer(user, content, progress=Progress(meter.show), **given)
    except Refused as refusal:
        raise LaunchError("\n".join(_explained(refusal))) from refusal
    for line in _reported(report, options.rows):
        print(line.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError("give a whole number, from 0")
    return int(text)


def _column(text: str) -> tuple[str, str]:
    field, _, column = (part.strip() for part in text.partition("="))
    if not (field and column):
        raise ArgumentTypeError("give a field and its column, such as symbol=Code or symbol=2")
    return f"{field.lower().replace('-', '_').replace(' ', '_')}_column", column


def _trader(name: str) -> "User":
    from venue.members.models import User

    user = User.objects.filter(username=name, is_active=True).first()
    if user is None or Scope.TRADE not in user.scopes:
        raise LaunchError(f"No active trader is named {name!r}.")
    return user


class _Meter:
    """On standard error: one line that changes on a terminal, and in a log a line for each stage."""

    def __init__(self) -> None:
        self.live, self.stage = sys.stderr.isatty(), ""

    def __enter__(self) -> "_Meter":
        return self

    def __exit__(self, *_: object) -> None:
        if self.live and self.stage:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def show(self, stage: str, done: int, total: int) -> None:
        if max(done, total) < QUIET_ROWS or not (self.live or (total and stage != self.stage)):
            return
        self.stage = stage
        if self.live:
            of = f" of {total:,}" if total else ""
            print(f"\r\x1b[K{stage.capitalize()}: {done:,}{of}", end="", file=sys.stderr, flush=True)
        else:
            print(f"{stage.capitalize()} {total:,}...", file=sys.stderr, flush=True)


def _explained(refusal: Refused) -> Iterator[str]:
    field, layout = refusal.field or "", refusal.as_dict().get("layout")
    option = f" (--{field.replace('_', '-')})" if field else ""
    if field.endswith("_column"):
        option = f" (--column {field.removesuffix('_column')}=COLUMN)"
    yield f"{refusal.detail}{option} Nothing was changed."
    if layout and (field.endswith("_column") or "which column" in refusal.detail):
        rows = [
            [each["number"], each["header"], each["field"], each["examples"]] for each in layout["columns"]
        ]
        yield from ("", *_aligned([["column", "header", "read as", "first rows"], *rows]), "")
        yield f"Give --column FIELD=COLUMN, where FIELD is one of: {', '.join(layout['labels'])}."


def _reported(report: "Report", most: int) -> Iterator[str]:
    if report.dry_run:
        read = ", ".join(f"{_cell(header)} as {name}" for name, header in report.columns.items())
        yield f"Read: {read}." + (f" Not read: {_cell(report.ignored)}." if report.ignored else "")
        rows = report.as_dict(most)["rows"]
        names = dict.fromkeys(
            name for row in rows for name, value in row["values"].items() if value is not None
        )
        names |= dict.fromkeys(name for row in rows for name in row["was"])
        table = [[row["line"], row["outcome"], *(_change(row, name) for name in names)] for row in rows]
        if table:
            yield from ("", *_aligned([["line", "outcome", *names], *table]))
            yield (
                f"... and {len(report.rows) - len(rows):,} more (--rows).\n"
                if report.rows[len(rows) :]
                else ""
            )
    for what, lines in (("skipped", report.skipped), ("warning", report.warnings)):
        for line, reason in sorted(lines):
            yield f"line {line}: {what}: {reason}"
    yield (
        f"{'Dry run: ' if report.dry_run else ''}{report.created} created, {report.updated} updated,"
        f" {report.unchanged} unchanged, {len(report.skipped)} skipped."
    )


def _change(row: dict[str, Any], name: str) -> str:
    now = _cell(row["values"].get(name))
    return f"{now or 'none'} (was {_cell(row['was'][name]) or 'none'})" if name in row["was"] else now


def _cell(value: object) -> str:
    """A file's text must not drive the terminal."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case list():
            return " | ".join(map(_cell, value))
    return "".join(char if char.isprintable() else "?" for char in str(value))


def _aligned(rows: list[list[Any]]) -> Iterator[str]:
    texts = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
