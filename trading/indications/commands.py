from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from trading.indications import history, rules
from trading.indications.models import Indication, NegotiationSettings, Status
from trading.indications.requests import IndicationRequest
from trading.indications.visible import IndicationView
from venue.calendars import sessions
from venue.core.reference import Reader
from venue.core.transaction import Transaction, on
from venue.database.orm_internals import attach, new_row
from venue.database.prepared import Prepared
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import Kind
from venue.listings.commands import PricesVoided
from venue.markers import commands as markers
from venue.markers import rules as marker_rules
from venue.markers.rules import Markers
from venue.members.models import User, user_with_key
from venue.refusals import Forbidden, Invalid, Refused
from venue.risk import clearing
from venue.risk.gate import check_listed
from venue.risk.sweeps import SWEEPS, PermissionsChanged, schedule_sweep


@dataclass(frozen=True)
class IndicationChanged:
    """An indication in this instrument was entered, changed or ended."""

    instrument: Instrument


@dataclass(frozen=True)
class IndicationEntered:
    """By the time that a higher package hears of it, any match has been made."""

    indication: Indication


@dataclass(frozen=True)
class IndicationClosed:
    """It has ended or is filled, so nothing more can be drawn from it."""

    indication: Indication


@dataclass(frozen=True)
class IndicationUsedUp:
    """By a trade, and not by an OMS's cut."""

    indication: Indication


@dataclass(frozen=True)
class IndicationMarked:
    indication: Indication
    changes: Markers


def minimum_match_size(reader: Reader, instrument: Instrument) -> int:
    if instrument.kind == Kind.BOND:
        return reader.read(NegotiationSettings.current).bond_minimum_match_size
    close, rate = instrument.previous_close, reader.read(ExchangeRate.table).get(instrument.currency)
    return rules.equity_minimum_match_size(instrument.adv, close * rate if close and rate else None)


def tolerance_of(reader: Reader, indication: Indication) -> int:
    """N3: the minimum match size may have risen since the tolerance was set."""
    return max(indication.tolerance, minimum_match_size(reader, indication.instrument))


def check_trader(trader: User) -> None:
    if not trader.at_institution:
        raise Forbidden("institutions_only", "Only an institution's traders enter indications.", rule="N1")


def checked_terms(reader: Reader, instrument: Instrument, terms: IndicationRequest) -> IndicationRequest:
    """The terms as they will be stored: a tolerance of None means the minimum match size."""
    if instrument.kind == Kind.TREASURY:
        detail = f"{instrument} is a treasury. Indications are for equities and bonds."
        raise Invalid("wrong_instrument_kind", detail, rule="N1", field="symbol")
    if "tolerance" not in terms:
        return terms
    minimum = minimum_match_size(reader, instrument)
    rules.check_tolerance(terms["tolerance"] or minimum, minimum)
    return {**terms, "tolerance": terms["tolerance"] or minimum}


def check_markers(reader: Reader, trader: User, side: str, terms: IndicationRequest) -> None:
    if given := terms.get("markers"):
        marker_rules.check(given, side)
        if given.get("broker"):
            clearing.named_dealer(reader, trader, given["broker"])


@Prepared
def live_in(instrument: int) -> QuerySet[Indication]:
    return Indication.objects.live().filter(instrument=instrument)


@Prepared
def _live(trader: int, instrument: int, side: str) -> QuerySet[Indication]:
    return Indication.objects.live().filter(trader=trader, instrument=instrument, side=side)


def live_indication(trader: User, instrument: Instrument, side: str) -> Indication | None:
    return _live.first(trader.pk, instrument.pk, str(side))


def enter(
    tx: Transaction, trader: User, instrument: Instrument, side: str, terms: IndicationRequest
) -> Indication:
    """N1: one live indication to a trader, instrument and side. A new one takes a filled one's place."""
    if terms.get("placed_away", 0) > terms["quantity"]:
        raise Invalid(
            "invalid", "More is placed away than the whole quantity.", rule="N2", field="placed_away"
        )
    if earlier := live_indication(trader, instrument, side):
        if not earlier.used_up:
            detail = f"You already have an indication to {side} {instrument}. Change that one instead."
            raise Refused("duplicate_indication", detail, rule="N1", field="symbol")
        _end(tx, earlier, Status.FILLED)
    return add(tx, trader, instrument, side, terms)


def add(
    tx: Transaction, trader: User, instrument: Instrument, side: str, terms: IndicationRequest
) -> Indication:
    """For callers that know that the trader has none."""
    check_listed(tx.locked(instrument))
    terms = checked_terms(tx, instrument, {"tolerance": None, **terms})
    check_markers(tx, trader, side, terms)
    indication = new_row(
        Indication, trader=trader, instrument=instrument, side=side, entered_at=tx.now, **terms
    )
    indication.markers = markers.for_new(tx, trader, side, indication.markers)
    sessions.watch(tx, instrument)
    _save(tx, indication, "indication.created")
    tx.publish(IndicationEntered(indication))
    return indication


def differs(indication: Indication, terms: IndicationRequest) -> bool:
    return not _as_stored(indication, terms).items() <= vars(indication).items()


def _as_stored(indication: Indication, terms: IndicationRequest) -> IndicationRequest:
    if "markers" not in terms:
        return terms
    return {**terms, "markers": marker_rules.merged(indication.markers, terms["markers"])}


def change(tx: Transaction, indication: Indication, terms: IndicationRequest) -> None:
    """N2: a change that changes nothing is no event."""
    check_live(indication)
    terms = checked_terms(tx, indication.instrument, terms)
    check_markers(tx, indication.trader, indication.side, terms)
    if differs(indication, terms):
        if terms.get("limit", indication.limit) != indication.limit:
            tx.once(_given_new_limits).add(indication.pk)
        if terms.get("markers"):
            tx.publish(IndicationMarked(indication, terms["markers"]))
        for name, value in _as_stored(indication, terms).items():
            setattr(indication, name, value)
        _save(tx, indication, "indication.updated")


def cancel(tx: Transaction, indication: Indication) -> None:
    check_live(indication)
    _end(tx, indication, Status.CANCELLED)


def hold(tx: Transaction, indication: Indication, name: str, quantity: int) -> None:
    """N2: for a proposal or a firm-up. Whatever holds must end when it finds its hold gone."""
    indication.holds = [*indication.holds, [name, quantity]]
    _save(tx, indication, "indication.updated")


def release(tx: Transaction, indication: Indication, name: str) -> None:
    if indication.holds_for(name):
        _drop_hold(indication, name)
        _save(tx, indication, "indication.updated")


def execute(
    tx: Transaction, indication: Indication, quantity: int, value: Decimal, *, releasing: str = ""
) -> None:
    """N2: count a fill against the indication. A bust or a correction takes some of it back."""
    indication.executed_quantity += quantity
    indication.executed_value += value
    _drop_hold(indication, releasing)
    if not indication.live and indication.status == Status.FILLED and not indication.used_up:
        indication.status = Status.EXPIRED
    _save(tx, indication, "indication.updated")
    if quantity > 0 and indication.used_up:
        tx.once(_used_up_by_trades).add(indication.pk)
        tx.publish(IndicationUsedUp(indication))


def _used_up_by_trades(tx: Transaction) -> set[int]:
    return set()


def _given_new_limits(tx: Transaction) -> set[int]:
    return set()


def has_a_new_limit(tx: Transaction, indication: Indication) -> bool:
    """Whether its trader changed its limit in this command."""
    return indication.pk in tx.once(_given_new_limits)


def was_just_filled(tx: Transaction, indication: Indication) -> bool:
    """Whether a trade in this command used it up. An OMS's cut to what has executed does not fill it."""
    return indication.used_up and indication.pk in tx.once(_used_up_by_trades)


def _drop_hold(indication: Indication, name: str) -> None:
    indication.holds = [each for each in indication.holds if each[0] != name]


@Prepared
def _live_among(instruments: list[int]) -> QuerySet[Indication]:
    return Indication.objects.live().filter(instrument__among=instruments).order_by("pk")


@Prepared
def _bare_among(instruments: list[int]) -> QuerySet[Indication]:
    return _live_among.build(instruments).select_related(None)


@on(sessions.Opened)
def start_the_day(tx: Transaction, opened: list[sessions.Opened]) -> None:
    """G7: they belong to this opening, which is not the one foreseen if staff have added or closed a day."""
    history.prepare(tx, live := _live_among([event.instrument.pk for event in opened]))
    for indication in live:
        history.record(tx, indication)


@on(sessions.Closed)
def end_the_day(tx: Transaction, closed: list[sessions.Closed]) -> None:
    """As `_end` would, for thousands."""
    for indication in (live := _bare_among([event.instrument.pk for event in closed])):
        trader = tx.read(user_with_key, indication.trader_id)
        attach(indication, instrument=tx.locked(indication.instrument_id), trader=trader)
        indication.status = Status.FILLED if indication.used_up else Status.EXPIRED
        indication.ended_at, indication.reason, indication.holds, indication.held_quantity = tx.now, "", [], 0
    tx.save_columns(live, ("status", "ended_at", "reason", "holds", "held_quantity"))
    history.end(tx, live)
    for indication in live:
        _tell(tx, indication, f"indication.{indication.status}")


@on(PermissionsChanged)
def find_affected_indications(tx: Transaction, events: list[PermissionsChanged]) -> None:
    """Those of a disabled user, and those that hold quantity for something firm."""
    for event in events:
        firm = Q(held_quantity__gt=0) & event.among(members=["trader__member"], users=[])
        affected = Indication.objects.live().filter(Q(trader__in=event.users) | firm)
        schedule_sweep(tx, affected.values_list("instrument", flat=True))


@Prepared
def _of_disabled_users(instruments: list[int]) -> QuerySet[Indication]:
    return _live_among.build(instruments).filter(trader__is_active=False)


@on(*SWEEPS)
def cancel_those_of_disabled_users(tx: Transaction, events: list[Any]) -> None:
    for indication in _of_disabled_users([event.instrument.pk for event in events]):
        _end(tx, indication, Status.CANCELLED, "user_disabled")


@on(PricesVoided)
def cancel_voided_indications(tx: Transaction, events: list[PricesVoided]) -> None:
    """G16: their quantities and limits were meant for the instrument as it was."""
    for event in events:
        for indication in Indication.objects.live_in([event.instrument]) if event.indications_too else ():
            _end(tx, indication, Status.CANCELLED, event.reason)


def check_live(indication: Indication) -> None:
    if not indication.live:
        raise Refused("indication_ended", f"This indication has ended: it is {indication.status}.", rule="N1")


def _end(tx: Transaction, indication: Indication, status: Status, reason: str = "") -> None:
    indication.status, indication.ended_at, indication.reason = status, tx.now, reason
    _save(tx, indication, f"indication.{status}")


def _save(tx: Transaction, indication: Indication, event: str) -> None:
    new = indication.pk is None
    if indication.live:
        indication.status = Status.FILLED if indication.used_up else Status.OPEN
    indication.holds = rules.holds_covered(indication.holds, indication.working_quantity * indication.live)
    indication.held_quantity = sum(quantity for _, quantity in indication.holds)
    tx.save(indication)
    history.record(tx, indication, new=new)
    _tell(tx, indication, event)


def _tell(tx: Transaction, indication: Indication, event: str) -> None:
    tx.tell(indication.trader_id, event, IndicationView.of(indication))
    tx.publish(IndicationChanged(indication.instrument))
    if indication.status != Status.OPEN:
        tx.publish(IndicationClosed(indication))
