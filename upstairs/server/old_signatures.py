"""Released functions whose successors take other arguments. Only the alias table leads here."""

from argparse import REMAINDER, ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from importlib import import_module
from inspect import signature
from typing import Any, TypeVar

from django.apps import AppConfig
from django.utils.module_loading import import_string
from more_itertools import sliced

from venue.instruments.rules import Kind
from venue.members.rules import MemberKind
from venue.money import Side

T = TypeVar("T")

VENUES = {name: f"run `upstairs {name}`" for name in ("serve", "demo", "sandbox")}
VERBS = {
    "instruments": ("add and update instruments", "venue.listings.importing", "kind", Kind),
    "members": ("add and update members", "venue.membership.importing", "kind", MemberKind),
    "indications": ("enter and update indications", "trading.indication_entry.importing", "side", Side),
}
READING = ("kind", "side", "dry_run", "decimal_mark", "date_order", "header_line", "sheet")


def in_slices(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return list(sliced(items, size))


class PackageConfig(AppConfig):
    """An app that imports its `handlers` modules when Django starts."""

    handlers: tuple[str, ...] = ()

    def ready(self) -> None:
        for module in self.handlers:
            import_module(module)


def _taking_a_namespace(name: str) -> Callable[..., Any]:
    def call(options: Namespace, **more: Any) -> Any:
        function = import_string(f"upstairs.server.{name}")
        wanted = signature(function).parameters
        return function(**{key: value for key, value in vars(options).items() if key in wanted} | more)

    return call


add_user = _taking_a_namespace("admin_commands.add_user")
issue_key = _taking_a_namespace("admin_commands.issue_key")
unlock_user = _taking_a_namespace("admin_commands.unlock_user")
verify = _taking_a_namespace("admin_commands.verify_journal")
django = _taking_a_namespace("admin_commands.run_django")
become = _taking_a_namespace("launcher.roles.exec_role")


def plan_of(options: Namespace) -> Any:
    return _taking_a_namespace("launcher.launch.Plan")(options, mode=options.command)


def load(options: Namespace) -> None:
    reading = {name: getattr(options, name) for name in READING if name in options}
    reading |= {"by_operator": True} if "trader" in options else {}
    importer = f"{VERBS[options.verb][1]}.import_{options.verb}"
    _taking_a_namespace("import_command.run_importer")(options, importer=importer, **reading)


def add_command(commands: Any, data: ArgumentParser) -> None:
    """Gives an argparse program an `import` subcommand, which hands its arguments to ours."""
    command = commands.add_parser("import", parents=[data])
    command.add_argument("arguments", nargs=REMAINDER)
    group = import_string("upstairs.server.import_command.import_group")
    command.set_defaults(run=lambda options: group(options.arguments))
