"""What each live panel of the blotter holds."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import Q
from django.utils.timezone import localdate

from invitations.blotter.rail import Rail
from invitations.bonds.routing import opted_in
from invitations.iois.models import Sighting
from invitations.targeted.models import TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.market.visible import NbboView
from trading.negotiation.models import Match
from trading.trades.models import Fill, Trade
from trading.trades.visible import PrintView, fills_as_seen_by
from venue.calendars.models import calendars
from venue.calendars.visible import HoursView, market_hours
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.instruments.visible import InstrumentView
from venue.members.models import User
from venue.quotes import nbbo
from venue.quotes.models import Quote

MOST_ROWS = 300
MOST_TRADES = 50


class Panels:
    """Each public method is the context of the template of its name."""

    NAMES = ("status", "indications", "prices", "rail", "fills", "tape")

    def __init__(
        self, user: User, now: datetime, search: str = "", instrument: Instrument | None = None
    ) -> None:
        self.user, self.now, self.search = user, now, search
        self.instrument = instrument  # If given, the tape is of this one alone.
        self.reader = Reader()

    def status(self) -> dict[str, Any]:
        return HoursView.of({"now": self.now, "markets": market_hours(self.now)}) | {
            "stopped": self.user.stopped
        }

    def indications(self) -> dict[str, Any]:
        live = Indication.objects.live().filter(self.user.sees("trader"))
        found = live.filter(self._searched("instrument__")) if self.search else live
        shown = list(found.order_by("-pk")[:MOST_ROWS])[::-1]
        matches = Match.objects.seen_by(self.user).filter(ended_at=None)
        iois = Counter(
            Sighting.objects.filter(trader=self.user, until=None).values_list("indication", flat=True)
        )
        matched = {match.indication(match.side_of(self.user)).uid for match in matches}
        active = TargetedInvitation.objects.filter(indication__in=shown, status="active")
        tis = {ti["indication"]: ti for ti in TargetedInvitationView.all(active)}
        rows = []
        for indication, view, instrument in zip(
            shown, IndicationView.all(shown), _instruments(shown), strict=True
        ):
            state = self._state(indication, matched=indication.uid in matched, inviting=indication.uid in tis)
            own, adv = indication.trader_id == self.user.pk, indication.instrument.adv
            row = {"instrument": instrument, "state": state, "own": own, "ti": tis.get(indication.uid)}
            row["can_invite"] = self._can_invite(indication, state)
            row["iois"] = iois[indication.pk]
            row["of_adv"] = f"{indication.working_quantity / adv:.1%}" if adv else None
            rows.append({**view, **row})
        boxes = {row["ioi"] for row in rows if row["own"] and row["instrument"]["kind"] == Kind.EQUITY}
        return {"rows": rows, "total": found.count(), "search": self.search, "all_ioi": boxes == {True}}

    def prices(self) -> dict[str, Any]:
        quotes = Quote.objects.filter(self._searched("instrument__")).select_related("instrument", "feed")
        shown = list(quotes.order_by("instrument__symbol")[:MOST_TRADES])
        rows = zip(_instruments(shown), shown, strict=True)
        return {"rows": [{"instrument": view, "nbbo": self._nbbo(quote)} for view, quote in rows]}

    def rail(self) -> dict[str, Any]:
        return {"cards": Rail(self.user, self.now).cards()}

    def fills(self) -> dict[str, Any]:
        latest = Fill.objects.seen_by(self.user).order_by("-pk")[:MOST_TRADES]
        return {"rows": fills_as_seen_by(self.user, latest), "today": localdate(self.now).isoformat()}

    def tape(self) -> dict[str, Any]:
        trades = Trade.objects.filter(instrument=self.instrument) if self.instrument else Trade.objects.all()
        return {
            "rows": PrintView.all(trades.order_by("-pk")[:MOST_TRADES]),
            "today": localdate(self.now).isoformat(),
        }

    def _can_invite(self, indication: Indication, state: str) -> bool:
        if indication.instrument.kind == Kind.BOND:
            return state == "In pool" and opted_in(self.user)
        return state in ("In pool", "Out of pool") and bool(
            self.user.member and self.user.member.sends_two_way
        )

    def _state(self, indication: Indication, *, matched: bool, inviting: bool) -> str:
        instrument = indication.instrument
        states = {
            "Filled": indication.used_up,
            "Matched": matched,
            "Inviting": inviting,
            "Halted": instrument.halted,
            "Out of pool": not indication.in_pool,
            "Placed away": not indication.working_quantity,
            "Too small": indication.working_quantity < minimum_match_size(self.reader, instrument),
            "Awaits open": not self.reader.read(calendars)[instrument.calendar].is_open(self.now),
        }
        return next((state for state, holds in states.items() if holds), "In pool")

    def _searched(self, path: str) -> Q:
        fields = ("symbol", "name", "cusip", "isin")
        return Q(*((f"{path}{field}__icontains", self.search) for field in fields), _connector=Q.OR)

    def _nbbo(self, quote: Quote) -> dict[str, Any]:
        return NbboView.of(nbbo.of_quote(self.reader, quote, self.now))


def _instruments(rows: Iterable[Any]) -> list[dict[str, Any]]:
    return InstrumentView.all(row.instrument for row in rows)
