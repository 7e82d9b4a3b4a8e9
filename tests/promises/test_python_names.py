"""A released Python name keeps working after it moves, and our own code uses only the new one."""

import ast
import json
import os
import subprocess
import sys
from argparse import Namespace
from importlib import import_module

import pytest

from tests.promises.names import PACKAGES
from tests.promises.store import RELEASES
from tests.test_wiring import ROOT, SOURCES
from venue.aliases.table import ATTRIBUTES, MODULES, NAMES

FIND_THE_MISSING = """
import django, json, operator, sys
from importlib import import_module
django.setup()
for module, names in json.load(open(sys.argv[1])).items():
    loaded = import_module(module)
    for name in names:
        try:
            operator.attrgetter(name)(loaded)
        except AttributeError:
            print(module, name)
"""


def python(*arguments):
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "venue.settings"}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("record", sorted(RELEASES.glob("*/names.json")), ids=lambda path: path.parent.name)
def test_every_public_name_of_a_release_is_still_there(market, record, tmp_path):
    names = json.loads(record.read_text())
    names["venue.core.runner"].append("never_existed")
    (planted := tmp_path / "names.json").write_text(json.dumps(names))

    assert python("-c", FIND_THE_MISSING, planted) == "venue.core.runner never_existed\n"


def test_a_program_written_with_old_names_runs(market, capsys, monkeypatch):
    old = {
        name: import_module(name) for name in ("trading.book.ledger", "trading.book.models", "venue.slices")
    }
    order = market.north.bid(100, "49.00")
    row = old["trading.book.models"].Order.objects.get(uid=order["id"])

    def cancel(tx):
        with old["trading.book.ledger"].ledger_of(tx, row.instrument) as ledger:
            assert ledger.book.shelves.orders[row.number].ticket == row.ticket
            ledger.cancel(ledger.adopt([row]), "staff")
        tx.settle()

    import_module("venue.core.runner").run("outside.cancel", None, [row.instrument], cancel)
    import_module("venue.launcher.chores").unlock_user(
        Namespace(name="alder", second_factor=False, data=None)
    )
    monkeypatch.setattr("invitations.iois.life.save", None)

    assert market.north.order(order)["status"] == "cancelled"
    assert capsys.readouterr().out == "Unlocked alder.\n"
    assert old["venue.slices"].in_slices([1, 2, 3], 2) == [[1, 2], [3]]
    assert import_module("invitations.iois.lifecycle").save is None
    monkeypatch.undo()
    assert callable(import_module("invitations.iois.lifecycle").save)


def test_a_module_that_has_moved_still_runs_as_a_program():
    assert python("-m", "invitations.fix.dictionary").startswith('<fix type="FIX"')


def names_used_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.Constant) and str(node.value).startswith(PACKAGES):
            yield node.value


def is_old(name):
    return name in NAMES or any(name == old or name.startswith(f"{old}.") for old in MODULES)


def test_our_own_code_uses_no_old_name():
    """mypy finds an old attribute, since no class declares one."""
    ours = {name: source for name, source in SOURCES.items() if name != "venue.aliases.table"}
    ours |= {path.name: path.read_text() for path in (ROOT / "tests").rglob("*.py") if str(path) != __file__}

    assert is_old("venue.risk.meter.count") and ATTRIBUTES
    assert {
        (where, name) for where, source in ours.items() for name in names_used_in(source) if is_old(name)
    } == set()
