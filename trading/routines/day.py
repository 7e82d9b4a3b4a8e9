"""T4: a trader's day, made only of their own fills and events, and of public prices."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import QuerySet
from django.utils.timezone import localdate

from trading.routines import rules
from trading.trades.models import Fill
from venue.calendars.rules import local_midnight
from venue.events.models import Event
from venue.instruments.models import Instrument
from venue.instruments.rules import notional
from venue.members.models import User
from venue.money import average_price
from venue.quotes.history import nbbo_at, nbbo_between

MOST_PRICES = 400
SAVINGS = ("saved_against_touch", "saved_against_arrival")
ENDINGS = ("invitation.unavailable", "invitation.lapsed", "match.proposal_expired", "order.cancelled")


def _fills(trader: User, now: datetime) -> QuerySet[Fill]:
    return Fill.objects.standing().filter(trader=trader, trade__trading_day=localdate(now)).order_by("pk")


def _total(amounts: list[Decimal | None]) -> Decimal | None:
    known = [each for each in amounts if each is not None]
    return round(sum(known, Decimal(0)), 2) if known else None


def summary(trader: User, now: datetime) -> dict[str, Any]:
    mid_at = cache(lambda instrument, at: nbbo_at(instrument, at).mid)
    groups = defaultdict[tuple[Instrument, str], list[tuple[Fill, Decimal | None]]](list)
    for fill in _fills(trader, now):
        arrived = fill.indication or fill.order
        groups[fill.trade.instrument, fill.side].append(
            (fill, mid_at(fill.instrument_id, arrived.entered_at) if arrived else None)
        )
    traded = [_line(instrument, side, fills) for (instrument, side), fills in groups.items()]
    totals = [
        {"currency": currency}
        | {
            name: _total([line[name] for line in traded if line["currency"] == currency])
            for name in ("notional", *SAVINGS)
        }
        for currency in sorted({line["currency"] for line in traded})
    ]
    return {"day": localdate(now), "traded": traded, "totals": totals, "missed": list(_missed(trader, now))}


def _line(instrument: Instrument, side: str, fills: list[tuple[Fill, Decimal | None]]) -> dict[str, Any]:
    trades = [fill.trade for fill, _ in fills]
    quantity = sum(trade.quantity for trade in trades)
    measured = [(fill.trade, mid) for fill, mid in fills if mid is not None]
    return {
        "symbol": instrument.symbol,
        "side": side,
        "currency": instrument.currency,
        "fills": len(fills),
        "quantity": quantity,
        "average_price": average_price(
            sum((each.quantity * each.price for each in trades), Decimal(0)), quantity
        ),
        "notional": _total([trade.notional for trade in trades]),
        "arrival_mid": average_price(
            sum((trade.quantity * mid for trade, mid in measured), Decimal(0)),
            sum(trade.quantity for trade, _ in measured),
        ),
        "saved_against_touch": _total([fill.saved for fill, _ in fills]),
        "saved_against_arrival": _total(
            [
                notional(instrument.kind, each.quantity, rules.gain(side, each.price, mid))
                for each, mid in measured
            ]
        ),
    }


def _missed(trader: User, now: datetime) -> Iterator[dict[str, Any]]:
    """An IOI counts if it went without a firm-up, declined or not: its events do not tell the two apart."""
    kinds = (*ENDINGS, "match.proposed", "match.countered", "ioi.gone", "ioi.firming")
    own = Event.objects.filter(user=trader).order_by("-seq")
    before = own.filter(at__lt=local_midnight(now)).values_list("seq", flat=True).first() or 0
    todays = own.filter(seq__gt=before, type__in=kinds).exclude(
        type="order.cancelled", data__reason="requested"
    )
    theirs: dict[str, bool] = {}
    listed = set()
    for event in reversed(todays):
        data, kind = event.data, None
        if event.type in ("match.proposed", "match.countered"):
            theirs[data["id"]] = not data["proposal"]["mine"]
        elif event.type == "match.proposal_expired" and theirs.get(data["id"]):
            kind = "proposal"
        elif event.type == "order.cancelled" and data["reason"] == "no_firm_up":
            kind = "firm_up"
        elif event.type == "ioi.firming":
            listed.add(data["id"])
        elif event.type == "ioi.gone" or (
            event.type.startswith("invitation.") and data["response"] in (None, "reveal")
        ):
            kind = None if data["id"] in listed else event.type.partition(".")[0]
            listed.add(data["id"])
        if kind:
            yield {"kind": kind, "id": data["id"], "symbol": data["symbol"], "at": event.at}


def chart(trader: User, instrument: Instrument, now: datetime) -> dict[str, Any]:
    changes = nbbo_between(instrument.pk, local_midnight(now), now)[1:]  # Yesterday's last is not today's.
    fills = _fills(trader, now).filter(instrument=instrument)
    return {
        "symbol": instrument.symbol,
        "until": now,
        "prices": [
            {"at": at, "bid": best.bid, "ask": best.ask} for at, best in rules.thinned(changes, MOST_PRICES)
        ],
        "fills": [
            {
                "at": each.trade.at,
                "side": each.side,
                "quantity": each.trade.quantity,
                "price": each.trade.price,
            }
            for each in fills
        ],
    }
