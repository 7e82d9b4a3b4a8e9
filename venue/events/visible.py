from functools import cache
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from venue.api.fields import Time, View
from venue.database.prepared import Prepared
from venue.events.models import Event, EventCounter
from venue.members.models import User


class EventView(View):
    seq = serializers.IntegerField(help_text="1, 2, 3… for each user, with no gap.")
    type = serializers.CharField()
    at = Time()
    data: Any = serializers.DictField(help_text="The object, as your GET would have shown it.")


@cache
def _next(most: int) -> Prepared[Event]:
    """Not a range of numbers, since archiving leaves gaps among old events."""

    def after(user: int, seq: int) -> QuerySet[Event]:
        return Event.objects.filter(user=user, seq__gt=seq).order_by("seq")[:most]

    return Prepared(after)


def rows_after(user_id: int, seq: int, *, most: int) -> list[Event]:
    """It can be fetched `together` with other users'."""
    return _next(most)(user_id, seq)


def events_after(user: User, seq: int, *, most: int) -> list[dict[str, Any]]:
    return EventView.all(rows_after(user.pk, seq, most=most))


def last_seq(user: User) -> int:
    return EventCounter.objects.filter(user=user).values_list("last", flat=True).first() or 0
