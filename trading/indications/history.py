"""Writing the history of indications, and searching it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import F, Max, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.expressions import Combinable
from django.db.models.functions import Coalesce

from trading.indications.models import Indication, IndicationState
from venue.calendars.sessions import session_of
from venue.core.transaction import Transaction
from venue.database.orm_internals import new_row
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.protections import Protections

_TRACKED = ("working_quantity", "available_quantity", "placed_away", "tolerance", "in_pool")


@Prepared
def _current(indications: list[int]) -> QuerySet[IndicationState]:
    return IndicationState.objects.filter(indication__among=indications, until=None)


def _spans(tx: Transaction) -> dict[int, IndicationState | None]:
    """The current span of each indication that this command has read or written."""
    return {}


def prepare(tx: Transaction, indications: Iterable[Indication]) -> None:
    """Before many are recorded: reads their current spans in one statement."""
    spans = tx.once(_spans)
    if unknown := [each.pk for each in indications if each.pk not in spans]:
        spans |= dict.fromkeys(unknown) | {span.indication_id: span for span in _current(unknown)}


def record(tx: Transaction, indication: Indication, *, new: bool = False) -> None:
    """End the indication's current span and start the next, if anything that a search reads has changed."""
    state = {name: getattr(indication, name) for name in _TRACKED}
    state["trading_day"] = session_of(tx, indication.instrument).day
    if indication.instrument.kind == Kind.BOND and tx.read(Protections.current).limit_probing:
        state["limit"] = indication.limit
    spans = tx.once(_spans)
    if not new:
        prepare(tx, [indication])
    if current := spans.get(indication.pk):
        if indication.live and all(getattr(current, name) == value for name, value in state.items()):
            return
        current.until = tx.now
        tx.save(current)
    spans[indication.pk] = None
    if indication.live:
        who = {"instrument": indication.instrument, "trader": indication.trader, "side": indication.side}
        price = indication.instrument.previous_close
        span = new_row(IndicationState, indication=indication, since=tx.now, price=price, **who, **state)
        spans[indication.pk] = tx.save(span)


def end(tx: Transaction, indications: list[Indication]) -> None:
    """`record`, for many that have ended."""
    prepare(tx, indications)
    spans = tx.once(_spans)
    for span in (current := [span for each in indications if (span := spans[each.pk])]):
        span.until, spans[span.indication_id] = tx.now, None
    tx.save_columns(current, ("until",))


@dataclass(frozen=True)
class PastInterest:
    """One trader's interest in one instrument and side, over a look-back."""

    trader_id: int
    size: int  # The most that was working.
    most_available: int
    most_placed_away: int
    last_held_at: datetime
    last_changed_at: datetime
    tolerance: int  # Their latest.


def search(
    instrument: Instrument,
    side: str,
    *,
    since: date,
    having: Q,
    now: datetime,
    size_of: Callable[[str], Combinable] = F,
) -> list[PastInterest]:
    """The traders with an indication on that side, at a time when it was `having` this. One indexed query.

    `size_of` gives a column of sizes as it counts today, which differs after a split (G16).
    """
    on_this_side = IndicationState.objects.filter(instrument=instrument, side=side)
    latest = on_this_side.filter(trader=OuterRef("trader")).order_by("-id")
    found = (
        on_this_side.filter(having, trading_day__gte=since)
        .values("trader")
        .annotate(
            size=Max(size_of("working_quantity")),
            held=Max(Coalesce("until", Value(now))),
            changed=Max("since"),
        )
        .annotate(available=Max(size_of("available_quantity")), away=Max(size_of("placed_away")))
        .annotate(latest_tolerance=Max(Subquery(latest.values("tolerance")[:1])))
        .values_list("trader", "size", "available", "away", "held", "changed", "latest_tolerance")
    )
    return [PastInterest(*row) for row in found]
