"""The tables that every screen has."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Case, When
from django.template.loader import render_to_string

from invitations.bonds.routing import opted_in
from trading.routines.models import Routines
from trading.routines.visible import RoutinesView
from trading.trades.models import Fill, Trade
from trading.trades.visible import PrintView, fills_as_seen_by
from upstairs.blotter.indication_rows import MOST_INDICATIONS, IndicationRows
from upstairs.blotter.notation import is_short
from upstairs.blotter.rail import Group, Rail
from upstairs.blotter.rows import Rows, by_id
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.members.rules import Role

MOST_TRADES = 50
MOST_FILLS = 300
MOST_PRICES = 300
# What a card's line in the list of alerts is drawn from.
IN_BRIEF = (
    "id",
    "card",
    "status",
    "symbol",
    "side",
    "due",
    "title",
    "gist",
    "hides_at",
    "indication",
    "quick",
)


class Panels:
    """Each method is the table of its name."""

    def __init__(self, user: User, now: datetime) -> None:
        self.user, self.now = user, now

    def status(self) -> Rows:
        member, routines = self.user.member, RoutinesView.of(Routines.of(self.user.pk))
        row = {"stopped": self.user.stopped, "sends_two_way": bool(member and member.sends_two_way)}
        return {"me": row | {"opted_in": bool(member and opted_in(self.user)), "routines": routines}}

    def indications(self, symbols: Collection[str] = (), most: int = MOST_INDICATIONS) -> Rows:
        return IndicationRows(self.user, symbols).panel(most) if self.user.at_institution else {}

    def prices(self) -> Rows:
        """What a user without indications has in their place."""
        if self.user.at_institution:
            return {}
        bonds_last = Case(When(kind=Kind.BOND.value, then=1), default=0)
        listed = Instrument.objects.filter(delisted=False).order_by(bonds_last, "kind", "symbol")
        return {
            each: {"id": each, "symbol": each}
            for each in listed.values_list("symbol", flat=True)[:MOST_PRICES]
        }

    def rail(self, groups: Collection[Group] = tuple(Group)) -> Rows:
        if not (self.user.at_institution or self.user.role == Role.DESK):
            return {}
        return by_id(
            {name: card.get(name) for name in IN_BRIEF}
            | {"short": is_short(card)}
            | {"html": render_to_string(f"blotter/cards/{card['card']}.html", {"card": card})}
            for card in Rail(self.user, self.now).cards(groups)
        )

    def fills(self, ids: Collection[str] = ()) -> Rows:
        """With no ids, the latest of them all."""
        seen = Fill.objects.seen_by(self.user).filter(**({"uid__in": ids} if ids else {}))
        return by_id(fills_as_seen_by(self.user, reversed(seen.order_by("-pk")[:MOST_FILLS])))

    @staticmethod
    def tape() -> Rows:
        """The same for everybody. The browser puts the whole size of a trader's own block in its print."""
        return by_id(PrintView.all(reversed(Trade.objects.order_by("-pk")[:MOST_TRADES])))
