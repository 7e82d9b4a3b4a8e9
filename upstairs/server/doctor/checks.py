"""Each check yields what it finds about one subject."""

import shutil
import socket
import ssl
import subprocess
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from importlib.metadata import version
from platform import python_version
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from django.utils.timesince import timesince

from upstairs.server.doctor.findings import Finding, ok, warning, wrong
from upstairs.server.launcher import LaunchError, postgres_tools
from upstairs.server.launcher.bootstrap import anybody_can_administer
from venue import health
from venue.calendars.models import calendars
from venue.core import clock, storage
from venue.listings.halts import halted_by_faults
from venue.protections import Protections
from venue.quotes.sources import health_of_all
from venue.upkeep import LastBackup

Findings = Iterator[Finding]

OLDEST_POSTGRES = 14
MOST_SKEW_S = 0.5  # Celery wakes an instrument by this host's clock, and a dealer has only a second.
LOW_BELOW_BYTES = 5 * 2**30
RENEW_WITHIN_DAYS = 14
BACKUP_EVERY = timedelta(hours=26)
REMEDIES = {
    "database": "Promote the replica, or name the primary in DATABASE_URL. See docs/failover.md.",
    "replica": "Start the replica, or reset synchronous_standby_names. See docs/failover.md.",
    "disk": "Make room: old logs and backups first. Never delete from pg_wal.",
    "valkey": "Start it, or correct REDIS_URL.",
    "deadlines": "Start a worker and one beat, and read their logs.",
}


def findings(url: str | None) -> Iterator[tuple[str, Finding]]:
    checks: dict[str, Callable[[], Findings]] = {
        "versions": versions,
        "parts": parts,
        "durability": durability,
        "clock": clocks,
        "disk": disk,
        "TLS": partial(tls, url or settings.PUBLIC_URL),
        "feed": feed,
        "calendar": calendar,
        "backup": backup,
        "protections": protections,
    }
    for subject, check in checks.items():
        try:
            yield from ((subject, finding) for finding in check())
        except Error as error:
            cause = str(error).partition("\n")[0]
            yield subject, wrong(f"It could not be checked: {cause}", "Put right what is wrong above.")


def _postgres_version() -> int:
    return connection.pg_version // 10_000  # type: ignore[attr-defined]


def _setting(name: str) -> str:
    with connection.cursor() as cursor:
        return cursor.execute("SELECT current_setting(%s)", [name]).fetchone()[0]


def versions() -> Findings:
    found = f"Upstairs {version('upstairs')}, Python {python_version()}, PostgreSQL {_postgres_version()}."
    too_old = _postgres_version() < OLDEST_POSTGRES
    yield wrong(found, f"Use PostgreSQL {OLDEST_POSTGRES} or later.") if too_old else ok(found)
    executor = MigrationExecutor(connection)
    graph, applied = executor.loader.graph, executor.loader.applied_migrations
    if executor.migration_plan(graph.leaf_nodes()):
        yield wrong(
            "The tables are older than this version.", "Restart the venue, or `upstairs run migrate`."
        )
    elif any(each not in graph.nodes for each in applied if each[0] in executor.loader.migrated_apps):
        yield wrong("The tables are newer than this version.", "Upgrade Upstairs on this host.")


def parts() -> Findings:
    problems = {part: words for part, words in health.problems().items() if part in REMEDIES}
    yield from (wrong(words, REMEDIES[part]) for part, words in problems.items())
    if not problems:
        yield ok("PostgreSQL and Valkey answer, and deadlines are being run.")
    if halted := halted_by_faults():
        yield wrong(f"A failed deadline has halted {', '.join(halted)}.", "See docs/runbook.md.")
    if not anybody_can_administer():
        yield warning("Nobody can use the console.", "upstairs user add NAME --role compliance --invite")


def durability() -> Findings:
    if off := [name for name in ("fsync", "synchronous_commit") if _setting(name) == "off"]:
        yield wrong(f"PostgreSQL's {off[0]} is off, so a power cut can lose trades.", "Turn it on.")
    elif not _setting("synchronous_standby_names"):
        yield warning("With no synchronous replica, a lost disk loses trades.", "See docs/failover.md.")
    else:
        yield ok("Each commit waits for a replica.")


def clocks() -> Findings:
    before, databases, after = time.time(), storage.real_time().timestamp(), time.time()
    if (skew_s := max(before - databases, databases - after, 0)) > MOST_SKEW_S:
        yield wrong(f"This host and the database differ by {skew_s:.1f} s.", "Run NTP on every host.")
    else:
        yield ok("This host agrees with the database.")
    if timedatectl := shutil.which("timedatectl"):
        asked = [timedatectl, "show", "--property=NTPSynchronized", "--value"]
        if subprocess.run(asked, capture_output=True, text=True, check=False).stdout.strip() == "no":
            yield warning("This host's clock is not synchronised.", "Run NTP: `timedatectl set-ntp true`.")


def disk() -> Findings:
    if (free := health.free_bytes()) is None:
        yield warning("An outside database's disk cannot be seen from here.", "Watch it on its own host.")
    elif free < LOW_BELOW_BYTES:
        yield warning(f"Only {free / 2**30:.1f} GB is free.", REMEDIES["disk"])
    else:
        yield ok(f"{free / 2**30:,.0f} GB is free.")


def tls(url: str) -> Findings:
    parts = urlsplit(url)
    if parts.scheme != "https":
        advice = "Put a proxy with TLS in front (deploy/nginx.conf), and give the venue an https --url."
        is_local = parts.hostname in (None, "localhost", "127.0.0.1", "::1")
        yield (warning if is_local else wrong)("The venue has no https address.", advice)
        return
    try:
        with (
            socket.create_connection((parts.hostname, parts.port or 443), timeout=5) as line,
            ssl.create_default_context().wrap_socket(line, server_hostname=parts.hostname) as secured,
        ):
            certificate: Any = secured.getpeercert()
    except ssl.SSLCertVerificationError as error:
        yield wrong(f"The certificate is refused: {error.verify_message}.", "Renew it, with its whole chain.")
    except OSError as error:
        yield wrong(
            f"{url} cannot be reached: {error.strerror or error}.", "Start the proxy, or check the name."
        )
    else:
        days = int(ssl.cert_time_to_seconds(certificate["notAfter"]) - time.time()) // 86_400
        found = f"The certificate has {days} days left."
        yield warning(found, "Renew it.") if days < RENEW_WITHIN_DAYS else ok(found)
    if not settings.TRUSTED_PROXIES:
        advice = "Name it in UPSTAIRS_TRUSTED_PROXIES."
        yield warning("No proxy is trusted, so every client seems to have the proxy's address.", advice)


def feed() -> Findings:
    if not (sources := health_of_all(clock.now())):
        yield warning("No feed has ever posted a price.", "Start `upstairs feed`. See docs/feed.md.")
    matters = "feed" in health.problems()
    for each in sources:
        found = f"{each.source} is {each.state}, and was last heard {each.age}."
        if each.state == "live":
            yield ok(found)
        else:
            yield (wrong if matters else warning)(
                found, "Read the feed's log, and check its vendor and its key."
            )


def calendar() -> Findings:
    now = clock.now()
    for name, each in calendars().items():
        session = each.session(now)
        change = timezone.localtime(session.closes_at if each.is_open(now) else session.opens_at)
        found = f"{name} {'closes' if each.is_open(now) else 'opens'} on {change:%A %d %B at %H:%M %Z}."
        if session.opens_at - now > timedelta(days=5):
            yield warning(found, "That is a long closure. Check the console's calendar days.")
        else:
            yield ok(found)
    if (year := int(version("tzdata").partition(".")[0])) < timezone.now().year - 1:
        yield warning(f"The time zones date from {year}.", "Upgrade the packages tzdata and holidays.")


def backup() -> Findings:
    advice = "Run `upstairs backup FILE` each day: deploy/systemd has a timer."
    if (last := LastBackup.objects.first()) is None:
        yield warning("There has been none.", advice)
    else:
        found = f"The last was {timesince(last.at, depth=1)} ago."
        yield warning(found, advice) if timezone.now() - last.at > BACKUP_EVERY else ok(found)
    try:
        postgres_tools.dump_tool(_postgres_version())
    except LaunchError as error:
        yield wrong("No backup can be taken from this host.", str(error))


def protections() -> Findings:
    if off := Protections.current().off:
        advice = "Turn them on in the console, under Settings, Protective settings."
        yield warning(f"These are off: {'; '.join(off)}.", advice)
    else:
        yield ok("All are on.")
