"""Passwords, lock-out and the second factor."""

from base64 import b32encode
from typing import Any

import segno
from axes.backends import AxesStandaloneBackend
from axes.utils import reset
from django.conf import settings
from django.contrib.auth.backends import ModelBackend
from django.db.transaction import atomic
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice

from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.members.models import User


class Passwords(AxesStandaloneBackend, ModelBackend):
    def authenticate(
        self, request: HttpRequest | None, username: str | None = None, password: str | None = None, **_: Any
    ) -> Any:
        AxesStandaloneBackend.authenticate(
            self, request, username, password
        )  # Raises if they are locked out.
        return self.check(request, username, password)

    def check(self, request: HttpRequest | None, username: str | None, password: str | None) -> Any:
        return ModelBackend.authenticate(self, request, username, password)


def has_second_factor(user: User) -> bool:
    return TOTPDevice.objects.filter(user=user, confirmed=True).exists()


def needs_a_code(user: User) -> bool:
    """Staff of a real venue must have a second factor. Anybody else may."""
    return (user.is_staff and settings.VENUE_MODE == "serve") or has_second_factor(user)


def start_enrolment(user: User) -> None:
    """With a new secret each time, so that somebody who saw an earlier one gains nothing."""
    TOTPDevice.objects.filter(user=user, confirmed=False).delete()
    TOTPDevice.objects.create(user=user, name="app", confirmed=False)


def enrolment(user: User) -> dict[str, str] | None:
    """What an authenticator app needs, until its first code has been given."""
    device = None if has_second_factor(user) else TOTPDevice.objects.filter(user=user).first()
    return device and {
        "picture": segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
        "secret": b32encode(device.bin_key).decode(),
    }


def accept_code(user: User, code: str) -> bool:
    """A code works once. Each wrong one doubles the wait before another is looked at."""
    with atomic():
        device = TOTPDevice.objects.select_for_update().filter(user=user).order_by("-confirmed").first()
        if device is None or not device.verify_token("".join(code.split())):
            return False
        if not device.confirmed:
            device.confirmed = True
            run("user.second_factor", user, [], lambda tx: device.save())
    return True


def unlock(tx: Transaction, user: User, **_: object) -> None:
    reset(username=user.username)


def forget_second_factor(tx: Transaction, user: User, **_: object) -> None:
    TOTPDevice.objects.filter(user=user).delete()
