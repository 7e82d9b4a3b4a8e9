"""S1: the NBBO for a trade outside the lit book, without the quotes by which a party moved its own price."""

from trading.ledger.ledger import ledger_of
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.protections import Protections
from venue.quotes.rules import Nbbo


def nbbo_for(tx: Transaction, stock: Instrument, best: Nbbo, buyer: int | None, seller: int | None) -> Nbbo:
    """`best` is the NBBO itself, within which the trade must still be."""
    if not (best.good and tx.read(Protections.current).fair_prices):
        return best
    with ledger_of(tx, stock) as ledger:
        return ledger.nbbo_for(buyer, seller)
