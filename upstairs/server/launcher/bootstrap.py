"""Brings a database to the point where the venue's processes can start."""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.transaction import atomic

from upstairs.demo import cast as demo
from upstairs.demo.sandbox import cast as sandbox
from upstairs.demo.seeding import seed
from upstairs.server.launcher import LaunchError
from upstairs.server.launcher.folder import DataFolder
from venue.calendars.rules import latest_trading_morning
from venue.core import clock, storage
from venue.core.models import Clock
from venue.core.runner import run
from venue.members.models import User
from venue.members.rules import Role
from venue.protections import Protections


def prepare(
    folder: DataFolder,
    mode: str,
    *,
    at: datetime | None,
    real_time: bool | None,
    say: Callable[[str], None],
    strict: bool = False,
) -> None:
    if Clock._meta.db_table in connection.introspection.table_names():
        _check_mode(mode)
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        call_command("migrate", verbosity=0)

    if not Clock.objects.exists():
        morning = latest_trading_morning(storage.real_time())
        start = {
            "serve": None,
            "sandbox": at or morning,
            "demo": morning - timedelta(weeks=demo.WEEKS_OF_HISTORY),
        }
        with atomic():  # Or a crash between the two would leave a new real venue unprotected.
            Clock.objects.create(pk=1, mode=mode, stopped_at=start[mode])
            if mode == "serve":
                _protect()
    elif at and at != clock.now():
        say("This sandbox has its own clock already, so --at is not used.")
    now, running = storage.read_clock()
    should_run = True if mode == "demo" else real_time
    if should_run not in (None, running):
        clock.set_to(now, running=not running)

    if (strict or mode == "demo") and Protections.current().off:
        _protect()

    if mode != "serve":
        cast = sandbox.CAST if mode == "sandbox" else demo.CAST
        folder.write("keys.json", seed(cast, folder.read("keys.json") or {}))


def _protect() -> None:
    """G13: turn every protective setting on."""
    run("protections.change", None, [], lambda tx: tx.save(Protections.all_on()))


def anybody_can_administer() -> bool:
    return User.objects.filter(role=Role.COMPLIANCE, is_active=True).exists()


def _check_mode(mode: str) -> None:
    """A real venue's database must never gain a cast, or a clock that can be moved."""
    if other := Clock.objects.exclude(mode=mode).first():
        raise LaunchError(
            f"That database was made by `upstairs {other.mode}`, so `upstairs {mode}` cannot use it."
        )
