"""The order in which a venue starts and stops."""

import gc
import json
import os
import shlex
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

import django

from upstairs.feed.cli import read_settings
from upstairs.server.launcher import LaunchError, backups, roles, servers
from upstairs.server.launcher.children import Child, Children, Stopped, children_of
from upstairs.server.launcher.folder import DataFolder, InUse

ENVIRONMENT = "run/environment.json"
DEMO_READY = "run/demo-ready"


@dataclass(frozen=True)
class Plan:
    mode: str
    port: int = 0
    host: str = "127.0.0.1"
    url: str | None = None
    at: datetime | None = None
    real_time: bool | None = None  # None leaves the clock as it is.
    fix_port: int | None = None
    fix_tls: Path | None = None
    strict: bool = False
    feed: Path | None = None

    @property
    def local_host(self) -> str:
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    @property
    def local_url(self) -> str:
        host = self.local_host
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"


def say(text: str) -> None:
    with suppress(OSError):  # The terminal may have gone.
        print(text, flush=True)


def run_venue(folder: DataFolder, plan: Plan) -> None:
    if plan.host in ("0.0.0.0", "::") and not plan.url:
        raise LaunchError("With that --host, also give --url: the address that users will open.")
    if plan.feed:
        read_settings(plan.feed)  # A fault in it is told now, and not in a log.
    with suppress(Stopped), folder.lock(), children_of(folder) as children:
        children.stop_on_signals()
        _check_port(plan.host, plan.port, "--port")
        if plan.fix_port:
            _check_port(plan.host, plan.fix_port, "--fix-port")
        say(f"Starting the {'venue' if plan.mode == 'serve' else plan.mode} in {folder}")
        with database_and_valkey(children, plan) as environment:
            first_own = len(children.all)
            try:
                folder.write(ENVIRONMENT, environment)
                _start_processes(children, plan)
                _greet(folder, plan)
                children.watch(say)
            finally:
                folder.remove(ENVIRONMENT)
                folder.remove(DEMO_READY)
                # The feed goes first, while the venue can still hear that it is down.
                children.stop([child for child in children.all if child.name == "feed"])
                children.stop(children.all[first_own:])
    say("Stopped.")


@contextmanager
def connect_to_venue(folder: DataFolder) -> Iterator[None]:
    """Set Django up on this folder's venue: on its servers if it is running, else on ours, briefly."""
    identity = folder.read("venue.json")
    if identity is None and os.environ.get("DATABASE_URL"):
        set_up_django(roles.outside_environment())
        try:
            yield
        finally:
            disconnect()
        return
    if identity is None:
        raise LaunchError(f"There is no venue in {folder}. Start one with `upstairs serve`, or check --data.")
    with ExitStack() as stack:
        try:
            stack.enter_context(folder.lock())
        except InUse:
            if (environment := folder.read(ENVIRONMENT)) is None:
                raise
            set_up_django(environment)
            stack.callback(disconnect)
        else:
            children = stack.enter_context(children_of(folder))
            stack.enter_context(database_and_valkey(children, Plan(identity["mode"])))
        yield


def migrate(folder: DataFolder) -> None:
    """For roles that start alone. Only a sandbox writes in the folder: its keys."""
    set_up_django(environment := roles.outside_environment())
    from upstairs.server.launcher.bootstrap import prepare

    if environment["UPSTAIRS_MODE"] != "serve":
        folder.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    prepare(folder, environment["UPSTAIRS_MODE"], at=None, real_time=None, say=say)
    disconnect()
    say("The database is ready.")


@contextmanager
def restore_venue(folder: DataFolder, backup: Path) -> Iterator[None]:
    """Like `connect_to_venue`, on a new venue made from a backup."""
    identity, keys = backups.files_in(backup)
    if folder.read("venue.json") or (folder.path / "postgres").exists():
        raise LaunchError(f"{folder} holds a venue already. Restore into a new folder.")
    with folder.lock(), children_of(folder) as children, ExitStack() as stack:
        folder.write("venue.json", identity)
        if keys:
            folder.write("keys.json", keys)
        try:
            stack.enter_context(database_and_valkey(children, Plan(identity["mode"]), backup))
        except BaseException:
            children.stop(children.all)
            folder.empty()  # Or it would start as a venue with nothing in it.
            raise
        yield


@contextmanager
def database_and_valkey(
    children: Children, plan: Plan, backup: Path | None = None
) -> Iterator[dict[str, str]]:
    """PostgreSQL and Valkey, with the venue's tables up to date."""
    folder = children.folder
    folder.remove(ENVIRONMENT)
    _check_outside_servers()
    identity = folder.identity(plan.mode, outside_database=bool(os.environ.get("DATABASE_URL")))
    with servers.servers(children) as urls:
        environment = {
            **urls,
            "UPSTAIRS_MODE": plan.mode,
            "UPSTAIRS_NODE": folder.node,
            "UPSTAIRS_URL": plan.url or (plan.local_url if plan.port else ""),
            "UPSTAIRS_SECRET_KEY": os.environ.get("UPSTAIRS_SECRET_KEY") or identity["secret_key"],
        }
        environment["UPSTAIRS_DATA_FOLDER"] = str(folder)
        if proxies := os.environ.get("UPSTAIRS_TRUSTED_PROXIES"):  # For `upstairs doctor` to find.
            environment["UPSTAIRS_TRUSTED_PROXIES"] = proxies
        if not identity["outside_database"]:
            environment["UPSTAIRS_DATABASE_FOLDER"] = str(folder.path / "postgres")
        if backup:
            backups.load(backup, urls["DATABASE_URL"])
        set_up_django(environment)
        from upstairs.server.launcher.bootstrap import prepare

        try:
            prepare(folder, plan.mode, at=plan.at, real_time=plan.real_time, say=say, strict=plan.strict)
            yield environment
        finally:
            disconnect()


def set_up_django(environment: dict[str, str]) -> None:
    os.environ.update(environment, DJANGO_SETTINGS_MODULE="venue.settings")
    django.setup()
    gc.freeze()  # What is loaded by now stays, and need not slow every collection, nor the exit.


def disconnect() -> None:
    from django.db import connection

    connection.close()
    connection.close_pool()  # type: ignore[attr-defined]


def _check_outside_servers() -> None:
    for name, fault_of in (("DATABASE_URL", servers.postgres_fault), ("REDIS_URL", servers.valkey_fault)):
        if (url := os.environ.get(name)) and (fault := fault_of(url)):
            raise LaunchError(f"The server that {name} names cannot be used: {fault}")


def _check_port(host: str, port: int, option: str) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        if "in use" in str(error):
            raise LaunchError(f"Port {port} is already in use. Choose another with {option}.") from error
        raise LaunchError(f"Cannot listen on {host}, port {port}: {error.strerror}") from error


def _start_processes(children: Children, plan: Plan) -> None:
    from upstairs.server.launcher.bootstrap import anybody_can_administer

    if not anybody_can_administer():
        data = shlex.quote(str(children.folder))
        say(f"Add the first administrator with: upstairs user add NAME --role compliance --data {data}")
    disconnect()
    if plan.fix_port:
        children.start(Child("fix", roles.command("fix", plan.host, plan.fix_port, plan.fix_tls)))
    web = roles.command("web", plan.host, plan.port)
    children.start(Child("web", web, answers=lambda: _ask(plan, "/livez") is not None))
    for role in ("worker", "beat"):
        children.start(Child(role, roles.command(role)))
    children.wait_until(lambda: _has_started(plan), "The venue")
    if port := plan.fix_port:
        children.wait_until(lambda: _is_listening(plan.local_host, port), "The FIX gateway")
    if plan.feed:
        children.start(Child("feed", roles.feed_command(plan.feed, plan.local_url)))
    if plan.mode == "demo":
        children.folder.remove(DEMO_READY)
        say("Setting the scene. The first time, that means playing three weeks of trading.")
        keys, ready = (children.folder.path / name for name in ("keys.json", DEMO_READY))
        children.start(
            Child("demo", [*roles.PYTHON, "upstairs.demo.main", plan.local_url, str(keys), str(ready)])
        )
        children.wait_until(ready.exists, "The demo")


def _ask(plan: Plan, path: str) -> dict[str, Any] | None:
    try:
        with closing(HTTPConnection(plan.local_host, plan.port, timeout=2)) as connection:
            connection.request("GET", path, headers={"Host": "localhost"})
            return json.load(connection.getresponse())
    except (OSError, HTTPException, ValueError):
        return None


def _has_started(plan: Plan) -> bool:
    """A full disk or a missing replica is for the operator to put right, and waiting would not help."""
    report = _ask(plan, "/healthz")
    if report is None or {"database", "valkey", "deadlines"} & set(report["unwell"]):
        return False
    for part in report["unwell"]:
        say(report["problems"][part])
    return True


def _is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=2).close()
    except OSError:
        return False
    return True


def _greet(folder: DataFolder, plan: Plan) -> None:
    say(f"\nUpstairs is ready at {plan.url or plan.local_url}/")
    if plan.mode == "sandbox":
        say(f"API keys are in {folder.path / 'keys.json'}")
    say("Press Ctrl-C to stop.")
