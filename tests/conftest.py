"""Real PostgreSQL and Valkey for the whole run, and the sandbox's database as new for each test."""

import gc
import os
import tempfile
from contextlib import ExitStack
from datetime import datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import settings

from tests.databases import administer, copy_cluster, database, migrated_cluster
from upstairs.server.launcher import launch
from upstairs.server.launcher.children import children_of
from upstairs.server.launcher.folder import DataFolder

pytest.register_assert_rewrite("tests.scenes", "tests.market", "tests.stack")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

MONDAY = datetime.fromisoformat("2026-03-02T10:00:00-05:00")
TORONTO = ZoneInfo("America/Toronto")
TESTS = Path(__file__).resolve().parent
REAL_FILES = TESTS.parents[1] / "shared" / "data"
WHOLE_VENUES = {"start", "shared_sandbox"}
_running = ExitStack()


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "slow: `make quick` leaves it out, as it does any test of a whole venue"
    )
    config.addinivalue_line("markers", "long: `make test` leaves it out, and `make test-long` runs it")
    for name in [name for name in os.environ if name in ("DATABASE_URL", "REDIS_URL") or "UPSTAIRS_" in name]:
        del os.environ[name]  # Never a developer's own servers.
    config.clean_environment = dict(os.environ)
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        return  # This process only hands out the tests.
    config.folder = folder = DataFolder(Path(_running.enter_context(tempfile.TemporaryDirectory())))
    config.migrated_cluster = migrated_cluster()
    copy_cluster(config.migrated_cluster, folder.path)
    _running.enter_context(folder.lock())
    children = _running.enter_context(children_of(folder))
    _running.enter_context(launch.database_and_valkey(children, launch.Plan("sandbox", at=MONDAY)))
    launch.disconnect()
    administer(
        "ALTER SYSTEM SET autovacuum = off",  # Or one test's rows would shape the next test's plans.
        "SELECT pg_reload_conf()",
        "CREATE DATABASE fresh TEMPLATE upstairs",
    )
    _running.callback(database.close)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each file stays on one worker, and slow ones go first, so that none is left alone at the end.

    The tests of the shared sandbox all go to one worker, so that they find it the same in every run.
    """

    def rank(item):
        return 0 if "shared_sandbox" in item.fixturenames else 1 if item.path in slow else 2

    for item in items:
        group = "sandbox" if "shared_sandbox" in item.fixturenames else item.path.relative_to(TESTS)
        item.add_marker(pytest.mark.xdist_group(str(group)))
        if WHOLE_VENUES & set(item.fixturenames) or item.path.parent.name == "simulation":
            item.add_marker("slow")
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=rank)
    gc.freeze()  # What is loaded by now stays, and need not slow every collection.


def pytest_unconfigure(config):
    _running.close()


@pytest.fixture
def new_market(request):
    """Starts the sandbox afresh in this process, at 10:00 on Monday 2 March 2026. Its journal must replay."""
    from tests.market import Market
    from venue import audit

    def new_market(copy_of="fresh"):
        database.reset_to(copy_of)
        return Market(request.config.folder.read("keys.json"))

    yield new_market
    audit.verify()


@pytest.fixture
def market(new_market):
    return new_market()


@pytest.fixture
def quoted(market):
    """With MAPL's mid at 50.00."""
    market.quote("MAPL", "49.98", "50.02")
    return market


@pytest.fixture
def real_file():
    def find(name):
        if not (REAL_FILES / name).exists():
            pytest.skip(f"{name} is other people's data, and is not in {REAL_FILES}")
        return REAL_FILES / name

    return find


@pytest.fixture(scope="session")
def migrated_folder(request):
    """Makes data folders whose tables exist and are empty, which saves most of a first start."""
    return lambda path: copy_cluster(request.config.migrated_cluster, path)


@pytest.fixture
def start(request, tmp_path, migrated_folder):
    """Starts whole venues with the launcher, and stops them afterwards."""
    from tests.stack import Stack

    with ExitStack() as started:

        def start(mode="sandbox", *options, data=None, **environment):
            if data is None and not (data := tmp_path / mode).exists() and "DATABASE_URL" not in environment:
                migrated_folder(data)
            stack = Stack(mode, data, options, {**request.config.clean_environment, **environment})
            started.callback(stack.stop)
            return stack.start()

        yield start


@pytest.fixture(scope="session")
def shared_sandbox(request, tmp_path_factory, migrated_folder):
    from tests.stack import Stack

    migrated_folder(data := tmp_path_factory.mktemp("shared") / "sandbox")
    stack = Stack("sandbox", data, ["--at", MONDAY.isoformat()], request.config.clean_environment)
    try:
        yield stack.start()
    finally:
        stack.stop()


@pytest.fixture
def sandbox(shared_sandbox):
    """One running sandbox, at 10:00 a month on from the last test: no look-back of 20 days reaches that.

    Away quotes do not age, and would cancel the next test's orders (L4), so they are emptied.
    """
    quoted = shared_sandbox.sql("SELECT symbol FROM venue_instrument JOIN venue_quote ON id = instrument_id")
    shared_sandbox.feed.call("POST", "quotes/", [{"symbol": symbol} for (symbol,) in quoted])
    morning = datetime.combine(shared_sandbox.now.date() + timedelta(weeks=5), time(10), TORONTO)
    shared_sandbox.go_to(morning.isoformat())
    while not all(market["open"] for market in shared_sandbox.feed.get("hours/")["markets"]):
        shared_sandbox.go_to((morning := morning + timedelta(days=1)).isoformat())
    return shared_sandbox


@pytest.fixture
def real_time_sandbox(sandbox):
    """The same sandbox, with its clock running."""
    sandbox.start_clock()
    yield sandbox
    sandbox.stop_clock()
