"""An instrument's book as it stood at any moment, hidden interest too."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import F, Max, Min, Q, QuerySet

from invitations.iois.models import Ioi
from trading.indications.models import Indication
from trading.orders.models import Order
from upstairs.console.sentences import ORDER_OPTIONS
from upstairs.formatting import words
from venue.alerts import mentions
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import Side, price_text

MOST_ROWS = 100  # Of each side of the lit book, and of each other kind of interest.
BOOKS = {"lit": "Order", "mid": "Mid order", "cross": "Closing order", "ioi": "Order from an IOI"}


class Interest(NamedTuple):
    what: str
    uid: str
    trader: User
    side: str
    price: str
    shown: int
    hidden: int
    terms: str


class PastBook:
    """The tables say what was live then, and the journal how each stood after everything at that moment."""

    def __init__(self, instrument: Instrument, at: datetime) -> None:
        self.last_entry = _last_entry(instrument, at)
        self.cut = False
        live = Q(instrument=instrument) & (Q(ended_at=None) | Q(ended_at__gt=at))
        # An order that ended before its table kept the time has none.
        orders = Order.objects.filter(live, Q(status="open") | Q(ended_at__gt=at), entered_at__lte=at)
        self.bids = self._side(orders.filter(book="lit", side=Side.BUY), best_first=-1)
        self.offers = self._side(orders.filter(book="lit", side=Side.SELL), best_first=1)
        self.hidden = [
            *map(_of_order, self._as_they_stood(orders.exclude(book="lit").order_by("pk"))),
            *map(
                _of_indication,
                self._as_they_stood(Indication.objects.filter(live, entered_at__lte=at).order_by("pk")),
            ),
            *map(_of_ioi, self._as_they_stood(Ioi.objects.filter(live, sent_at__lte=at).order_by("pk"))),
        ]

    def _side(self, orders: QuerySet[Order], *, best_first: int) -> list[Interest]:
        def priority(order: Order) -> tuple[Any, ...]:
            return order.awaiting_stop, order.price is not None, best_first * (order.price or 0), order.ticket

        best = orders.order_by((F("price") * best_first).asc(nulls_first=True), "pk")
        return [_of_order(order) for order in sorted(self._as_they_stood(best), key=priority)]

    def _as_they_stood(self, found: QuerySet[Any]) -> Iterator[Any]:
        rows = list(found[: MOST_ROWS + 1])
        self.cut |= len(rows) > MOST_ROWS
        wanted = [(self.last_entry + 1, row._meta.label_lower, row.pk) for row in rows[:MOST_ROWS]]
        for row, image in zip(rows, mentions.images_before(wanted), strict=False):
            if image:
                for field in row._meta.concrete_fields:
                    if field.attname in image and not field.is_relation:
                        setattr(row, field.attname, field.to_python(image[field.attname]))
                yield row


def _last_entry(instrument: Instrument, at: datetime) -> int:
    """Its key, or 0. Time never runs backwards on a chain, so halving finds it however long the chain is."""
    chain = JournalEntry.objects.filter(chain=instrument.pk)
    ends = chain.aggregate(first=Min("seq", default=1), last=Max("seq", default=0))
    numbers = range(ends["first"], ends["last"] + 1)
    before = bisect_right(numbers, at, key=lambda seq: chain.values_list("at", flat=True).get(seq=seq))
    return chain.values_list("pk", flat=True).get(seq=numbers[before - 1]) if before else 0


def _text(price: Decimal | None) -> str:
    return price_text(price) if price else ""


def _of_order(order: Order) -> Interest:
    terms = [words(name) for name in ORDER_OPTIONS if getattr(order, name)]
    terms += [f"minimum {order.min_quantity:,}"] if order.min_quantity else []
    terms += [f"waits for {_text(order.stop_price)}"] if order.awaiting_stop else []
    terms += ["odd lot"] if order.odd and not order.lots else []
    shown = 0 if order.awaiting_stop else order.shown
    sizes = shown, order.leaves_quantity - shown
    return Interest(
        BOOKS[order.book], order.uid, order.trader, order.side, _text(order.price), *sizes, ", ".join(terms)
    )


def _of_indication(row: Indication) -> Interest:
    terms = [f"tolerance {row.tolerance:,}", *["out of the pool"] * (not row.in_pool), *["IOI box"] * row.ioi]
    return Interest(
        "Indication",
        row.uid,
        row.trader,
        row.side,
        _text(row.limit),
        0,
        row.working_quantity,
        ", ".join(terms),
    )


def _of_ioi(row: Ioi) -> Interest:
    terms = f"{words(row.liquidity)}, to {', '.join(row.recipients)}"
    return Interest("IOI", row.uid, row.sender, row.side, _text(row.limit), 0, row.quantity, terms)
