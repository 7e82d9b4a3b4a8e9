"""A treasury's crosses, and the interest that stands for its next one, read from the tables."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Case, F, QuerySet, Sum, When

from trading.cross import anchors, rules
from trading.cross.models import Cross, CrossSettings, ScheduledCross
from trading.cross.rules import Entry, Market, Times
from trading.engine.prices import optional_units, to_units
from trading.orders.models import Order
from venue.calendars.models import calendars
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.money import Side
from venue.protections import Protections
from venue.quotes import nbbo
from venue.quotes.rules import Nbbo


def _schedules() -> list[ScheduledCross]:
    return list(ScheduledCross.objects.all())


def planned(reader: Reader, instrument: Instrument, day: date) -> list[Times]:
    calendar = reader.read(calendars)[instrument.calendar]
    own = [
        (each.at, each.firm_up_minutes)
        for each in reader.read(_schedules)
        if each.instrument_id == instrument.pk
    ]
    usual = [(rules.USUAL_TIME, reader.read(CrossSettings.current).firm_up_minutes)]
    session = calendar.session_on(day)
    return rules.times_on(calendar, session, own or usual) if session else []


def orders_taking_part(cross: Cross) -> QuerySet[Order]:
    """Hidden lit volume too. Not an order with a minimum quantity, nor one that has expired by then (G6)."""
    standing = Order.objects.open().filter(
        instrument=cross.instrument_id, awaiting_stop=False, min_quantity=None
    )
    return standing.exclude(expires_at__lte=cross.closes_at)


def entry_of(book: str, imbalance_only: bool, side: str, price: Any, quantity: int, time: int = 0) -> Entry:
    kind: Any = "lit" if book == "lit" else "imbalance_only" if imbalance_only else "closing"
    return Entry(kind, side == Side.BUY, optional_units(price), quantity, time)


def entries_of(orders: Iterable[Order]) -> dict[Entry, Order]:
    return {entry_of(o.book, o.imbalance_only, o.side, o.price, o.lots, o.ticket): o for o in orders}


def totals(cross: Cross, *, public: bool = False) -> list[Entry]:
    """Enough to find the imbalance and the price, in a row for each limit and not for each order.

    S9: what is `public` leaves out hidden lit volume.
    """
    size = Case(When(book="lit", then="shown"), default="lots") if public else F("lots")
    grouped = orders_taking_part(cross).values_list("book", "imbalance_only", "side", "price")
    return [entry_of(*row) for row in grouped.annotate(total=Sum(size)).filter(total__gt=0)]


def market_of(reader: Reader, cross: Cross, *, public: bool = False) -> Market:
    instrument, collar_bp = cross.instrument, reader.read(CrossSettings.current).collar_bp
    fair = reader.read(Protections.current).fair_prices
    if fair:
        book, fallback = anchors.of(
            reader, cross, orders_taking_part(cross), collar_bp=collar_bp, public=public
        )
    else:
        book, fallback = _best_displayed(cross), _reference_price(reader, cross)
    bid, ask, fallback_units = map(optional_units, (book.bid, book.ask, fallback))
    return Market(bid, ask, fallback_units, to_units(instrument.tick), collar_bp, fair)


def _reference_price(reader: Reader, cross: Cross) -> Decimal | None:
    return nbbo.reference(reader, cross.instrument, nbbo.quote_of(cross.instrument), cross.closes_at).price


def _best_displayed(cross: Cross) -> Nbbo:
    displayed = orders_taking_part(cross).filter(shown__gt=0).values_list("price", flat=True)
    bid, ask = (
        displayed.filter(side=Side.BUY).order_by("-price"),
        displayed.filter(side=Side.SELL).order_by("price"),
    )
    return Nbbo(bid.first(), ask.first())
