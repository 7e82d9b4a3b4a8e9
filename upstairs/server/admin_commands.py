"""The subcommands that act on a venue, running or stopped."""

import getpass
import re
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence
from pathlib import Path

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import execute_from_command_line

from upstairs.server.launcher import LaunchError, read_file
from venue import audit
from venue.access import keys, signin
from venue.core.runner import run
from venue.members.models import ApiKey, Member, User

BYTE_ORDER_MARKS = (BOM_UTF16_LE, BOM_UTF16_BE)


def add_user(name: str, role: str, member: str | None, no_password: bool) -> None:
    user = User(username=name, role=role)
    if member:
        user.member = Member.objects.filter(name=member).first()
        if user.member is None:
            raise LaunchError(f"No member is named {member!r}. Add members in the console.")
    user.set_unusable_password()
    try:
        user.full_clean()
        if not no_password:
            validate_password(password := _ask_password())
            user.set_password(password)
    except ValidationError as error:
        raise LaunchError(" ".join(error.messages)) from error
    run("user.add", None, [], lambda tx: tx.save(user))
    print(f"Added {user}.")


def issue_key(user: str, scope: Sequence[str], label: str) -> None:
    key = ApiKey(user=_user_named(user), label=label[:80], scopes=list(scope or ()))
    print(run("key.issue", None, [], lambda tx: keys.issue(tx, key)))


def unlock_user(name: str, second_factor: bool) -> None:
    user = _user_named(name)
    run("user.unlock", None, [], lambda tx: signin.unlock(tx, user), request={"id": user})
    if second_factor:
        run(
            "user.reset_second_factor",
            None,
            [],
            lambda tx: signin.forget_second_factor(tx, user),
            request={"id": user},
        )
    print(f"Unlocked {user}.")


def verify_journal(heads: Path | None) -> None:
    try:
        findings = audit.verify(_read_heads(heads) if heads else None)
    except audit.Difference as difference:
        raise LaunchError(f"The audit failed. {difference}") from difference
    for name, head in findings.heads.items():
        print(name, *head)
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
