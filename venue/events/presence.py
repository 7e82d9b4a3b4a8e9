"""Who is logged in, which B4 defines as having a live socket."""

from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.db.models.functions import Now

from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.events.models import Connection
from venue.members.models import User

HEARTBEAT = timedelta(seconds=5)
LAPSE = 4 * HEARTBEAT  # How long a socket counts after its server has died without a word.


@dataclass(frozen=True)
class LoggedIn:
    user: User


@dataclass(frozen=True)
class LoggedOut:
    """Their last connection has gone."""

    user: User


def logged_in() -> QuerySet[Connection]:
    return Connection.objects.filter(seen_at__gt=Now() - LAPSE, user__is_active=True)


def arrive(user: User, *, by_key: bool = False) -> Connection:
    connection = Connection.objects.create(user=user, node=settings.VENUE_NODE, by_key=by_key, seen_at=Now())
    announce(user)
    return connection


def announce(user: User) -> None:
    run("user.connect", user, [], lambda tx: tx.publish(LoggedIn(user)))


def stay(connection: Connection) -> None:
    connection.seen_at = Now()
    connection.save()


def keep(connections: list[int]) -> set[int]:
    """`stay`, for many. Returns those that had not lapsed."""
    rows = Connection.objects.filter(pk__in=connections)
    rows.update(seen_at=Now())
    return set(rows.values_list("pk", flat=True))


def leave(connection: Connection) -> None:
    def disconnect(tx: Transaction) -> None:
        # Under the venue's own lock, so of two sockets that close together exactly one is the last.
        was_there, _ = Connection.objects.filter(pk=connection.pk).delete()
        if was_there and not logged_in().filter(user=connection.user_id).exists():
            tx.publish(LoggedOut(User.objects.get(pk=connection.user_id)))

    run("user.disconnect", connection.user, [], disconnect)


def forget_this_node() -> None:
    """A web process that is just starting has no sockets, whatever the one before it left behind."""
    for connection in Connection.objects.filter(node=settings.VENUE_NODE):
        leave(connection)


def forget_the_lapsed() -> None:
    for connection in Connection.objects.filter(seen_at__lte=Now() - LAPSE):
        leave(connection)
