"""One-time links, so that nobody hands out a password. One invites a user, or resets a password."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest
from django.utils import timezone

from venue.access import sessions
from venue.access.digests import digest_of
from venue.access.models import PasswordLink
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.refusals import Missing, Refused

LASTS = timedelta(hours=48)


def public_url(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.BEHIND_TLS else request.build_absolute_uri(path)


def issue(tx: Transaction, user: User, **_: object) -> str:
    """Returns the link's path, this once. It replaces any earlier link, but not yet their password."""
    if not user.is_active:
        raise Refused("user_disabled", f"{user} is disabled.")
    token = secrets.token_urlsafe(32)
    terms = {"made_for": user.get_session_auth_hash(), "expires_at": timezone.now() + LASTS}
    PasswordLink.objects.update_or_create(user=user, defaults={"digest": digest_of(token), **terms})
    return f"/welcome/{token}/"


def user_of(token: str) -> User | None:
    live = PasswordLink.objects.filter(expires_at__gt=timezone.now(), user__is_active=True)
    link = live.filter(digest=digest_of(token)).first()
    return link.user if link and link.made_for == link.user.get_session_auth_hash() else None


def withdraw(user: User) -> None:
    PasswordLink.objects.filter(user=user).delete()


def use(tx: Transaction, token: str, hashed_password: str) -> None:
    """Their second factor stays, so the link alone does not sign anybody in."""
    if (user := user_of(token)) is None:
        raise Missing
    user.password = hashed_password
    withdraw(tx.save(user))
    sessions.end_all([user])
