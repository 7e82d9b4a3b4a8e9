"""The subcommands that act on a venue, running or stopped."""

import getpass
import os
import re
import socket
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import execute_from_command_line
from django.db import Error
from django.utils import timezone

from upstairs.server import archives
from upstairs.server.launcher import LaunchError, read_file
from venue import audit
from venue.access import keys, links, signin
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.members.models import ApiKey, Member, User
from venue.upkeep import LastBackup

BYTE_ORDER_MARKS = (BOM_UTF16_LE, BOM_UTF16_BE)


def _run(command: str, action: Callable[[Transaction], Any], **asked: object) -> Any:
    """The journal has no user for it, so it keeps the account and the host that it was run from."""
    try:
        account = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        account = str(os.getuid())
    return run(command, None, [], action, request={"operator": f"{account}@{socket.gethostname()}", **asked})


def record(command: str, **asked: object) -> None:
    """For a chore that changes no row. It is not stopped by a database that takes no writes, as a replica."""
    with suppress(Error):
        _run(command, lambda tx: None, **asked)


def record_backup(file: Path) -> None:
    with suppress(Error):
        _run("cli.backup", lambda tx: LastBackup(pk=1, at=timezone.now()).save(), file=file.name)


def add_user(name: str, role: str, member: str | None, no_password: bool, invite: bool = False) -> None:
    user = User(username=name, role=role)
    if member:
        user.member = Member.objects.filter(name=member).first()
        if user.member is None:
            raise LaunchError(f"No member is named {member!r}. Add members in the console.")
    user.set_unusable_password()
    try:
        user.full_clean()
        if not (no_password or invite):
            validate_password(password := _ask_password())
            user.set_password(password)
    except ValidationError as error:
        raise LaunchError(" ".join(error.messages)) from error
    _run("user.add", lambda tx: tx.save(user), id=user)
    print(f"Added {user}.")
    if invite:
        invite_user(name)


def invite_user(name: str) -> None:
    user = _user_named(name)
    path = _run("user.invite", lambda tx: links.issue(tx, user), id=user)
    where = "" if settings.PUBLIC_URL else ", after the venue's own address"
    print(f"Send {user} this link{where}. It works once, within 48 hours.", file=sys.stderr)
    print(settings.PUBLIC_URL + path)


def unlock_user(name: str, second_factor: bool) -> None:
    user = _user_named(name)
    _run("user.unlock", lambda tx: signin.unlock(tx, user), id=user)
    if second_factor:
        _run("user.reset_second_factor", lambda tx: signin.forget_second_factor(tx, user), id=user)
    print(f"Unlocked {user}.")


def sign_out_user(name: str) -> None:
    user = _user_named(name)
    _run("user.sign_out_everywhere", lambda tx: signin.sign_out_everywhere(tx, user), id=user)
    print(f"Signed {user} out everywhere. Their API keys still work.")


def issue_key(
    user: str,
    scope: Sequence[str],
    label: str,
    expires_in_days: int | None = None,
    address: Sequence[str] = (),
) -> None:
    key = ApiKey(user=_user_named(user), label=label[:80], scopes=list(scope or ()), addresses=list(address))
    print(_run("key.issue", lambda tx: keys.issue(tx, key, expires_in_days=expires_in_days), id=user))


def list_keys(user: str | None) -> None:
    def when(time: datetime | None) -> str:
        return f"{timezone.localtime(time):%Y-%m-%d %H:%M}" if time else "never"

    found = (_user_named(user).keys if user else ApiKey.objects).filter(revoked=False)
    rows = [["KEY", "USER", "SCOPES", "ONLY FROM", "EXPIRES", "LAST USED", "LABEL"]]
    for key in found.select_related("user", "use").order_by("user__username", "pk"):
        used = f"{when(key.use.at)} {key.use.address}" if hasattr(key, "use") else "never"
        terms = [",".join(key.scopes), ",".join(key.addresses) or "anywhere", when(key.expires_at)]
        rows.append(
            [key.prefix, key.user.username, *terms, used, "".join(filter(str.isprintable, key.label))]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def revoke_keys(key: str | None, user: str | None) -> None:
    """A key is named by its first ten characters, or given whole."""
    found = _user_named(user).keys.all() if user else ApiKey.objects.filter(prefix=(key or "").strip()[:10])
    if not (live := list(found.filter(revoked=False).select_related("user"))):
        raise LaunchError("There is no such key that is not revoked. See `upstairs key list`.")
    for each in live:
        _run("key.revoke", partial(keys.revoke, key=each), id=each.prefix)
        print(f"Revoked {each}.")


def verify_journal(heads: Path | None, **start: Any) -> None:
    try:
        findings = archives.verify(_read_heads(heads) if heads else None, **start)
    except audit.Difference as difference:
        raise LaunchError(f"The audit failed. {difference}") from difference
    for name, head in findings.heads.items():
        print(name, *head)
    if findings.sealed_before:
        print(f"# Started from the seal of the days before {findings.sealed_before}.")
    print(f"# Verified: {findings.entries:,} journal entries, which rebuild {findings.rows:,} rows.")


def _read_heads(path: Path) -> dict[str, audit.Head]:
    """What an earlier `audit verify` printed, however it was saved."""
    content, heads = read_file(path), {}
    text = content.decode("utf-16" if content.startswith(BYTE_ORDER_MARKS) else "utf-8-sig", "replace")
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if parts := re.fullmatch(r"(\S+)\s+([0-9]{1,18})\s+([0-9a-f]{64})", line):
            heads[parts[1]] = audit.Head(int(parts[2]), parts[3])
        elif line and not line.startswith("#"):
            raise LaunchError(f"Line {number} of {path} is not a name, a number and a hash.")
    if not heads:
        raise LaunchError(f"{path} has no chain heads.")
    return heads


def run_django(arguments: Sequence[str]) -> None:
    record("cli.django", name=arguments[0][:40] if arguments else "")  # Its arguments may hold a secret.
    execute_from_command_line(["upstairs django", *arguments])


def _user_named(name: str) -> User:
    if user := User.objects.filter(username=name).first():
        return user
    raise LaunchError(f"No user is named {name!r}.")


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Again: "):
        raise LaunchError("The two passwords differ.")
    return password
