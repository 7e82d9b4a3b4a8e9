"""Ladders of orders that probe for hidden volume."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q

from trading.engine.orders import DARK, IMMEDIATE
from trading.orders.surveillance import entered_in
from trading.trades.models import Fill
from venue.alerts.detectors import Day, Span, Step
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.money import price_text

FLEETING = timedelta(seconds=5)  # A hidden order that is cancelled this soon is as good as immediate.


class Asked(NamedTuple):
    """An order as it was asked for, whether or not it was taken."""

    at: datetime
    member: int
    instrument: Instrument
    book: str
    side: str
    quantity: int
    price: str
    outcome: str
    uid: str = ""

    @property
    def step(self) -> Step:
        what = {"cross": "Closing order", "mid": "Mid order"}.get(self.book, "Lit order")
        price = f" at {self.price}" if self.price else ""
        return Step(self.at, f"{what} to {self.side} {self.quantity:,}{price}: {self.outcome}", self.uid)


def probes(day: Day, span: Span, **whose: int) -> dict[tuple[int, int, str], list[Step]]:
    """For each member, instrument and kind of order, those that can tell much and commit to little."""
    found, prices = defaultdict(list), defaultdict[tuple[int, int], set[str]](set)
    for asked in sorted([*_taken(span, whose), *_refused(span, whose)], key=lambda each: each.at):
        instrument, owner = asked.instrument, (asked.member, asked.instrument.pk)
        lots = day.thresholds.tiny_lots if instrument.kind != Kind.TREASURY else 1
        tiny = asked.quantity <= lots * instrument.lot
        if asked.book == "cross" and (tiny or asked.price not in prices[owner]):
            prices[owner].add(asked.price)
            found[*owner, "closing orders"].append(asked.step)
        elif asked.book != "cross" and tiny:
            found[*owner, "tiny orders"].append(asked.step)
    return found


def _taken(span: Span, whose: dict[str, int]) -> Iterator[Asked]:
    hidden = Q(book="mid") | Q(display_quantity=DARK)
    fleeting = hidden & Q(reason="requested", ended_at__lte=F("entered_at") + FLEETING)
    # A lit order that traded at the NBBO took what was on display, and learnt nothing.
    at_the_nbbo = Q(trade__price=F("trade__nbbo_bid")) | Q(trade__price=F("trade__nbbo_ask"))
    took_displayed = Exists(Fill.objects.filter(at_the_nbbo, order=OuterRef("pk"), trade__source="lit"))
    immediate = Q(~took_displayed, time_in_force__in=IMMEDIATE)
    orders = entered_in(span).filter(Q(book="cross") | immediate | fleeting, **whose).order_by("pk")
    terms = ("book", "side", "quantity", "price", "filled_quantity", "uid")
    rows = list(orders.values_list("entered_at", "member", "instrument", *terms))
    instruments = Instrument.objects.in_bulk({row[2] for row in rows})
    for at, member, instrument, book, side, quantity, price, filled, uid in rows:
        outcome = "taken" if book == "cross" else f"{filled:,} traded" if filled else "nothing traded"
        limit = price_text(price) if price else ""
        yield Asked(at, member, instruments[instrument], book, side, quantity, limit, outcome, uid)


def _refused(span: Span, whose: dict[str, int]) -> Iterator[Asked]:
    entries = JournalEntry.objects.filter(
        at__range=span, command__in=["order.enter", "orders.batch"], refusal__has_key="code"
    )
    rows = list(entries.order_by("pk").values_list("at", "actor", "request", "refusal"))
    asked = [
        (at, actor, terms, code)
        for at, actor, request, refusal in rows
        for terms, code in _refused_terms(request, refusal)
        if terms.get("book") == "cross" or terms.get("time_in_force") in IMMEDIATE
    ]
    if not asked:
        return
    instruments = by_identifier({terms["symbol"] for _, _, terms, _ in asked})
    members = dict(User.objects.values_list("username", "member"))
    for at, actor, terms, code in asked:
        member, instrument = members.get(actor), instruments.get(terms["symbol"])
        if member and instrument and whose in ({}, {"member": member, "instrument": instrument.pk}):
            wanted = (terms["book"], terms["side"], terms["quantity"], terms.get("price") or "")
            yield Asked(at, member, instrument, *wanted, f"refused ({code.replace('_', ' ')})")


def _refused_terms(request: Any, refusal: Any) -> Iterator[tuple[dict[str, Any], str]]:
    if isinstance(request, dict):
        yield request, refusal["code"]
    elif request:  # A batch's list is in the first of its entries.
        for part in refusal.get("commands", ()):
            if terms := request[part["command"] - 1]:
                yield terms, part["code"]
