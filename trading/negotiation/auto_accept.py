"""M4, E7: a resting mid order accepts a mid proposal at once."""

from typing import Any

from django.db.models import QuerySet

from trading.indications.commands import IndicationChanged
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
    order = _order_of(match.party(Side(proposal.side).opposite))
    mid = nbbo.current(match.instrument, tx.now).mid
    if order is None or mid is None or not pool.allows(order, mid):
        return
    interest = pool.interest_of(order)
    quantity = min(proposal.quantity, interest.quantity)
    if not (
        interest.takes(quantity) and limit_allows(proposal.side, match.indication(proposal.side).limit, mid)
    ):
        return
    with ledger_of(tx, match.instrument) as ledger:
        ledger.track([order])
        passes = ledger.continuous and pool.passes_the_gate(ledger, order, mid)
        if not (passes and commands.proposer_may_trade(tx, match, mid)):
            return
        commands.print_trade(tx, match, quantity, mid, accepted_by=order)
        ledger.fill_outside_book(order, quantity, mid)
    commands.after_trade(tx, match)


def _order_of(party: Any) -> Order | None:
    if isinstance(party, Order):
        return party if party.open else None
    return Order.objects.open().filter(indication=party, conditional=False).order_by("ticket").first()
