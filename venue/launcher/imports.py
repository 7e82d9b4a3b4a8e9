"""`upstairs import`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from venue.instruments.rules import Kind
from venue.launcher import LaunchError, read_file
from venue.refusals import Refused


def add_command(commands: Any, data: ArgumentParser) -> None:
    """`run` is called once Django is set up, and so imports what needs models only then."""
    about = "add and update instruments from a file"
    verbs = commands.add_parser("import", help=about).add_subparsers(required=True, dest="verb")
    instruments = verbs.add_parser("instruments", parents=[data], help=about, description=about)
    instruments.set_defaults(run=import_instruments)
    instruments.add_argument("file", type=Path, help="CSV, TSV or xlsx")
    instruments.add_argument("--kind", choices=[*map(str, Kind)], help="for rows that do not say")
    instruments.add_argument(
        "--decimal-mark", choices=["point", "comma"], help="if the file leaves it in doubt"
    )
    instruments.add_argument("--date-order", choices=["month_first", "day_first"], help="likewise")
    instruments.add_argument(
        "--dry-run", action="store_true", help="report what would change, and change nothing"
    )


def import_instruments(options: Namespace) -> None:
    from venue.instruments import importing

    content = read_file(options.file)
    given = {name: getattr(options, name) for name in ("kind", "dry_run", "decimal_mark", "date_order")}
    try:
        report = importing.import_instruments(None, content, **given)
    except Refused as refusal:
        option = f" (--{refusal.field.replace('_', '-')})" if refusal.field else ""
        raise LaunchError(f"{refusal.detail}{option} Nothing was changed.") from refusal
    for what, lines in (("skipped", report.skipped), ("warning", report.warnings)):
        for line, reason in sorted(lines):
            print(f"line {line}: {what}: {reason}")
    print(
        f"{'Dry run: ' if report.dry_run else ''}{report.created} created, {report.updated} updated,"
        f" {report.unchanged} unchanged, {len(report.skipped)} skipped."
    )
