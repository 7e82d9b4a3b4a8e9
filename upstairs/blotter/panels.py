"""What the blotter's shared live panels hold."""

import hashlib
from datetime import datetime
from typing import Any

from django.db.models import Case, DecimalField, F, Max, Sum, When
from django.utils.timezone import localdate

from trading.market.visible import NbboView
from trading.trades.models import Fill, Trade
from trading.trades.visible import fills_as_seen_by, prints_as_seen_by
from upstairs.blotter.indication_rows import IndicationRows
from upstairs.blotter.rail import Rail
from venue.calendars.visible import HoursView, market_hours
from venue.core.reference import Reader
from venue.events.models import EventCounter
from venue.instruments.models import Halt, Instrument
from venue.instruments.rules import notional
from venue.listings.visible import InstrumentView
from venue.members.models import User
from venue.quotes import nbbo
from venue.quotes.models import Quote
from venue.quotes.visible import SalesView, sales_of

MOST_TRADES = 50


class Panels:
    """Each public method is the context of the template of its name."""

    NAMES = ("status", "indications", "prices", "rail", "fills", "tape")

    def __init__(self, user: User, now: datetime, symbols: list[str], instrument: Instrument | None) -> None:
        self.user, self.now, self.symbols = user, now, symbols
        self.instrument = instrument  # If given, the tape is of this one alone.

    def status(self) -> dict[str, Any]:
        """The stamp tells the page to reload its rows, after a change that sends this trader no event."""
        hours = HoursView.of({"now": self.now, "markets": market_hours(self.now)})
        causes = [hours["markets"], self.user.stopped, Halt.objects.aggregate(Max("since"), Max("until"))]
        if self.user.supervises:
            colleagues = EventCounter.objects.filter(user__member=self.user.member).exclude(user=self.user)
            causes.append(colleagues.aggregate(Sum("last")))
        return hours | {
            "stopped": self.user.stopped,
            "stamp": hashlib.sha256(str(causes).encode()).hexdigest()[:8],
        }

    def indications(self) -> dict[str, Any]:
        return IndicationRows(self.user, self.now, self.symbols).panel()

    def prices(self) -> dict[str, Any]:
        quotes, reader = (
            Quote.objects.select_related("instrument", "feed", "named_source").order_by("instrument__symbol"),
            Reader(),
        )
        rows = [
            {
                "instrument": InstrumentView.of(each.instrument),
                "nbbo": NbboView.of(nbbo.of_quote(reader, each, self.now)),
                "sales": SalesView.of(sales_of(each)),
            }
            for each in quotes[:MOST_TRADES]
        ]
        return {"rows": rows}

    def rail(self) -> dict[str, Any]:
        return {"cards": Rail(self.user, self.now).cards()}

    def fills(self) -> dict[str, Any]:
        seen, today = Fill.objects.seen_by(self.user), localdate(self.now)
        gain = Case(
            When(side="buy", then=F("trade__nbbo_ask") - F("trade__price")),
            default=F("trade__price") - F("trade__nbbo_bid"),
        )
        todays = seen.filter(trade__trading_day=today).exclude(trade__status="busted")
        totals = todays.values_list("instrument__currency", "instrument__kind").order_by(
            "instrument__currency"
        )
        saved: dict[str, Any] = {}
        for currency, kind, total in totals.annotate(
            total=Sum(gain * F("trade__quantity"), output_field=DecimalField())
        ):
            if total is not None:
                saved[currency] = saved.get(currency, 0) + notional(kind, 1, total)
        rows = fills_as_seen_by(self.user, seen.order_by("-pk")[:MOST_TRADES])
        return {"rows": rows, "today": today.isoformat(), "saved": saved}

    def tape(self) -> dict[str, Any]:
        trades = Trade.objects.filter(instrument=self.instrument) if self.instrument else Trade.objects.all()
        return {
            "rows": prints_as_seen_by(self.user, trades.order_by("-pk")[:MOST_TRADES]),
            "today": localdate(self.now).isoformat(),
        }
