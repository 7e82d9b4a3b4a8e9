"""N4 and N7: the life of a match. After any change, `review` makes an instrument's matches true again."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import permutations
from typing import Any

from django.db.models import Count, QuerySet

from trading.indications import commands as indications
from trading.indications.commands import IndicationChanged, IndicationUsedUp
from trading.indications.models import Indication, NegotiationSettings
from trading.ledger.ledger import MidOrdersChanged
from trading.negotiation import probing, rules
from trading.negotiation.interests import Interests, Matchable, key_of
from trading.negotiation.models import CoolOff, Match, Outcome, Proposal
from trading.negotiation.visible import MatchSide, MatchView
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import InstrumentSaved, Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.commands import InstrumentChanged, PricesVoided, review_instrument
from venue.listings.halts import Halted, Resumed
from venue.membership.commands import MemberChanged
from venue.money import Side
from venue.protections import Protections
from venue.quotes.commands import NbboChanged
from venue.risk import exposure
from venue.risk.gate import Gate, why_not
from venue.risk.rules import Account, Commitment, Owner
from venue.risk.sweeps import SWEEPS

HOLD = "proposal"


@dataclass(frozen=True)
class MatchEnded:
    instrument: Instrument


@on(IndicationUsedUp)
def end_used_up_matches(tx: Transaction, events: list[IndicationUsedUp]) -> None:
    """N7: by a trade elsewhere, too."""
    for event in events:
        for match in Match.objects.holding(event.indication):
            end(tx, match, "a trade used up one side", keep_apart=False)


@on(MemberChanged)
def review_after_kill_switch(tx: Transaction, events: list[MemberChanged]) -> None:
    """G9: while it is on, the member's indications stay but match nobody."""
    switched = [event.member for event in events if event.switched]
    theirs = Indication.objects.live().filter(trader__member__in=switched)
    tx.schedule_wakeup(review_instrument, theirs.values_list("instrument", flat=True))


@Prepared
def _to_review(instruments: list[int]) -> QuerySet[Any, Any]:
    """Those that have a match, or may get one."""
    live = Indication.objects.live().filter(instrument__among=instruments)
    pool = live.filter(in_pool=True).values_list("instrument")
    two_sided = pool.annotate(sides=Count("side", distinct=True)).filter(sides=2).values_list("instrument")
    resting = Order.objects.open().filter(book="mid", instrument__in=live.values("instrument"))
    matched = Match.objects.live().filter(instrument__among=instruments).values_list("instrument")
    return two_sided.union(matched, resting.values_list("instrument"))


@on(
    *(IndicationChanged, MidOrdersChanged, MatchEnded),
    *(NbboChanged, InstrumentChanged, sessions.Opened, Halted, Resumed),
)
def review_matches(tx: Transaction, events: list[Any]) -> None:
    changed = {event.instrument.pk: event.instrument for event in events}
    for (pk,) in sorted(_to_review(list(changed))):
        review(tx, tx.locked(changed[pk]))


@Prepared
def _live_matches(instrument: int) -> QuerySet[Match]:
    return Match.objects.live().filter(instrument=instrument).order_by("pk")


@Prepared
def _kept_apart(instrument: int, now: datetime) -> QuerySet[CoolOff, tuple[int, int]]:
    return CoolOff.objects.filter(instrument=instrument, until__gt=now).values_list("first", "second")


def review(tx: Transaction, instrument: Instrument) -> None:
    """End the matches that no longer hold, withdraw proposals that cannot stand, and match who is free."""
    interests, taken = Interests(tx, instrument), set()
    for match in _live_matches(instrument.pk):
        if not interests.still_match(match):
            why = "N4 no longer holds" if sessions.is_open(tx, instrument) else "the close"
            end(tx, match, why, keep_apart=not (match.order and match.order.status == "filled"))
            continue
        taken |= set(map(key_of, match.parties))
        if match.proposal and (
            instrument.halted or not match.indication(match.proposal.side).holds_for(HOLD)
        ):
            close_proposal(tx, match, Outcome.WITHDRAWN)  # By a halt (G8), or by an OMS's cut (N2).

    if not sessions.is_trading(tx, instrument):
        return
    free = {key_of(row): row for row in interests.everything() if key_of(row) not in taken}
    if len({row.side for row in free.values()}) == 2:
        apart = set(_kept_apart(instrument.pk, tx.now))
        waiting = [interests.of(row) for row in free.values()]
        pairs = rules.pair_up(waiting, interests.mid, apart)
        if pairs and tx.read(Protections.current).limit_probing:
            waiting, until = probing.restrained(tx, instrument, waiting)
            pairs = probing.pair_up(waiting, interests.mid, apart)
            if until:
                tx.reschedule(restraint_ends, instrument, at=until)
        for one, other in pairs:
            _open(tx, free[one.id], free[other.id])


restraint_ends = deadline("match.restraint", Instrument)(review)


def lift_cool_off(tx: Transaction, instrument: Instrument, one_trader: int, another: int) -> bool:
    """N7: a TI between them was accepted. Returns whether they were being kept apart."""
    first, second = rules.pair_of(one_trader, another)
    lifted = list(CoolOff.objects.filter(instrument=instrument, first=first, second=second))
    for cool_off in lifted:
        tx.unschedule(end_cool_off, cool_off)
        tx.delete(cool_off)
    return bool(lifted)


def introduce(tx: Transaction, sender: Indication, acceptor: Indication) -> None:
    """B10: an accepted bond TI matches the pair now, if both are free."""
    lift_cool_off(tx, sender.instrument, sender.trader_id, acceptor.trader_id)
    acceptor.invited_by = sender
    tx.save(acceptor)
    interests = Interests(tx, sender.instrument)
    if not (in_match(sender) or in_match(acceptor)) and rules.can_match(
        interests.of(sender), interests.of(acceptor), interests.mid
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
        first, second = rules.pair_of(*(party.trader_id for party in match.parties))
        until = tx.now + tx.read(NegotiationSettings.current).cool_off
        cool_off = tx.save(
            CoolOff(instrument=match.instrument, first_id=first, second_id=second, until=until)
        )
        tx.schedule(end_cool_off, cool_off, at=until)
    tx.publish(MatchEnded(match.instrument))


def account_of(indication: Indication, clearer: int | None = None) -> Account:
    return owner_of(indication, clearer).account


def owner_of(indication: Indication, clearer: int | None = None) -> Owner:
    """G9: a negotiation is under no broker's number, though a sponsor may clear it (R3)."""
    return Owner(indication.trader_id, indication.trader.member_id or 0, clearer=clearer)


def commitment_of(match: Match, quantity: int | None = None) -> Commitment:
    """The live proposal, or so much of it."""
    proposal = match.proposal
    assert proposal is not None
    owner = owner_of(match.indication(proposal.side), proposal.clearer_id)
    return Commitment(owner, proposal.side, quantity or proposal.quantity, proposal.open_value)


@Prepared
def _proposed(instruments: list[int]) -> QuerySet[Match]:
    return Match.objects.live().filter(instrument__among=instruments, proposal__isnull=False).order_by("pk")


@on(*SWEEPS, PricesVoided)
def sweep_proposals(tx: Transaction, events: list[Any]) -> None:
    """G14: the proposer is told why. To the contra, it looks like any withdrawal."""
    voided = {event.instrument.pk: event.reason for event in events if isinstance(event, PricesVoided)}
    changed = {event.instrument.pk for event in events if isinstance(event, InstrumentSaved)}
    for match in _proposed([event.instrument.pk for event in events]):
        assert match.proposal is not None
        gate, firm = Gate(tx, match.instrument), commitment_of(match)
        if reason := (
            voided.get(match.instrument_id)
            or why_not(gate.check_resting, firm, match.proposal.price)
            or why_not(gate.check_day, firm.owner)
            or (match.instrument_id in changed and _why_off_tick(match.proposal, gate.instrument))
        ):
            match.proposal.reason = reason
            match.withdrawn = match.proposal
            close_proposal(tx, match, Outcome.WITHDRAWN)


def _why_off_tick(proposal: Proposal, instrument: Instrument) -> str | None:
    """G16. A counter to a mid proposal may have been made at the mid (N8), which can be half a tick."""
    if proposal.price is None:
        return None
    parts = 2 if proposal.counter and instrument.kind == Kind.EQUITY else 1
    return "off_tick" if proposal.price * parts % instrument.tick_at(proposal.price) else None


def take_proposal(tx: Transaction, match: Match, outcome: Outcome) -> Proposal:
    """Take the live proposal off the table. Its quantity is still held."""
    proposal, match.proposal = match.proposal, None
    assert proposal is not None
    proposal.outcome = outcome
    tx.unschedule(proposal_expiry, match)
    exposure.count(
        tx,
        account_of(match.indication(proposal.side), proposal.clearer_id),
        match.instrument,
        open=-proposal.open_value,
    )
    return tx.save(proposal)


def release(tx: Transaction, match: Match, outcome: Outcome) -> None:
    proposal = take_proposal(tx, match, outcome)
    indications.release(tx, match.indication(proposal.side), HOLD)


def close_proposal(tx: Transaction, match: Match, outcome: Outcome) -> None:
    """N5: the proposal is over without a trade, and the match goes on."""
    release(tx, match, outcome)
    await_proposal(tx, match, f"match.proposal_{outcome}")


def await_proposal(tx: Transaction, match: Match, event: str) -> None:
    """N7: the ten minutes run whenever no proposal is live. S10: one side's proposals do not restart them."""
    left = tx.read(NegotiationSettings.current).idle_match
    if tx.read(Protections.current).limit_probing:
        left = max(left - (tx.now - (match.moved_on_at or match.opened_at)), timedelta())
    match.idle_until = sessions.by_the_close(tx, match.instrument, left)
    save(tx, match, event)
    tx.schedule(idle, match, at=match.idle_until)


def save(tx: Transaction, match: Match, event: str) -> None:
    tx.save(match)
    for indication in match.indications:
        tx.tell(indication.trader_id, event, MatchView.of(MatchSide(match, Side(indication.side))))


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


def _open(tx: Transaction, one: Matchable, other: Matchable) -> None:
    parties = {"order" if isinstance(row, Order) else row.side: row for row in (one, other)}
    match = Match(instrument=one.instrument, opened_at=tx.now, **parties)
    for acceptor, sender in permutations(match.indications, 2):
        if acceptor.invited_by_id == sender.pk:
            match.from_invitation, acceptor.invited_by = True, None
            tx.save(acceptor)
    await_proposal(tx, match, "match.opened")
