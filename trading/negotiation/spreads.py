"""Y5: a proposal in a bond can name a spread over its benchmark. Its price is fixed when it is accepted."""

from decimal import Decimal

from trading.negotiation.models import Proposal
from trading.trades.settlement import AgreedSpread
from venue.bonds import benchmarks, yields
from venue.bonds.benchmarks import BenchmarkPrice
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument


def price_of(tx: Transaction, bond: Instrument, spread: Decimal, over: BenchmarkPrice, side: str) -> Decimal:
    """On the tick, and never against the side that named the spread."""
    return yields.price_for(bond, over.yield_at(spread), side, tx.now, "spread")


def price_now(tx: Transaction, proposal: Proposal) -> Decimal | None:
    """What a live proposal comes to, as far as is known."""
    if proposal.spread is None or proposal.benchmark is None:
        return proposal.price
    over = benchmarks.best_known_price(tx, proposal.benchmark, tx.now)
    return price_of(tx, proposal.instrument, proposal.spread, over, proposal.side) if over else proposal.price


def fix(tx: Transaction, proposal: Proposal) -> tuple[Decimal | None, AgreedSpread | None]:
    """The price at acceptance, and for a spread what it was worked out from."""
    if proposal.spread is None or proposal.benchmark is None:
        return proposal.price, None
    if (over := benchmarks.fresh_price(tx, proposal.benchmark, tx.now)) is None:
        raise benchmarks.no_quote(proposal.benchmark)
    price = price_of(tx, proposal.instrument, proposal.spread, over, proposal.side)
    return price, AgreedSpread(proposal.spread, over)
