"""The subcommands that act on a venue, running or stopped."""

import getpass
import sys
from argparse import Namespace

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import execute_from_command_line

from venue.core.runner import run
from venue.instruments import importing
from venue.launcher import LaunchError, read_file
from venue.members import keys
from venue.members.models import ApiKey, Member, User
from venue.refusals import Refused


def import_instruments(options: Namespace) -> None:
    content = read_file(options.file)
    given = {name: getattr(options, name) for name in ("kind", "dry_run", "decimal_mark", "date_order")}
    try:
        report = importing.import_instruments(None, content, **given)
    except Refused as refusal:
        option = f" (--{refusal.field.replace('_', '-')})" if refusal.field else ""
        raise LaunchError(f"{refusal.detail}{option} Nothing was changed.") from refusal
    for what, lines in (("skipped", report.skipped), ("warning", report.warnings)):
        for line, reason in sorted(lines):
            print(f"line {line}: {what}: {reason}")
    print(
        f"{'Dry run: ' if report.dry_run else ''}{report.created} created, {report.updated} updated,"
        f" {report.unchanged} unchanged, {len(report.skipped)} skipped."
    )


def add_user(options: Namespace) -> None:
    user = User(username=options.name, role=options.role)
    if options.member:
        user.member = Member.objects.filter(name=options.member).first()
        if user.member is None:
            raise LaunchError(f"No member is named {options.member!r}. Add members in the console.")
    user.set_unusable_password()
    try:
        user.full_clean()
        if not options.no_password:
            validate_password(password := _ask_password())
            user.set_password(password)
    except ValidationError as error:
        raise LaunchError(" ".join(error.messages)) from error
    run("user.add", None, [], lambda tx: tx.save(user))
    print(f"Added {user}.")


def issue_key(options: Namespace) -> None:
    user = User.objects.filter(username=options.user).first()
    if user is None:
        raise LaunchError(f"No user is named {options.user!r}.")
    key = ApiKey(user=user, label=options.label[:80], scopes=options.scope)
    print(run("key.issue", None, [], lambda tx: keys.issue(tx, key)))


def django(options: Namespace) -> None:
    execute_from_command_line(["upstairs django", *options.arguments])


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Again: "):
        raise LaunchError("The two passwords differ.")
    return password
