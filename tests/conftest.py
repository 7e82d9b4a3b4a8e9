"""Real PostgreSQL and Valkey for the whole run, and a fresh copy of the sandbox's database for each test."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings

from upstairs.server.launcher import launch, servers
from upstairs.server.launcher.children import children_of
from upstairs.server.launcher.folder import DataFolder

pytest.register_assert_rewrite("tests.scenes", "tests.market", "tests.stack")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

MONDAY = datetime.fromisoformat("2026-03-02T10:00:00-05:00")
REAL_FILES = Path(__file__).resolve().parents[2] / "shared" / "data"
_running = ExitStack()


def pytest_configure(config):
    for name in [name for name in os.environ if name in ("DATABASE_URL", "REDIS_URL") or "UPSTAIRS_" in name]:
        del os.environ[name]  # Never a developer's own servers.
    config.clean_environment = dict(os.environ)
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        return  # This process only hands out the tests.
    config.folder = folder = DataFolder(Path(_running.enter_context(tempfile.TemporaryDirectory())))
    _running.enter_context(folder.lock())
    children = _running.enter_context(children_of(folder))
    _running.enter_context(launch.database_and_valkey(children, launch.Plan("sandbox", at=MONDAY)))
    launch.disconnect()
    administer(
        "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()", "CREATE DATABASE fresh TEMPLATE upstairs"
    )


def pytest_unconfigure(config):
    _running.close()


def administer(*statements):
    with psycopg.connect(os.environ["DATABASE_URL"], dbname="postgres", autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


@pytest.fixture
def new_market(request):
    """Starts the sandbox afresh in this process, at 10:00 on Monday 2 March 2026. Its journal must replay."""
    from tests.market import Market
    from venue import audit

    def new_market(copy_of="fresh"):
        launch.disconnect()
        create = f"CREATE DATABASE upstairs TEMPLATE {copy_of} STRATEGY FILE_COPY"
        administer("DROP DATABASE upstairs WITH (FORCE)", create)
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
def migrated_folder(request, tmp_path_factory):
    """Makes data folders whose tables exist and are empty, which halves a first start."""
    folder = DataFolder(tmp_path_factory.mktemp("migrated"))
    with pytest.MonkeyPatch.context() as patch, folder.lock(), children_of(folder) as children:
        patch.delenv("DATABASE_URL")
        with servers.servers(children) as urls:
            migrate = [sys.executable, "-m", "django", "migrate", "-v0", "--settings", "venue.settings"]
            subprocess.run(migrate, env=request.config.clean_environment | urls, check=True)

    def copy_to(path):
        path.mkdir(mode=0o700)
        subprocess.run(["cp", "-a", folder.path / "postgres", path], check=True)  # With its owner.

    return copy_to


@pytest.fixture
def start(request, tmp_path, migrated_folder):
    """Starts whole venues with the launcher, and stops them afterwards."""
    from tests.stack import Stack

    with ExitStack() as started:

        def start(mode="sandbox", *options, data=None, **environment):
            if (
                data is None
                and not (data := tmp_path / mode).exists()
                and mode == "sandbox"
                and not environment
            ):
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
    """One running sandbox, a month on from the last test: no look-back of 20 days reaches what that did.

    Away quotes do not age, and would cancel the next test's orders (L4), so they are emptied.
    """
    quoted = shared_sandbox.sql("SELECT symbol FROM venue_instrument JOIN venue_quote ON id = instrument_id")
    shared_sandbox.feed.call("POST", "quotes/", [{"symbol": symbol} for (symbol,) in quoted])
    shared_sandbox.advance(weeks=5)
    while not all(market["open"] for market in shared_sandbox.feed.get("hours/")["markets"]):
        shared_sandbox.advance(days=1)
    return shared_sandbox
