"""N2: mirroring a list of indications, from an OMS's sync or from a file."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import DecimalField, F, QuerySet, Sum
from django.utils.timezone import localdate

from trading.indications import commands, history
from trading.indications.models import Indication
from trading.indications.requests import IndicationRequest
from trading.trades.models import Fill
from venue.api.old_tickers import OldTicker
from venue.bonds.yields import with_yield_as_price
from venue.core import clock, storage
from venue.core.reference import Reader
from venue.core.runner import catch_up, catch_up_apart, in_parts, run
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach
from venue.database.prepared import Prepared
from venue.files.progress import Progress
from venue.instruments import copies
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.refusals import Invalid, Refused

MAX_ROWS = 5_000
NOTHING_FILLED = (0, Decimal(0))

Key = tuple[Instrument, str]


@dataclass(frozen=True)
class _Step:
    key: Key
    indication: Indication | None  # None: enter one.
    terms: IndicationRequest | None  # None: delete it.

    @property
    def outcome(self) -> str:
        return "deleted" if self.terms is None else "updated" if self.indication else "created"


class _Mirrored(NamedTuple):
    done: Counter[str]
    touched: set[Instrument]  # In any other, its rows are as they were.


def sync(trader: User, rows: list[Any]) -> list[Indication]:
    """Make the trader's indications agree with the OMS's list: `IndicationRequest`s, with symbol and side.

    Returns all their live ones, oldest first.
    """
    reader, wanted = Reader(), {}
    renamed = any(isinstance(row["symbol"], OldTicker) for row in rows)
    named = {
        (row["symbol"], row["side"]) for row in rows if renamed and not isinstance(row["symbol"], OldTicker)
    }
    now = clock.now() if any("yield" in row for row in rows) else None
    for number, row in enumerate(rows, start=1):
        terms = row.copy()
        key = (terms.pop("symbol"), terms.pop("side"))
        if isinstance(key[0], OldTicker):
            # G16: it may be another company's by now, so it only keeps up an indication that is live.
            kept = Indication.objects.live().filter(
                trader=trader, instrument__in=key[0].instruments, side=key[1]
            )
            if len(held := list(kept)) != 1 or (key := (held[0].instrument, key[1])) in named:
                continue
        try:
            if key in wanted:
                detail = f"The list has a second indication to {key[1]} {key[0]}."
                raise Invalid("duplicate_indication", detail, rule="N1", field="symbol")
            if not key[0].delisted:  # G16: an OMS may still list it, and its other rows must go through.
                terms = with_yield_as_price(terms, "limit", *key, now) if now else terms
                commands.check_markers(reader, trader, key[1], terms)
                wanted[key] = commands.checked_terms(reader, key[0], terms)
        except Refused as refusal:
            refusal.detail = f"Row {number}: {refusal.detail}"
            raise
    with storage.advisory_lock(f"list {trader.pk}"):
        live = _attached(_own(trader.pk), trader, [key[0] for key in wanted])
        if not (touched := _mirror(trader, wanted, live, whole=True).touched):
            return live
        fresh = _attached(_own_among(trader.pk, [each.pk for each in touched]), trader, touched)
        return sorted([*(row for row in live if row.instrument not in touched), *fresh], key=attrgetter("pk"))


def mirror(
    trader: User,
    wanted: dict[Key, IndicationRequest],
    *,
    whole: bool,
    dry_run: bool = False,
    by_operator: bool = False,
    progress: Progress | None = None,
) -> Counter[str]:
    """Enter or update each wanted row; for a `whole` list, also delete the synced rows that it leaves out.

    Either kind is checked whole. A `whole` list is then one command; a file is written in parts.
    """
    with storage.advisory_lock(f"list {trader.pk}"):
        live = _attached(_own(trader.pk), trader, [key[0] for key in wanted])
        if dry_run:
            return Counter(step.outcome for step in _plan(clock.now(), trader, wanted, live, whole=whole))
        return _mirror(trader, wanted, live, whole=whole, by_operator=by_operator, progress=progress).done


def _mirror(
    trader: User,
    wanted: dict[Key, IndicationRequest],
    live: list[Indication],
    *,
    whole: bool,
    by_operator: bool = False,
    progress: Progress | None = None,
) -> _Mirrored:
    steps = _plan(clock.now(), trader, wanted, live, whole=whole)
    if missing := [
        step.key for step in steps if step.outcome == "created" and "quantity" not in wanted[step.key]
    ]:
        detail = f"The new indication to {missing[0][1]} {missing[0][0]} needs a quantity."
        raise Invalid("required", detail, rule="N1", field="quantity")
    # An instrument whose rows agree already needs no lock, unless a close is overdue in it.
    touched = {step.key[0] for step in steps}
    overdue = storage.overdue_among([*(row.instrument_id for row in live), *(each.pk for each in touched)])
    touched.update(row.instrument for row in live if overdue and row.instrument_id in overdue)
    if not touched:
        return _Mirrored(Counter(), touched)
    for pk in catch_up_apart(overdue)[0]:  # So that the list does not hold the others while these close.
        catch_up(pk)
    in_list_order = list(dict.fromkeys([*(key[0] for key in wanted if key[0] in touched), *touched]))
    done = Counter[str]()
    for part in map(set, [in_list_order] if whole else in_parts(in_list_order)):
        if progress:
            progress.tell("saving", done.total(), len(steps))
        rows = {key: terms for key, terms in wanted.items() if key[0] in part}
        done += run(
            "indications.sync" if whole else "indications.import",
            None if by_operator else trader,
            part,
            partial(_apply, trader=trader, wanted=rows, whole=whole),
            request=[{"symbol": key[0].symbol, "side": key[1], **terms} for key, terms in rows.items()],
        )
    return _Mirrored(done, touched)


@Prepared
def _own(trader: int) -> QuerySet[Indication]:
    return Indication.objects.live().filter(trader=trader).select_related(None).order_by("pk")


@Prepared
def _own_among(trader: int, instruments: list[int]) -> QuerySet[Indication]:
    return _own.build(trader).filter(instrument__among=instruments)


@Prepared
def _own_in(trader: int, instruments: list[int]) -> QuerySet[Indication]:
    return _own_among.build(trader, instruments).select_related("trader__member")


def _attached(rows: list[Indication], trader: User, at_hand: Iterable[Instrument]) -> list[Indication]:
    """Gives each row its trader and its instrument. Only those that are not at hand are read."""
    instruments = {each.pk: each for each in at_hand}
    if others := [row.instrument_id for row in rows if row.instrument_id not in instruments]:
        instruments |= {each.pk: each for each in copies.with_keys(others)}
    for row in rows:
        attach(row, instrument=instruments[row.instrument_id], trader=trader)
    return rows


def change_many(
    trader: User, chosen: QuerySet[Indication], terms: IndicationRequest | None
) -> list[Indication]:
    """Without terms, delete them. In parts, as a list is."""
    live = chosen.filter(ended_at=None).order_by("pk")

    def apply(tx: Transaction, instruments: Sequence[Instrument]) -> list[Indication]:
        for row in (rows := list(live.filter(instrument__in=instruments))):
            if terms is None:
                commands.cancel(tx, row)
            else:
                its_terms = terms.copy()
                if row.instrument.kind == Kind.BOND:
                    its_terms.pop("ioi", None)
                commands.change(tx, row, its_terms)
        return rows

    parts = in_parts(list(Instrument.objects.filter(pk__in=live.values("instrument"))))
    done = (
        run("indications.bulk", trader, part, partial(apply, instruments=part), request=terms)
        for part in parts
    )
    return [row for rows in done for row in rows]


def _plan(
    now: datetime,
    trader: User,
    wanted: dict[Key, IndicationRequest],
    live: list[Indication],
    *,
    whole: bool,
) -> list[_Step]:
    existing = {(row.instrument, row.side): row for row in live}
    steps = [
        _Step(key, row, None) for key, row in existing.items() if whole and row.synced and key not in wanted
    ]
    filled = filled_today(now, trader)
    for key, terms in wanted.items():
        if "quantity" in terms:  # It includes today's fills here, even those of an indication since deleted.
            quantity, value = filled.get((key[0].pk, key[1]), NOTHING_FILLED)
            terms = {**terms, "executed_quantity": quantity, "executed_value": value}
        if key not in existing:
            steps.append(_Step(key, None, {**terms, "synced": whole}))
        elif commands.differs(existing[key], terms):
            steps.append(_Step(key, existing[key], terms))
    return steps


def filled_today(now: datetime, trader: User) -> dict[tuple[int, str], tuple[int, Decimal]]:
    """Until midnight: an OMS that still sends a filled order after the close must not revive it."""
    return {(pk, side): (quantity, value) for pk, side, quantity, value in _fills(trader.pk, localdate(now))}


@Prepared
def _fills(trader: int, day: date) -> QuerySet[Fill, Any]:
    fills = Fill.objects.standing().filter(trader=trader, indication__isnull=False, trade__trading_day=day)
    value = Sum(F("trade__quantity") * F("trade__price"), output_field=DecimalField())
    return fills.values_list("instrument", "side").annotate(quantity=Sum("trade__quantity"), value=value)


def _apply(
    tx: Transaction,
    trader: User,
    wanted: dict[Key, IndicationRequest],
    whole: bool,
) -> Counter[str]:
    for row in (live := _own_in(trader.pk, tx.instrument_ids)):
        attach(row, instrument=tx.locked(row.instrument_id))
    steps = _plan(tx.now, trader, wanted, live, whole=whole)
    history.prepare(tx, (step.indication for step in steps if step.indication))
    done = Counter[str]()
    for step in steps:
        if step.indication and step.terms:
            commands.change(tx, step.indication, step.terms)
        elif step.indication:
            commands.cancel(tx, step.indication)
        elif step.terms and "quantity" in step.terms:  # Without one, the row ended after it was checked.
            commands.add(tx, trader, tx.locked(step.key[0]), step.key[1], step.terms)
        done[step.outcome] += 1
    return done
