"""Browsers' sessions: Django's own, which also know when and where they were last used."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.conf import settings
from django.contrib.auth import HASH_SESSION_KEY, SESSION_KEY
from django.contrib.auth.signals import user_logged_in
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db import Error, connection
from django.db.models import QuerySet
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils import timezone

from venue.access import caller
from venue.access.digests import digest_of
from venue.core.wakeups import close_sockets_of
from venue.database.prepared import Prepared, fetch
from venue.members.models import User
from venue.protections import Protections

AWAITING_CODE = "awaiting_code"  # A list that starts with the user's key: their first step was right.
SEEN_AT, SIGNED_IN_AT, SIGNED_IN_BY, ADDRESS, BROWSER = "seen_at", "signed_in_at", "by", "address", "browser"
NOTE_EVERY_S = 60
FRESH_FOR_S = 15 * 60
# Each also claims to be those after it.
BROWSERS = {"Edg/": "Edge", "Firefox/": "Firefox", "Chrome/": "Chrome", "Safari/": "Safari"}
SYSTEMS = {"Windows": "Windows", "iPhone": "iOS", "Mac OS": "macOS", "Android": "Android", "Linux": "Linux"}

# Another request may have changed a session meanwhile.
_REPLACE_IF_UNCHANGED = """UPDATE django_session SET session_data = after
    FROM unnest($1::text[], $2::text[], $3::text[]) AS changes (key, before, after)
    WHERE session_key = key AND session_data = before"""


@Prepared
def _unexpired(key: str, now: datetime) -> QuerySet[Session]:
    return Session.objects.filter(pk=key, expire_date__gt=now)


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        row = _unexpired.first(self.session_key, timezone.now())
        if row is None or (content := self.note_use(row)) is None:
            self._session_key = None
            return {}
        return content

    def note_use(self, row: Session) -> dict[str, Any] | None:
        """Returns its content, or None if it has lapsed and is now ended."""
        return self.note_uses([row]).get(row.pk)

    def note_uses(self, rows: Iterable[Session]) -> dict[str, dict[str, Any]]:
        """Returns the content of each that stands, by its key. All their times are saved in one commit."""
        standing, changes = {}, []
        for row in rows:
            content = self.decode(row.session_data)
            if SESSION_KEY in content and _has_lapsed(content):
                Session.objects.filter(pk=row.pk).delete()
                continue
            standing[row.pk] = content
            is_due = SESSION_KEY in content and time.time() - content.get(SEEN_AT, 0) > NOTE_EVERY_S
            if is_due and not connection.in_atomic_block:
                content[SEEN_AT] = time.time()
                changes.append((row.pk, row.session_data, self.encode(content)))
        if changes:
            with suppress(Error):
                fetch(_REPLACE_IF_UNCHANGED, *map(list, zip(*changes, strict=True)))
        return standing


def keep_active(keys: Collection[str | None]) -> set[str]:
    """For the sessions of open blotters, which make no requests while they wait. Returns those that stand."""
    rows = Session.objects.filter(pk__in=keys, expire_date__gt=timezone.now()).order_by("pk")
    return set(SessionStore().note_uses(rows))


def _has_lapsed(content: dict[str, Any]) -> bool:
    """Django would start a session's 16 hours again whenever it is saved."""
    if time.time() - content.get(SIGNED_IN_AT, time.time()) > settings.SESSION_COOKIE_AGE:
        return True
    idle_s = time.time() - content.get(SEEN_AT, time.time())
    return idle_s > 60 * settings.IDLE_MINUTES and Protections.current().end_idle_sessions


@receiver(user_logged_in)
def _note_sign_in(request: HttpRequest, **_: object) -> None:
    browser = request.META.get("HTTP_USER_AGENT", "")[:200]
    request.session.update(
        {
            SIGNED_IN_AT: time.time(),
            SEEN_AT: time.time(),
            ADDRESS: caller.address_of(request),
            BROWSER: browser,
        }
    )


def is_fresh(request: HttpRequest) -> bool:
    """Whether they proved who they are lately enough to change how anybody signs in."""
    return time.time() - request.session.get(SIGNED_IN_AT, 0) < FRESH_FOR_S


@dataclass(frozen=True)
class LiveSession:
    key: str
    content: dict[str, Any]

    @property
    def id(self) -> str:
        """The key itself would sign its reader in."""
        return digest_of(self.key)[:20]

    @property
    def user_id(self) -> int:
        return int(self.content.get(SESSION_KEY) or self.content.get(AWAITING_CODE, [0])[0])

    @property
    def seen_at(self) -> datetime | None:
        return datetime.fromtimestamp(self.content[SEEN_AT], UTC) if SEEN_AT in self.content else None

    @property
    def browser(self) -> str:
        """Roughly, from what it said of itself."""
        said = self.content.get(BROWSER, "")
        found = [
            next((name for sign, name in names.items() if sign in said), "") for names in (BROWSERS, SYSTEMS)
        ]
        return " on ".join(filter(None, found)) or "Unknown"

    def end(self) -> None:
        Session.objects.filter(pk=self.key).delete()
        close_sockets_of(self.user_id)


def of_users(users: Collection[User]) -> Iterator[LiveSession]:
    """With those that still wait for a second factor. A venue has few enough sessions to read them all."""
    wanted, store = {user.pk for user in users}, SessionStore()
    for key, text in Session.objects.filter(expire_date__gt=timezone.now()).values_list("pk", "session_data"):
        if (session := LiveSession(key, store.decode(text))).user_id in wanted:
            yield session


def signed_in(user: User) -> list[LiveSession]:
    """The most lately used first."""
    proof = user.get_session_auth_hash()
    good = [each for each in of_users([user]) if each.content.get(HASH_SESSION_KEY) == proof]
    live = [each for each in good if not _has_lapsed(each.content)]
    return sorted(live, key=lambda each: -each.content.get(SEEN_AT, 0))


def end_all(users: Collection[User]) -> None:
    for session in of_users(users):
        session.end()
