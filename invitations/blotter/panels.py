"""What each live panel of the blotter holds."""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import Q
from django.utils.timezone import localdate

from invitations.bonds.routing import opted_in
from invitations.bonds.rules import MORE_TIME
from invitations.targeted.models import TargetedInvitation
from invitations.targeted.visible import InvitationView, TargetedInvitationView, received_today
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.market.visible import NbboView
from trading.negotiation.models import Match
from trading.negotiation.visible import MatchSide, MatchView
from trading.trades.models import Fill, Trade
from trading.trades.visible import FillView, PrintView
from venue.calendars.models import calendars
from venue.calendars.visible import HoursView, market_hours
from venue.core.transaction import Reader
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
        return HoursView.of({"now": self.now, "markets": market_hours(self.now)})

    def indications(self) -> dict[str, Any]:
        live = Indication.objects.live().filter(self.user.sees("trader"))
        found = live.filter(self._searched("instrument__")) if self.search else live
        shown = list(found.order_by("-pk")[:MOST_ROWS])[::-1]
        matched = {match.indication(match.side_of(self.user)).uid for match in self._matches}
        active = TargetedInvitation.objects.filter(indication__in=shown, status="active")
        tis = {ti["indication"]: ti for ti in TargetedInvitationView.all(active)}
        rows = []
        for indication, view, instrument in zip(
            shown, IndicationView.all(shown), _instruments(shown), strict=True
        ):
            state = self._state(indication, matched=indication.uid in matched, inviting=indication.uid in tis)
            own, adv = indication.trader_id == self.user.pk, indication.instrument.adv
            row = {"instrument": instrument, "state": state, "own": own, "ti": tis.get(indication.uid)}
            row["can_invite"] = state == "In pool" and instrument["kind"] == Kind.BOND and opted_in(self.user)
            row["of_adv"] = f"{indication.working_quantity / adv:.1%}" if adv else None
            rows.append({**view, **row})
        return {"rows": rows, "total": found.count(), "search": self.search}

    def prices(self) -> dict[str, Any]:
        quotes = Quote.objects.filter(self._searched("instrument__")).select_related("instrument", "feed")
        shown = list(quotes.order_by("instrument__symbol")[:MOST_TRADES])
        rows = zip(_instruments(shown), shown, strict=True)
        return {"rows": [{"instrument": view, "nbbo": self._nbbo(quote)} for view, quote in rows]}

    def rail(self) -> dict[str, Any]:
        """Pop-ups, soonest deadline first. Those with no deadline come last."""
        cards = [*self._invitation_cards(), *self._match_cards(), *self._more_time_cards()]
        return {"cards": sorted(cards, key=lambda card: (card["due"] is None, card["due"] or "", card["id"]))}

    def fills(self) -> dict[str, Any]:
        latest = Fill.objects.seen_by(self.user).order_by("-pk")[:MOST_TRADES]
        return {"rows": FillView.all(latest), "today": localdate(self.now).isoformat()}

    def tape(self) -> dict[str, Any]:
        trades = Trade.objects.filter(instrument=self.instrument) if self.instrument else Trade.objects.all()
        return {
            "rows": PrintView.all(trades.order_by("-pk")[:MOST_TRADES]),
            "today": localdate(self.now).isoformat(),
        }

    def _invitation_cards(self) -> Iterable[dict[str, Any]]:
        for invitation in received_today(self.user, self.now).exclude(options=[]):
            view = InvitationView.of(invitation)
            due = view["expires_at"] if invitation.open else None
            yield {
                **view,
                "card": "invitation",
                "due": due,
                "instrument": InstrumentView.of(invitation.instrument),
            }

    def _match_cards(self) -> Iterable[dict[str, Any]]:
        for match in self._matches:
            side = MatchSide(match, match.side_of(self.user))
            if side.own.trader_id == self.user.pk:
                view, is_equity = MatchView.of(side), match.instrument.kind == Kind.EQUITY
                yield {
                    **view,
                    "card": "match",
                    "due": view["proposal"]["expires_at"] if view["proposal"] else view["idle_until"],
                    "own": IndicationView.of(side.own),
                    "instrument": InstrumentView.of(match.instrument),
                    "nbbo": self._nbbo(nbbo.quote_of(match.instrument)) if is_equity else None,
                }

    def _more_time_cards(self) -> Iterable[dict[str, Any]]:
        """B6: the countdown runs on whatever the recipient does, until a match opens."""
        matched = [match.indication(match.side_of(self.user)) for match in self._matches]
        waiting = TargetedInvitation.objects.filter(
            indication__trader=self.user, status__in=["active", "expired"], more_time_until__gt=self.now
        )
        for ti in waiting.filter(indication__ended_at=None).exclude(indication__in=matched):
            if not self._answered(ti):
                view = TargetedInvitationView.of(ti)
                instrument = InstrumentView.of(ti.instrument)
                yield {**view, "card": "more_time", "due": view["more_time_until"], "instrument": instrument}

    def _answered(self, ti: TargetedInvitation) -> bool:
        """Whether a match marked as from the TI has opened since more time was asked for."""
        asked_at = max(ti.sent_at, (ti.more_time_until or self.now) - MORE_TIME)
        own = {ti.indication.side: ti.indication}
        return Match.objects.filter(**own, from_invitation=True, opened_at__gte=asked_at).exists()

    @cached_property
    def _matches(self) -> list[Match]:
        return list(Match.objects.seen_by(self.user).filter(ended_at=None))

    def _state(self, indication: Indication, *, matched: bool, inviting: bool) -> str:
        instrument = indication.instrument
        states = {
            "Filled": indication.used_up,
            "Matched": matched,
            "Out of pool": not indication.in_pool,
            "Inviting": inviting,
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
