"""N4 and N7: the life of a match. After any change, `review` makes an instrument's matches true again."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Count

from trading.indications import commands as indications
from trading.indications.commands import IndicationChanged
from trading.indications.models import Indication, NegotiationSettings
from trading.negotiation import rules
from trading.negotiation.models import CoolOff, Match, Outcome, Proposal
from trading.negotiation.visible import MatchSide, MatchView
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.instruments.commands import InstrumentChanged
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.money import Side
from venue.quotes import nbbo
from venue.quotes.commands import MidMoved


@dataclass(frozen=True)
class MatchEnded:
    instrument: Instrument


@on(IndicationChanged, MatchEnded, MidMoved, InstrumentChanged, sessions.Opened)
def _after_changes(tx: Transaction, events: list[Any]) -> None:
    changed = {event.instrument.pk: event.instrument for event in events}
    pool = Indication.objects.live().filter(instrument__in=changed, in_pool=True).values_list("instrument")
    two_sided = pool.annotate(sides=Count("side", distinct=True)).filter(sides=2).values_list("instrument")
    matched = Match.objects.live().filter(instrument__in=changed).values_list("instrument")
    for (pk,) in sorted(two_sided.union(matched)):
        review(tx, tx.locked(changed[pk]))


def review(tx: Transaction, instrument: Instrument) -> None:
    """End the matches that no longer hold, withdraw what an OMS cut left uncovered, and match who is free."""
    mid = _judged_at(instrument)
    taken = set()
    for match in Match.objects.live().filter(instrument=instrument).order_by("pk"):
        if not _can_match(tx, match.buy, match.sell, mid):
            end(tx, match, "N4 no longer holds" if sessions.is_open(tx, instrument) else "the close")
            continue
        taken |= {match.buy_id, match.sell_id}
        if any(each.held_quantity > each.working_quantity for each in match.indications):
            close_proposal(tx, match, Outcome.WITHDRAWN)
    if not sessions.is_open(tx, instrument):
        return
    pool = Indication.objects.live().filter(instrument=instrument, in_pool=True).exclude(pk__in=taken)
    free = {indication.pk: indication for indication in pool.order_by("pk")}
    if len({indication.side for indication in free.values()}) == 2:
        apart = set(
            CoolOff.objects.filter(instrument=instrument, until__gt=tx.now).values_list("first", "second")
        )
        for one, other in rules.pair_up([_interest(tx, each) for each in free.values()], mid, apart):
            _open(tx, free[one.id], free[other.id])


def introduce(tx: Transaction, sender: Indication, acceptor: Indication) -> None:
    """N7, B10: an accepted TI lifts the pair's cool-off, and matches them now if both are free."""
    first, second = rules.pair_of(sender.trader_id, acceptor.trader_id)
    for cool_off in CoolOff.objects.filter(instrument=sender.instrument, first=first, second=second):
        tx.unschedule(end_cool_off, cool_off)
        tx.delete(cool_off)
    acceptor.invited_by = sender
    tx.save(acceptor)
    if not (in_match(sender) or in_match(acceptor)) and _can_match(
        tx, sender, acceptor, _judged_at(sender.instrument)
    ):
        _open(tx, sender, acceptor)


def in_match(indication: Indication) -> bool:
    return Match.objects.holding(indication).exists()


def end(tx: Transaction, match: Match, why: str, *, keep_apart: bool = True) -> None:
    """N7: the pair is kept apart, or moving a tolerance or limit up and down would measure the contra."""
    if match.proposal:
        release(tx, match, Outcome.WITHDRAWN)
    tx.unschedule(idle, match)
    match.ended_at, match.idle_until, match.why_ended = tx.now, None, why
    save(tx, match, "match.ended")
    if keep_apart:
        first, second = rules.pair_of(match.buy.trader_id, match.sell.trader_id)
        until = tx.now + tx.read(NegotiationSettings.current).cool_off
        cool_off = tx.save(
            CoolOff(instrument=match.instrument, first_id=first, second_id=second, until=until)
        )
        tx.schedule(end_cool_off, cool_off, at=until)
    tx.publish(MatchEnded(match.instrument))


def take_proposal(tx: Transaction, match: Match, outcome: Outcome) -> Proposal:
    """Take the live proposal off the table. Its quantity is still held."""
    proposal, match.proposal = match.proposal, None
    assert proposal is not None
    proposal.outcome = outcome
    tx.unschedule(proposal_expiry, match)
    return tx.save(proposal)


def release(tx: Transaction, match: Match, outcome: Outcome) -> None:
    proposal = take_proposal(tx, match, outcome)
    indications.hold(tx, match.indication(proposal.side), -proposal.quantity)


def close_proposal(tx: Transaction, match: Match, outcome: Outcome) -> None:
    """N5: the proposal is over without a trade, and the match goes on."""
    release(tx, match, outcome)
    await_proposal(tx, match, f"match.proposal_{outcome}")


def await_proposal(tx: Transaction, match: Match, event: str) -> None:
    """N7: the ten minutes run whenever no proposal is live."""
    match.idle_until = sessions.by_the_close(
        tx, match.instrument, tx.read(NegotiationSettings.current).idle_match
    )
    save(tx, match, event)
    tx.schedule(idle, match, at=match.idle_until)


def save(tx: Transaction, match: Match, event: str) -> None:
    tx.save(match)
    for side in Side:
        tx.tell(match.indication(side).trader_id, event, MatchView.of(MatchSide(match, side)))


@deadline("proposal.expire", Match)
def proposal_expiry(tx: Transaction, match: Match) -> None:
    close_proposal(tx, match, Outcome.EXPIRED)


@deadline("match.idle", Match)
def idle(tx: Transaction, match: Match) -> None:
    end(tx, match, "nobody proposed")


@deadline("match.cool_off", CoolOff)
def end_cool_off(tx: Transaction, cool_off: CoolOff) -> None:
    tx.delete(cool_off)
    review(tx, cool_off.instrument)


def _open(tx: Transaction, one: Indication, other: Indication) -> None:
    match = Match(instrument=one.instrument, opened_at=tx.now, **{one.side: one, other.side: other})
    for acceptor, sender in ((one, other), (other, one)):
        if acceptor.invited_by_id == sender.pk:
            match.from_invitation, acceptor.invited_by = True, None
            tx.save(acceptor)
    await_proposal(tx, match, "match.opened")


def still_holds(tx: Transaction, match: Match) -> bool:
    return _can_match(tx, match.buy, match.sell, _judged_at(match.instrument))


def _judged_at(instrument: Instrument) -> Decimal | None:
    return nbbo.reference_price(instrument) if instrument.kind == Kind.EQUITY else None


def _can_match(tx: Transaction, one: Indication, other: Indication, mid: Decimal | None) -> bool:
    return rules.can_match(_interest(tx, one), _interest(tx, other), mid)


def _interest(tx: Transaction, indication: Indication) -> rules.Interest:
    return rules.Interest(
        id=indication.pk,
        trader=indication.trader_id,
        member=indication.trader.member_id,
        side=indication.side,
        working=indication.working_quantity,
        tolerance=indications.tolerance_of(tx, indication),
        limit=indication.limit,
        in_pool=indication.live and indication.in_pool,
    )
