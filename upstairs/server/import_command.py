"""`upstairs import`."""

import sys
from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from django.utils.module_loading import import_string
from django.utils.timezone import localtime

from upstairs.server.launcher import LaunchError, read_file
from upstairs.server.launcher.folder import DataFolder
from upstairs.server.launcher.launch import connect_to_venue
from upstairs.server.options import FILE, Decorator, data_option
from venue.files.grids import MAX_BYTES
from venue.files.progress import Progress
from venue.instruments.rules import Kind
from venue.listings.rules import ActionKind
from venue.members.rules import MemberKind, Scope
from venue.money import Side
from venue.refusals import Refused

if TYPE_CHECKING:
    from venue.files.report import Report
    from venue.members.models import User

IN_DOUBT = "For a file that leaves it in doubt."
QUIET_ROWS = 2_000  # Fewer take no time worth reporting.


@click.group("import")
def import_group() -> None:
    """Load reference data or indications from a file."""


def _column(text: str) -> tuple[str, str]:
    field, _, column = (part.strip() for part in text.partition("="))
    if not (field and column):
        raise click.BadParameter("give a field and its column, such as symbol=Code or symbol=2")
    return f"{field.lower().replace('-', '_').replace(' ', '_')}_column", column


def file_command(command: Callable[..., None]) -> click.Command:
    """A subcommand of `import`, with the options that reading any file takes."""
    count, option = click.IntRange(0), click.option
    options = [
        click.argument("file", type=FILE),
        data_option(),
        option("--dry-run", is_flag=True, help="Show the rows as they are understood, and change nothing."),
        option("--rows", type=count, default=20, show_default=True, help="How many a dry run shows."),
        option(
            "--column",
            type=_column,
            multiple=True,
            metavar="FIELD=COLUMN",
            help="The column that holds a field: its header, its number from 1, or none. Repeatable.",
        ),
        option("--header-line", type=count, metavar="N", help="The header's line, or 0 if there is none."),
        option("--sheet", metavar="NAME", help="The workbook's sheet to read."),
        option("--decimal-mark", type=click.Choice(["point", "comma"]), help=IN_DOUBT),
        option("--date-order", type=click.Choice(["month_first", "day_first"]), help=IN_DOUBT),
    ]
    for each in reversed(options):
        command = each(command)
    return import_group.command(epilog="FILE is CSV, TSV or Excel; or - to paste or pipe it.")(command)


def _default_for_rows(name: str, names: type[StrEnum]) -> Decorator:
    return click.option(name, type=click.Choice([*map(str, names)]), help="For rows that do not say.")


_currency = click.option("--currency", metavar="CODE", help="For rows that do not say.")
_confirm = click.option("--confirm", metavar="LINES", help="The held rows to take, such as 3,7; or all.")


@file_command
@_default_for_rows("--kind", Kind)
@_currency
@_confirm
def instruments(**given: Any) -> None:
    """Add and update instruments."""
    import_file("venue.listings.importing.import_instruments", **given)


@file_command
@_default_for_rows("--kind", MemberKind)
def members(**given: Any) -> None:
    """Add and update members and their users."""
    import_file("venue.membership.importing.import_members", **given)


@file_command
@click.option("--trader", required=True, metavar="USER", help="Whose they are.")
@_default_for_rows("--side", Side)
@_currency
@_confirm
def indications(**given: Any) -> None:
    """Enter and update a trader's indications."""
    import_file("trading.indication_entry.importing.import_indications", by_operator=True, **given)


@file_command
@_default_for_rows("--kind", ActionKind)
def corporate_actions(**given: Any) -> None:
    """Announce splits, cash dividends, ticker changes and delistings."""
    import_file("venue.corporate_actions.importing.import_corporate_actions", **given)


@import_group.command()
@data_option()
@click.option("--dry-run", is_flag=True, help="Say what would be undone, and change nothing.")
def undo(folder: DataFolder, dry_run: bool) -> None:
    """Take back the last import of instruments."""
    with connect_to_venue(folder):
        run_undo(dry_run=dry_run)


def run_undo(*, dry_run: bool) -> None:
    from venue.listings.undo import undo_import

    try:
        done = undo_import(None, dry_run=dry_run)
    except Refused as refusal:
        raise LaunchError(refusal.detail) from refusal
    for each in done["kept"]:
        print(f"line {each['line']}: {each['reason']}")
    print(
        f"{'Dry run: ' if dry_run else ''}{done['removed']} removed, {done['restored']} restored,"
        f" of the import at {localtime(done['imported_at']):%Y-%m-%d %H:%M %Z}."
    )


def import_file(importer: str, folder: DataFolder, **given: Any) -> None:
    with connect_to_venue(folder):
        run_importer(importer, **given)


def run_importer(
    importer: str,
    file: Path,
    rows: int,
    column: Iterable[tuple[str, str]],
    trader: str | None = None,
    **reading: Any,
) -> None:
    """The importer is named, and not imported above, since it needs Django to be set up."""
    load, user = import_string(importer), _trader(trader) if trader is not None else None
    content = sys.stdin.buffer.read(MAX_BYTES + 1) if str(file) == "-" else read_file(file)
    try:
        with _ProgressLine() as progress_line:
            report = load(user, content, progress=Progress(progress_line.show), **reading, **dict(column))
    except Refused as refusal:
        raise LaunchError("\n".join(_explained(refusal))) from refusal
    for line in _reported(report, rows):
        print(line.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))


def _trader(name: str) -> "User":
    from venue.members.models import User

    user = User.objects.filter(username=name, is_active=True).first()
    if user is None or Scope.TRADE not in user.scopes:
        raise LaunchError(f"No active trader is named {name!r}.")
    return user


class _ProgressLine:
    """On standard error: one line that changes on a terminal, and in a log a line for each stage."""

    def __init__(self) -> None:
        self.live, self.stage = sys.stderr.isatty(), ""

    def __enter__(self) -> "_ProgressLine":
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
    yield from _surprises(report)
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
    yield from (f"note: {note}" for note in report.notes)
    yield (
        f"{'Dry run: ' if report.dry_run else ''}{report.created} created, {report.updated} updated,"
        f" {report.unchanged} unchanged, {len(report.skipped)} skipped."
    )


def _surprises(report: "Report") -> Iterator[str]:
    surprises = report.as_dict(0)["surprises"]
    table = [
        [each["line"], each["symbol"], each["outcome"], name, each["was"][name], value]
        for each in surprises
        for name, value in each["values"].items()
    ]
    if table:
        yield from (
            "Look at these first:",
            *_aligned([["line", "symbol", "outcome", "field", "old", "new"], *table]),
        )
    if held := [str(each["line"]) for each in surprises if each["outcome"] == "held"]:
        yield f"To take the held rows, give --confirm {','.join(held) if len(held) <= 20 else 'all'}."
    if surprises:
        yield ""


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
