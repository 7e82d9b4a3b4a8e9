"""Each report is some columns, and a function from a period to its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any

from django import forms
from django.db.models import Count, Exists, OuterRef, Prefetch, Q, Sum
from django.http import QueryDict

from invitations.equities.models import OneWayInvitation
from invitations.iois.models import FADES, Ioi
from invitations.iois.visible import COUNTS
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.orders.models import Order
from trading.trades.models import Fill, Trade
from venue.calendars.rules import span_of
from venue.files.export import cell
from venue.instruments.rules import Kind

PREVIEW_ROWS = 50
Row = Sequence[Any]


@dataclass(frozen=True)
class Period:
    since: date
    until: date

    def on(self, column: str) -> Q:
        return Q(**{f"{column}__range": span_of(self.since, self.until)})


class PeriodForm(forms.Form):
    since = forms.DateField(label="From", widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label="To", widget=forms.DateInput({"type": "date"}))

    def __init__(self, asked: QueryDict, *, today: date) -> None:
        since = asked.get("since") or today.isoformat()
        super().__init__({"since": since, "until": asked.get("until") or since})

    def clean(self) -> None:
        since, until = (self.cleaned_data.get(name) for name in ("since", "until"))
        if since and until and not date(2000, 1, 1) <= since <= until < date(2100, 1, 1):
            self.add_error("until", "Give two days of this century, the earlier first.")


@dataclass(frozen=True)
class Report:
    title: str
    about: str
    columns: Sequence[str]
    rows: Callable[[Period], Iterator[Row]]
    on_screen: bool = True

    def preview(self, period: Period) -> list[list[str]]:
        rows = islice(self.rows(period), PREVIEW_ROWS) if self.on_screen else ()
        return [[f"{value:,}" if isinstance(value, int) else cell(value) for value in row] for row in rows]


def _percent(part: int, whole: int) -> int | None:
    return 100 * part // whole if whole else None


def firm_up_rates(period: Period) -> Iterator[Row]:
    totals = (
        Ioi.objects.filter(period.on("sent_at"))
        .values_list("dealer__name", "liquidity")
        .annotate(sent=Count("pk"), faded=Count("pk", filter=Q(ending__in=FADES)), **COUNTS)
        .order_by("dealer__name", "liquidity")
    )
    for dealer, liquidity, sent, faded, asked, firmed_up in totals:
        yield dealer, liquidity, sent, asked, firmed_up, faded, _percent(firmed_up, asked)


def ti_outcomes(period: Period) -> Iterator[Row]:
    tis = TargetedInvitation.objects.filter(period.on("sent_at"))
    since_sent = Fill.objects.standing().filter(trade__at__gte=OuterRef("sent_at"))
    by_indication, by_order = (
        since_sent.filter(**{name: OuterRef(name)}) for name in ("indication", "order")
    )
    kinds: list[tuple[str, str, Any, Any]] = [
        ("bond", "ti", tis.filter(instrument__kind=Kind.BOND), by_indication),
        ("two-way", "ti", tis.filter(instrument__kind=Kind.EQUITY), by_indication),
        ("one-way", "one_way", OneWayInvitation.objects.filter(period.on("sent_at")), by_order),
    ]
    for kind, link, sent, fills in kinds:
        shown = Invitation.objects.filter(**{f"{link}__in": sent.values("pk")})
        count, traded = sent.count(), sent.filter(Exists(fills)).count()
        reached = shown.values(link).distinct().count()
        answers = (shown.filter(status=status).count() for status in ("accepted", "dismissed"))
        endings = (sent.filter(status=status).count() for status in ("cancelled", "expired"))
        yield kind, count, reached, shown.count(), *answers, *endings, traded, _percent(traded, count)


def long_life_fill_rates(period: Period) -> Iterator[Row]:
    rested = Order.objects.filter(period.on("entered_at"), book="lit", instrument__long_life_eligible=True)
    totals = (
        rested.exclude(Q(booked_at=None) | Q(display_quantity=0) | Q(odd_lot=True))
        .values_list("instrument__symbol", "long_life")
        .annotate(Count("pk"), Sum("quantity"), Sum("filled_quantity"))
        .order_by("instrument__symbol", "-long_life")
    )
    for symbol, long_life, orders, quantity, filled in totals:
        yield (
            symbol,
            "Long Life" if long_life else "other",
            orders,
            quantity,
            filled,
            _percent(filled, quantity),
        )


PARTY = ("member", "trader", "account", "broker", "order")


def trade_file(period: Period, *only: Q) -> Iterator[Row]:
    fills = (
        Fill.objects.select_related(None).select_related("trader__member", "order__broker").order_by("side")
    )
    trades = Trade.objects.filter(*only, trading_day__range=(period.since, period.until)).prefetch_related(
        Prefetch("fills", fills)
    )
    for trade in trades.order_by("pk").iterator(chunk_size=500):
        names = (
            trade.instrument.symbol,
            trade.instrument.cusip,
            trade.instrument.isin,
            trade.instrument.currency,
        )
        terms = trade.quantity, trade.price, trade.notional, trade.source, trade.status
        yield (
            trade.uid,
            trade.trading_day,
            trade.at,
            *names,
            *terms,
            *(v for f in trade.fills.all() for v in _party(f)),
            *(trade.settlement_date, trade.yield_percent, trade.accrued_interest, trade.net_money),
            *(trade.spread, trade.benchmark_symbol, trade.benchmark_price),
        )


def _party(fill: Fill) -> Row:
    """The dealer that clears it, even where the tape says 001."""
    order = fill.order
    broker = fill.broker_number or (order and order.broker and order.broker.broker_number)
    return fill.trader.member, fill.trader, order and order.account, broker, order and order.uid


REPORTS = {
    "firm-up-rates": Report(
        "Firm-up rates",
        "D10: “asked” leaves out what a client's cancel, or the lack of a price, ended.",
        ("dealer", "liquidity", "sent", "asked", "firmed_up", "faded", "percent"),
        firm_up_rates,
    ),
    "ti-outcomes": Report(
        "TI outcomes",
        "“Traded” counts the TIs whose indication or order traded afterwards, with anybody.",
        (
            "kind",
            "sent",
            "reached_somebody",
            "recipients",
            "accepted",
            "dismissed",
            "cancelled",
            "expired",
            "traded",
            "percent",
        ),
        ti_outcomes,
    ),
    "long-life": Report(
        "Long Life fill rates",
        "Displayed board-lot orders that rested in the book, in eligible equities.",
        ("symbol", "marker", "orders", "quantity", "filled", "percent"),
        long_life_fill_rates,
    ),
    "trades": Report(
        "The trade file, for clearing",
        "One row for each trade as it now stands, with both parties. A busted trade is there, marked.",
        (
            *("trade", "day", "at", "symbol", "cusip", "isin", "currency"),
            *("quantity", "price", "notional", "source", "status"),
            *(f"{side}_{name}" for side in ("buy", "sell") for name in PARTY),
            *(
                "settlement_date",
                "yield",
                "accrued_interest",
                "net_money",
                "spread",
                "benchmark",
                "benchmark_price",
            ),
        ),
        trade_file,
        on_screen=False,
    ),
}
