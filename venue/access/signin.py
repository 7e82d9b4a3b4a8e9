"""Passwords, lock-out and the second factor."""

from base64 import b32encode
from contextlib import suppress
from typing import Any

import segno
from axes.backends import AxesStandaloneBackend
from axes.exceptions import AxesBackendPermissionDenied
from django.conf import settings
from django.contrib.auth.backends import ModelBackend
from django.db.models import QuerySet
from django.db.transaction import atomic
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from venue.access import caller, lock_out, sessions
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.members.models import User
from venue.members.rules import Role
from venue.refusals import Forbidden, Refused

BY_SINGLE_SIGN_ON = "single sign-on"


@Prepared
def _active(user: int) -> QuerySet[User]:
    return User.objects.filter(pk=user, is_active=True)


class Passwords(AxesStandaloneBackend, ModelBackend):
    def get_user(self, user_id: int) -> User | None:
        """An open blotter asks before each frame of its own rows."""
        return _active.first(user_id)

    def authenticate(
        self, request: HttpRequest | None, username: str | None = None, password: str | None = None, **_: Any
    ) -> Any:
        AxesStandaloneBackend.authenticate(
            self, request, username, password
        )  # Raises if they are locked out.
        if request and lock_out.is_closed_to_strangers(request, username or ""):
            request.axes_locked_out = True  # type: ignore[attr-defined]
            raise AxesBackendPermissionDenied
        return self.check(request, username, password)

    def check(self, request: HttpRequest | None, username: str | None, password: str | None) -> Any:
        return ModelBackend.authenticate(self, request, username, password)


def record(request: HttpRequest, command: str, user: User, **more: object) -> None:
    asked = {"id": user, "address": caller.address_of(request), **more}
    run(command, user, [], lambda tx: None, request=asked)


def record_failure(request: HttpRequest, user: User | None, why: str) -> None:
    """A name that is nobody's is not kept: it may be a password, typed in the wrong box."""

    def refuse(tx: Transaction) -> None:
        raise Forbidden("authentication_failed", why)

    locked_out = bool(getattr(request, "axes_locked_out", False))
    asked = {"id": user or "", "address": caller.address_of(request), "locked_out": locked_out}
    with suppress(Forbidden):
        run("user.sign_in_failed", None, [], refuse, request=asked)


def has_app(user: User) -> bool:
    return TOTPDevice.objects.filter(user=user, confirmed=True).exists()


def has_second_factor(user: User) -> bool:
    return has_app(user) or user.passkeys.exists()


def must_have_a_factor(user: User) -> bool:
    """Those who see every firm must, in a real venue, and so must a firm's users if it says so."""
    if user.member:
        return user.member.requires_second_factor
    return user.role in (Role.COMPLIANCE, Role.REGULATOR) and settings.VENUE_MODE == "serve"


def needs_a_code(user: User) -> bool:
    return must_have_a_factor(user) or has_second_factor(user)


def start_enrolment(user: User) -> None:
    """With a new secret each time, so that somebody who saw an earlier one gains nothing."""
    TOTPDevice.objects.filter(user=user, confirmed=False).delete()
    if not has_app(user):
        TOTPDevice.objects.create(user=user, name="app", confirmed=False)


def enrolment(user: User) -> dict[str, str] | None:
    """What an authenticator app needs, until its first code has been given."""
    device = None if has_app(user) else TOTPDevice.objects.filter(user=user).first()
    return device and {
        "picture": segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
        "secret": b32encode(device.bin_key).decode(),
    }


def _app_that_gave(user: User, code: str, *, confirmed: bool) -> TOTPDevice | None:
    """A code works once. Each wrong one doubles the wait before another is looked at."""
    with atomic():
        device = TOTPDevice.objects.select_for_update().filter(user=user, confirmed=confirmed).first()
        return device if device and device.verify_token("".join(code.split())) else None


def app_being_added(user: User, code: str) -> TOTPDevice | None:
    """If the code is right. It counts once it is saved."""
    if device := _app_that_gave(user, code, confirmed=False):
        device.confirmed = True
    return device


def accept_code(user: User, code: str) -> bool:
    """For somebody with no second factor yet, a right code adds the app."""
    if has_second_factor(user):
        return _app_that_gave(user, code, confirmed=True) is not None
    if device := app_being_added(user, code):
        run("user.second_factor", user, [], lambda tx: device.save())
    return device is not None


def unlock(tx: Transaction, user: User, **_: object) -> None:
    lock_out.lift(user)
    TOTPDevice.objects.filter(user=user).update(throttling_failure_count=0, throttling_failure_timestamp=None)


def sign_out_everywhere(tx: Transaction, user: User, **_: object) -> None:
    sessions.end_all([user])


def remove_factor(tx: Transaction, user: User, which: str) -> None:
    """`which` is "app", or a passkey's id."""
    (TOTPDevice.objects.filter(user=user) if which == "app" else user.passkeys.filter(uid=which)).delete()
    if not has_second_factor(user):
        if must_have_a_factor(user):
            raise Refused(
                "required", "You must have a second factor. Add another before you remove this one."
            )
        user.recovery_codes.all().delete()


def forget_second_factor(tx: Transaction, user: User, **_: object) -> None:
    """Whoever has the lost device may have a session too."""
    for rows in (TOTPDevice.objects.filter(user=user), user.passkeys.all(), user.recovery_codes.all()):
        rows.delete()
    sessions.end_all([user])
