from django.db.models import QuerySet
from rest_framework import serializers

from venue.api.routes import Collection, ListQuery
from venue.events.models import Event
from venue.events.visible import EventView
from venue.instruments.models import Instrument
from venue.refusals import Missing

MAX_SEQ = 2**63 - 1


def parse_seq(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None


class EventQuery(ListQuery):
    after: serializers.Field = serializers.IntegerField(
        min_value=0, max_value=MAX_SEQ, required=False, help_text="The last `seq` that you have."
    )


class Events(Collection[Event]):
    """Your own events. `/ws/v1/events/` pushes the same ones."""

    view = EventView
    queries = {"list": EventQuery}
    public_id = order = "seq"

    def visible(self) -> QuerySet[Event]:
        return Event.objects.filter(user=self.user)

    def find(self, id: str) -> Event:
        if event := self.visible().filter(seq=parse_seq(id) or 0).first():
            return event
        raise Missing

    def position(self, after: str | int) -> int:
        return int(after)

    def of_instrument(self, rows: QuerySet[Event], instrument: Instrument) -> QuerySet[Event]:
        return rows.filter(data__symbol__in=[instrument.symbol, *instrument.former_symbols])
