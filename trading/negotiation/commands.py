"""N5–N7: what a trader can do in a match. `side` is always the trader's own."""

from decimal import Decimal
from typing import Literal, NamedTuple

from trading.indications import commands as indications
from trading.indications.models import Indication, NegotiationSettings
from trading.ledger import fair_prices
from trading.negotiation import matching, rules, spreads
from trading.negotiation.interests import Interests
from trading.negotiation.models import Match, Outcome, Proposal
from trading.orders import dark
from trading.orders.models import Order
from trading.trades.commands import Party, TradeRecorder
from trading.trades.settlement import AgreedSpread
from venue.bonds import benchmarks
from venue.calendars import sessions
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.markers import commands as markers
from venue.markers.rules import Markers
from venue.members.models import Member
from venue.money import Side, limit_allows, price_text
from venue.protections import Protections
from venue.quotes import nbbo
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid, Refused
from venue.risk import checks, clearing, exposure
from venue.risk.gate import Gate, why_not

PriceOrMid = Decimal | Literal["mid"]


class _Terms(NamedTuple):
    price: PriceOrMid  # For a spread, what it comes to now.
    spread: Decimal | None = None
    benchmark: Instrument | None = None


class _Firm(NamedTuple):
    valued_at: Decimal | None
    clearer: Member | None
    markers: Markers


def propose(tx: Transaction, match: Match, side: Side, quantity: int, price: PriceOrMid) -> None:
    """N5: a proposal is firm, and holds its quantity. Against the contra's own, it is a counter."""
    _propose(tx, match, side, quantity, _Terms(price))


def propose_a_spread(tx: Transaction, match: Match, side: Side, quantity: int, spread: Decimal) -> None:
    over = benchmarks.priced_benchmark(tx, match.instrument, tx.now)
    price = spreads.price_of(tx, match.instrument, spread, over, side)
    _propose(tx, match, side, quantity, _Terms(price, spread, over.treasury))


def _propose(tx: Transaction, match: Match, side: Side, quantity: int, terms: _Terms) -> None:
    _check_live(match)
    mine, countering = match.indication(side), match.proposal is not None
    checks.admit(tx, mine.trader.member_id, match.instrument)
    if match.proposal and match.proposal.side == side:
        raise Refused("proposal_live", "Your proposal is still live. Withdraw it first.", rule="N5")
    _check_quantity(tx, mine, quantity, rule="N5")
    _check_price(tx, mine, terms.price)
    if match.proposal:
        terms = _no_worse_than(tx, match, match.proposal, terms)
    price = terms.price
    firm = _check_firm(tx, mine, quantity, None if price == "mid" else price)

    if countering or _answers_an_earlier_proposal(tx, match, side):
        match.moved_on_at = tx.now
    if countering:
        matching.release(tx, match, Outcome.COUNTERED)
    settings = tx.read(NegotiationSettings.current)
    in_equities = settings.counter_proposal if countering else settings.first_proposal
    lasts = settings.bond_proposal if match.instrument.kind == Kind.BOND else in_equities
    proposal = Proposal(
        instrument=match.instrument, match=match, side=side, quantity=quantity, made_at=tx.now
    )
    proposal.price = None if price == "mid" else price
    proposal.spread, proposal.benchmark = terms.spread, terms.benchmark
    proposal.valued_at, proposal.clearer, proposal.markers = firm
    proposal.counter = countering
    proposal.expires_at = sessions.by_the_close(tx, match.instrument, lasts)
    match.proposal, match.idle_until = tx.save(proposal), None
    indications.hold(tx, mine, matching.HOLD, quantity)
    exposure.count(
        tx, matching.account_of(mine, proposal.clearer_id), match.instrument, open=proposal.open_value
    )
    tx.unschedule(matching.idle, match)
    tx.schedule(matching.proposal_expiry, match, at=proposal.expires_at)
    matching.save(tx, match, "match.countered" if countering else "match.proposed")


def _answers_an_earlier_proposal(tx: Transaction, match: Match, side: Side) -> bool:
    if not tx.read(Protections.current).limit_probing:
        return False
    return match.proposals.order_by("pk").values_list("side", flat=True).last() == side.opposite


def accept(
    tx: Transaction,
    match: Match,
    side: Side,
    quantity: int,
    price: PriceOrMid | None = None,
    spread: Decimal | None = None,
) -> None:
    """N6: the smaller quantity trades. `price`, if given, is the one that the trader was looking at."""
    checks.admit(tx, match.indication(side).trader.member_id, match.instrument)
    proposal = _proposal_by(match, side.opposite)
    named, agreed = spreads.fix(tx, proposal)
    if price not in (None, named or "mid") or spread not in (None, proposal.spread):
        over = "" if proposal.spread is None else f", a spread of {proposal.spread.normalize():f}"
        detail = f"The proposal is now at {price_text(named) if named else 'the mid'}{over}."
        raise Refused("price_changed", detail, rule="N6", field="price")
    _check_quantity(tx, match.indication(side), quantity, rule="N6")
    at = _trade_price(tx, match, named)
    # Risk is checked on the quantity named. A check on the smaller one would reveal the contra's size.
    firm = _check_firm(tx, match.indication(side), quantity, at)
    if match.instrument.kind == Kind.EQUITY:
        dark.check(tx, match.instrument, side, quantity, at)
    if not proposer_may_trade(tx, match, at):
        raise _outside_a_limit()  # G12: as for the proposer's own limit price.
    print_trade(tx, match, min(quantity, proposal.quantity), at, agreed=agreed, clearer=firm.clearer)
    after_trade(tx, match)


def proposer_may_trade(tx: Transaction, match: Match, price: Decimal) -> bool:
    """G14: on the proposal's whole quantity, so that the answer does not depend on the contra's."""
    return why_not(Gate(tx, match.instrument).check_trade, matching.commitment_of(match), price) is None


def _no_worse_than(tx: Transaction, match: Match, firm: Proposal, counter: _Terms) -> _Terms:
    """N8: a counter at or through the contra's firm price is made at that price, or at that spread."""
    if counter.price == "mid" and firm.price is None:
        return counter
    mid = None
    if counter.price == "mid" or firm.price is None:
        mid = _fair_mid(tx, match, nbbo.current(match.instrument, tx.now))
        mid = mid or (
            None if tx.read(Protections.current).fair_prices else nbbo.reference_price(match.instrument, tx)
        )
    theirs, ours = spreads.price_now(tx, firm) or mid, mid if counter.price == "mid" else counter.price
    if theirs and ours and limit_allows(firm.side, theirs, ours):
        return _Terms(theirs, firm.spread, firm.benchmark)
    return counter


def _outside_a_limit() -> Refused:
    return Refused("outside_limit", "The price is outside a limit.", rule="N6")


def print_trade(
    tx: Transaction,
    match: Match,
    quantity: int,
    price: Decimal,
    *,
    accepted_by: Order | None = None,
    agreed: AgreedSpread | None = None,
    clearer: Member | None = None,
) -> None:
    """`clearer` is the accepting side's (R3)."""
    proposal = matching.take_proposal(tx, match, Outcome.ACCEPTED)
    parties = [
        Party(
            row.trader,
            row if isinstance(row, Indication) else None,
            accepted_by if accepted_by and accepted_by.side == row.side else None,
            clearer=proposal.clearer_id if row.side == proposal.side else clearer.pk if clearer else None,
        )
        for row in match.parties
    ]
    recorder, best = TradeRecorder(tx, match.instrument), nbbo.current(match.instrument, tx.now)
    recorder.trade(*parties, quantity=quantity, price=price, source="negotiation", nbbo=best, agreed=agreed)
    recorder.write()
    for each in match.indications:
        indications.execute(tx, each, quantity, quantity * price, releasing=matching.HOLD)


def after_trade(tx: Transaction, match: Match) -> None:
    match.moved_on_at = tx.now
    if any(each.used_up for each in match.indications) or (match.order and not match.order.open):
        matching.end(tx, match, "a trade used up one side", keep_apart=False)
    elif Interests(tx, match.instrument).still_match(match):
        matching.await_proposal(tx, match, "match.traded")
    else:
        matching.end(tx, match, "a trade left too little")


def decline(tx: Transaction, match: Match, side: Side) -> None:
    _proposal_by(match, side.opposite)
    matching.close_proposal(tx, match, Outcome.DECLINED)


def withdraw(tx: Transaction, match: Match, side: Side) -> None:
    _proposal_by(match, side)
    matching.close_proposal(tx, match, Outcome.WITHDRAWN)


def end(tx: Transaction, match: Match, side: Side) -> None:
    _check_live(match)
    matching.end(tx, match, f"ended by the {side}er")


def _check_live(match: Match) -> None:
    if match.ended_at:
        raise Refused("match_ended", "This match has ended.", rule="N7")


def _proposal_by(match: Match, side: Side) -> Proposal:
    _check_live(match)
    if match.proposal is None:
        raise Refused("no_proposal", "No proposal is live. It may have expired or been withdrawn.", rule="N5")
    if match.proposal.side != side:
        detail = "A proposal is accepted or declined by the contra, and withdrawn by its proposer."
        raise Refused("wrong_side", detail, rule="N5")
    return match.proposal


def _check_quantity(tx: Transaction, mine: Indication, quantity: int, *, rule: str) -> None:
    tolerance = indications.tolerance_of(tx, mine)
    rules.check_quantity(quantity, tolerance=tolerance, available=mine.available_quantity, rule=rule)


def _check_firm(tx: Transaction, mine: Indication, quantity: int, price: Decimal | None) -> _Firm:
    its_markers = markers.for_firm(tx, mine.trader, mine.instrument, mine.markers)
    clearer = clearing.clearer_for(tx, mine.trader, mine.broker)
    owner = matching.owner_of(mine, clearer.pk if clearer else None)
    valued_at = checks.check_firm(tx, owner, mine.instrument, mine.side, quantity, price)
    return _Firm(valued_at, clearer, its_markers | ({"broker": clearer.broker_number} if clearer else {}))


def _check_price(tx: Transaction, mine: Indication, price: PriceOrMid) -> None:
    instrument = mine.instrument
    if price == "mid":
        if instrument.kind == Kind.BOND:
            raise Invalid("no_mid", "A bond has no mid. Name a price.", rule="N5", field="price")
        return
    rules.check_price(price, tick=instrument.tick_at(price), side=mine.side, limit=mine.limit)
    if instrument.kind == Kind.EQUITY:
        best = nbbo.last_good(instrument, tx)  # The NBBO itself, whenever that is good (G5).
        if best.bid is None or best.ask is None:
            raise Refused(
                "no_nbbo", f"{instrument} has no NBBO yet. Propose the mid.", rule="G5", field="price"
            )
        if not best.contains(price):
            detail = f"That is outside the NBBO, {price_text(best.bid)} to {price_text(best.ask)}."
            raise Invalid("outside_nbbo", detail, rule="N5", field="price")


def mid_for(tx: Transaction, match: Match, best: Nbbo) -> Decimal | None:
    """S1: None if it would reach a lit order."""
    mid = _fair_mid(tx, match, best)
    return mid if mid and best.surrounds(mid) else None


def _fair_mid(tx: Transaction, match: Match, best: Nbbo) -> Decimal | None:
    buyer, seller = (party.trader.member_id for party in match.parties)
    return fair_prices.nbbo_for(tx, match.instrument, best, buyer, seller).mid


def _trade_price(tx: Transaction, match: Match, price: Decimal | None) -> Decimal:
    if match.instrument.kind == Kind.EQUITY:
        best = nbbo.current(match.instrument, tx.now)
        if not best.good:
            detail = "Nothing trades while the NBBO is missing, one-sided, locked or crossed."
            raise Refused("no_nbbo", detail, rule="G5")
        price = price or mid_for(tx, match, best)
        if price is None or not best.contains(price):
            raise Refused("outside_nbbo", "The price is now outside the NBBO.", rule="N6")
    if price is None or not all(limit_allows(each.side, each.limit, price) for each in match.indications):
        raise _outside_a_limit()
    return price
