"""An alert's story: what the member did round its evidence, on a picture of the market."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Model, Q

from invitations.iois.models import FirmUp, Ioi, Sighting
from invitations.iois.surveillance import fades as ioi_fades
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications.models import Indication
from trading.mid.models import FirmUpRequest
from trading.mid.surveillance import fades as conditional_fades
from trading.negotiation.models import Match, Proposal
from trading.orders.models import Order
from trading.trades.models import Fill, Trade
from upstairs.console.charts import Chart, Mark, quote_text
from upstairs.console.timelines import Line, Timeline, find_all, records_of
from venue.alerts.detectors import grouped
from venue.alerts.mark_outs import HORIZONS, Moment, measure
from venue.alerts.models import Alert
from venue.alerts.rules import period_text
from venue.instruments.models import Instrument
from venue.instruments.rules import notional
from venue.money import Side

MOST_INSTRUMENTS = 4
MOST_CONTEXT = 12  # Of each kind of record that is not evidence.
LEAST_MARGIN = timedelta(seconds=20)


class Row(NamedTuple):
    """A line of the evidence table."""

    at: datetime
    kind: str
    text: str
    price: Decimal | None
    uid: str | None
    is_evidence: bool
    number: int = 0
    quote: str = ""


class Worth(NamedTuple):
    currency: str
    quantity: int
    notional: Decimal
    after: list[tuple[str, Decimal | None]]


@dataclass
class Scene:
    """The part of a story that is in one instrument."""

    instrument: Instrument
    chart: Chart
    rows: list[Row]
    cut: bool

    @property
    def context_rows(self) -> int:
        return sum(not row.is_evidence for row in self.rows)

    @property
    def moment(self) -> datetime:
        """Of the last piece of evidence."""
        return max((row.at for row in self.rows if row.is_evidence), default=self.chart.end)


class Story:
    def __init__(self, alert: Alert, now: datetime) -> None:
        self.alert, self.now = alert, now
        self.evidence = find_all(alert.evidence)
        by_instrument = grouped(self.evidence, lambda record: record.instrument)
        if alert.instrument:
            by_instrument.setdefault(alert.instrument, [])
        self.instruments = list(by_instrument)
        self.scenes = [self._scene(*each) for each in list(by_instrument.items())[:MOST_INSTRUMENTS]]

    def _scene(self, instrument: Instrument, evidence: list[Any]) -> Scene:
        steps = [
            Row(
                datetime.fromisoformat(at),
                "other" if ", to " in text else "order",
                text,
                None,
                uid or None,
                True,
            )
            for at, text, uid in self.alert.steps
        ]
        told = [] if steps else [row for record in evidence for row in self.told_of(record)]
        times = [step.at for step in steps] or _moments(Timeline(told[0], told).lines() if told else [])
        times = times or [self.alert.raised_at]
        margin = max(LEAST_MARGIN, (max(times) - min(times)) / 6)
        start, end = min(times) - margin, min(max(times) + margin, self.now + timedelta(seconds=2))

        nearby = [each for each in self._nearby(instrument, start, end) if not steps or each not in evidence]
        timeline = Timeline(everything[0], everything) if (everything := [*told, *nearby]) else None
        lines = [line for line in timeline.lines() if start <= line.entry.at <= end] if timeline else []
        of_evidence = set(told)
        rows = [_row(line, line.row in of_evidence) for line in lines if _is_worth_a_row(line)]
        rows = sorted([*steps, *rows], key=lambda row: row.at)
        numbers = iter(range(1, len(rows) + 1))
        rows = [row._replace(number=next(numbers)) if row.is_evidence else row for row in rows]
        chart = Chart(instrument, start, end, [Mark(r.at, r.kind, r.text, r.price, r.number) for r in rows])
        rows = [row._replace(quote=quote_text(chart.nbbo_at(row.at))) for row in rows]
        return Scene(instrument, chart, rows, cut=bool(timeline and timeline.cut))

    def told_of(self, record: Any) -> Iterator[Model]:
        """An order or a trade without all the rest of its contra's business."""
        if isinstance(record, Trade):
            own = record.fills.filter(trader__member=self.alert.member_id)
            yield from (record, *(fill.order for fill in own if fill.order))
        elif isinstance(record, Order):
            yield from (record, *record.firm_up_requests.all())
        else:
            yield from records_of(record)

    def _nearby(self, instrument: Instrument, start: datetime, end: datetime) -> Iterator[Model]:
        """What else the member did, or was shown, in the instrument at that time."""
        if (member := self.alert.member_id) is None:
            return
        searches: list[tuple[Any, str, Q]] = [
            (Order, "entered_at", Q(member=member) & ~Q(book="ioi")),
            (Trade, "at", Q(fills__trader__member=member)),
            (Indication, "entered_at", Q(trader__member=member)),
            (Match, "opened_at", Q(buy__trader__member=member) | Q(sell__trader__member=member)),
            (TargetedInvitation, "sent_at", Q(indication__trader__member=member)),
            (Invitation, "shown_at", Q(recipient__member=member)),
            (Ioi, "sent_at", Q(dealer=member)),
            (Sighting, "since", Q(trader__member=member)),
            (FirmUp, "at", Q(ioi__dealer=member) | Q(indication__trader__member=member)),
            (FirmUpRequest, "asked_at", Q(order__member=member)),
        ]
        for model, column, theirs in searches:
            found = model.objects.filter(theirs, instrument=instrument, **{f"{column}__range": (start, end)})
            yield from found.order_by("pk")[:MOST_CONTEXT]

    @cached_property
    def worth(self) -> Worth | None:
        """The member's fills among the evidence, and what they had made or lost as the mid moved on."""
        trades = [each for each in self.evidence if isinstance(each, Trade)]
        orders = [each for each in self.evidence if isinstance(each, Order)]
        own = Fill.objects.standing().filter(trader__member=self.alert.member_id)
        fills = own.filter(Q(trade__in=trades) | Q(order__in=orders))
        return self._marked([Moment.of_fill("", fill.side, fill.trade) for fill in fills])

    @cached_property
    def forgone(self) -> Worth | None:
        """Its fades among the evidence, and what they would have made or lost had it traded at the mid."""
        asked = [
            each.firm_up.at for each in self.evidence if isinstance(each, Ioi) and hasattr(each, "firm_up")
        ]
        conditionals = [each for each in self.evidence if isinstance(each, Order) and each.conditional]
        asked += FirmUpRequest.objects.filter(order__in=conditionals).values_list("asked_at", flat=True)
        if not asked:
            return None
        span, uids = (min(asked), max(asked)), set(self.alert.evidence)
        fades = (*ioi_fades(span), *conditional_fades(span, self.now))
        own = (fade for fade in fades if fade.uid in uids and fade.trader.member_id == self.alert.member_id)
        return self._marked([Moment.of_fade(fade) for fade in own])

    def _marked(self, moments: list[Moment]) -> Worth | None:
        if len({moment.instrument.currency for moment in moments}) != 1:
            return None
        after, value = dict[str, Decimal](), Decimal(0)
        for moment, price, mids in measure(moments, self.now):
            kind, quantity = moment.instrument.kind, moment.quantity
            value += notional(kind, quantity, price or Decimal(0))
            for name, mid in mids.items():
                moved = (mid - (price or mid)) * (1 if moment.side == Side.BUY else -1)
                after[name] = after.get(name, 0) + notional(kind, quantity, moved)
        horizons = [(period_text(horizon), after.get(name)) for name, horizon in HORIZONS.items()]
        return Worth(moments[0].instrument.currency, sum(each.quantity for each in moments), value, horizons)


def _moments(lines: list[Line]) -> list[datetime]:
    """When things were done. The close, or a bust on another day, would stretch the chart for nothing."""
    return [
        line.entry.at
        for line in lines
        if not line.entry.command.startswith(("session.", "trade.", "approval."))
    ] or [line.entry.at for line in lines]


def _is_worth_a_row(line: Line) -> bool:
    """A trade's own line says that it filled an order."""
    return not line.text.startswith("It left ") and not line.text.endswith(" was filled.")


def _row(line: Line, is_evidence: bool) -> Row:
    image = line.change.after if line.change else {}
    priced = isinstance(line.row, Trade | Proposal) or (
        isinstance(line.row, Order) and line.row.book != "mid"
    )
    price = Decimal(image["price"]) if priced and image.get("price") else None
    uid = line.uid or getattr(getattr(line.row, "ioi", None) or getattr(line.row, "order", None), "uid", None)
    return Row(line.entry.at, _kind_of(line), line.text, price, uid, is_evidence)


def _kind_of(line: Line) -> str:
    if line.change and line.change.of("status") == "cancelled" and line.text.startswith("The "):
        return "cancel"
    match line.row:
        case Trade():
            return "trade"
        case FirmUp() | FirmUpRequest():
            return "firm-up"
        case Order() | Proposal() if not line.text.startswith("The "):
            return "order"
        case Ioi() | Sighting() | Invitation() | TargetedInvitation() | Match() if (
            line.change and line.change.new
        ):
            return "invitation"
    return "other"
