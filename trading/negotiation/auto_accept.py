"""M4, E7: a resting mid order accepts a mid proposal at once."""

from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from trading.indications.commands import IndicationChanged, minimum_match_size
from trading.ledger.ledger import MidOrdersChanged, ledger_of
from trading.mid import pool
from trading.negotiation import commands
from trading.negotiation.models import Match
from trading.orders.models import Order
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.rules import Kind
from venue.money import Side, limit_allows
from venue.quotes import nbbo
from venue.quotes.commands import NbboChanged


@Prepared
def _proposed_at_the_mid(instruments: list[int]) -> QuerySet[Match]:
    live = Match.objects.live().filter(instrument__among=instruments)
    return live.filter(proposal__isnull=False, proposal__price=None).order_by("pk")


@on(IndicationChanged, MidOrdersChanged, NbboChanged)
def accept_mid_proposals(tx: Transaction, events: list[Any]) -> None:
    """A proposal holds its quantity, so one is heard of as a change to its indication."""
    equities = {each.instrument.pk for each in events if each.instrument.kind == Kind.EQUITY}
    for match in _proposed_at_the_mid(list(equities)) if equities else ():
        _consider(tx, match)


def _consider(tx: Transaction, match: Match) -> None:
    proposal = match.proposal
    assert proposal is not None
    orders = _orders_of(match.party(Side(proposal.side).opposite))
    mid = commands.mid_for(tx, match, nbbo.current(match.instrument, tx.now)) if orders else None
    if mid is None or not limit_allows(proposal.side, match.indication(proposal.side).limit, mid):
        return
    smallest = minimum_match_size(tx, match.instrument)
    for order in orders:
        interest = pool.interest_of(order)
        quantity = min(proposal.quantity, interest.quantity)
        # A drawing order shares its indication's match, so nothing has checked its own size yet.
        large_enough = interest.left >= smallest and quantity >= min(smallest, proposal.quantity)
        fits = large_enough and interest.takes(quantity) and pool.allows(order, mid)
        if fits and _accept(tx, match, order, quantity, mid):
            return


def _accept(tx: Transaction, match: Match, order: Order, quantity: int, mid: Decimal) -> bool:
    """Returns whether it traded."""
    with ledger_of(tx, match.instrument) as ledger:
        ledger.track([order])
        passes = ledger.continuous and pool.passes_the_gate(ledger, order, mid)
        if not (passes and commands.proposer_may_trade(tx, match, mid)):
            return False
        commands.print_trade(tx, match, quantity, mid, accepted_by=order)
        ledger.fill_outside_book(order, quantity, mid)
    commands.after_trade(tx, match)
    return True


def _orders_of(party: Any) -> list[Order]:
    """Oldest first."""
    if isinstance(party, Order):
        return [party] if party.open else []
    return list(Order.objects.open().filter(indication=party, conditional=False).order_by("ticket"))
