"""Databases for tests, made without running every migration or copying every file each time."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psycopg

from upstairs.server.launcher import launch, servers
from upstairs.server.launcher.children import children_of
from upstairs.server.launcher.folder import DataFolder

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / ".pytest_cache" / "migrated"
MOST_GROWTH_BYTES = 2**21  # Deleted rows still take room, and slow every scan.

# It changes with any change to a table's definition, or to the planner's statistics.
CATALOGUE_VERSION = "SELECT " + ", ".join(
    f"(SELECT sum(xmin::text::bigint) FROM pg_{name})"
    for name in ("class", "attribute", "constraint", "trigger", "statistic", "db_role_setting")
)


def administer(*statements):
    database.close()  # A database cannot be copied while anybody is connected to it.
    with psycopg.connect(os.environ["DATABASE_URL"], dbname="postgres", autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def migrated_cluster():
    """PostgreSQL's files, with empty tables. They are kept until a migration or a requirement changes.

    Call it before DATABASE_URL is set.
    """
    sources = [ROOT / "requirements.txt", Path(__file__), Path(servers.__file__)]
    for package in ("upstairs", "invitations", "trading", "venue"):
        sources += sorted((ROOT / package).glob("**/migrations/*.py"))
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in sources))
    kept = CACHE / f"{os.geteuid()}-{digest.hexdigest()[:16]}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # One worker makes it, and the others wait.
        if not kept.exists():
            for stale in CACHE.glob("*/"):
                shutil.rmtree(stale, ignore_errors=True)
            draft = DataFolder(Path(tempfile.mkdtemp(dir=CACHE)))
            _migrate(draft)
            draft.path.rename(kept)
    return kept / "postgres"


def _migrate(folder):
    with folder.lock(), children_of(folder) as children, servers.servers(children) as urls:
        with psycopg.connect(urls["DATABASE_URL"], autocommit=True) as connection:
            connection.execute("ALTER SYSTEM SET fsync = off")
            connection.execute("SELECT pg_reload_conf()")
        migrate = [sys.executable, "-m", "django", "migrate", "-v0", "--settings", "venue.settings"]
        subprocess.run(migrate, env=os.environ | urls, check=True)


def copy_cluster(cluster, data_folder):
    data_folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    subprocess.run(["cp", "-a", cluster, data_folder], check=True)  # With its owner.


class Database:
    """The database of the venue that runs in the tests' own process.

    A copy takes long to make, and its new connection is slow until its caches fill. So the rows are put
    back in place instead, unless the last test changed more than rows.
    """

    def __init__(self):
        self.template = self.connection = None

    def reset_to(self, template):
        if template != self.template or not (self._release_connections() and self._put_rows_back()):
            self._copy(template)

    def close(self):
        self.template = None
        if self.connection:
            self.connection.close()

    def _copy(self, template):
        launch.disconnect()
        create = f"CREATE DATABASE upstairs TEMPLATE {template} STRATEGY FILE_COPY"
        administer("DROP DATABASE upstairs WITH (FORCE)", create)
        # As a replica, it fires no trigger: neither foreign keys nor the journal's guard.
        options = "-c session_replication_role=replica -c lock_timeout=1s"
        self.connection = psycopg.connect(os.environ["DATABASE_URL"], autocommit=True, options=options)
        self.catalogue, self.size = self._catalogue_and_size()
        tables = [
            name for (name,) in self._run("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        ]
        self.rows = {}
        for table in tables:
            with self.connection.cursor().copy(f"COPY {table} TO STDOUT") as copy:
                self.rows[table] = b"".join(copy)
        sequences = self._run(
            """SELECT format('SELECT setval(%L, %s, %L)', sequencename, coalesce(last_value, start_value),
                             last_value IS NOT NULL) FROM pg_sequences"""
        )
        self.numbering = "SELECT " + ", ".join(each.removeprefix("SELECT ") for (each,) in sequences)
        # A row's xmin is the transaction that wrote it, so this changes with any change to a table's rows.
        self.versions = " UNION ALL ".join(
            f"SELECT '{each}', count(*), sum(xmin::text::bigint) FROM {each}" for each in tables
        )
        self.as_copied = set(self._run(self.versions))
        self.template = template

    def _release_connections(self):
        """Whether no other thread still holds one. Only a lone connection is kept, without its settings."""
        from django.db import connection

        connection.close()
        counts = connection.pool.get_stats()
        if not connection.pool.closed and counts["pool_available"] < counts["pool_size"]:
            return False
        if counts["pool_size"] > 1:
            launch.disconnect()
        with connection.cursor() as cursor:
            cursor.execute("RESET ALL; DISCARD TEMP; SELECT pg_advisory_unlock_all()")
        connection.ensure_timezone()
        return True

    def _put_rows_back(self):
        try:
            catalogue, size = self._catalogue_and_size()
            if catalogue != self.catalogue or size > self.size + MOST_GROWTH_BYTES:
                return False
            with self.connection.transaction():
                changed = [table for table, *_ in set(self._run(self.versions)) - self.as_copied]
                self.connection.execute(
                    ";".join([*(f"DELETE FROM {each}" for each in changed), self.numbering])
                )
                for table in filter(self.rows.get, changed):
                    with self.connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                        copy.write(self.rows[table])
                self.as_copied = set(self._run(self.versions))
        except psycopg.OperationalError:  # A test has ended this connection, or left a row locked.
            return False
        return True

    def _catalogue_and_size(self):
        ((*catalogue, size),) = self._run(f"{CATALOGUE_VERSION}, pg_database_size(current_database())")
        return catalogue, size

    def _run(self, statement):
        return self.connection.execute(statement, prepare=True).fetchall() if statement else []


database = Database()
