"""Y3, Y6: what is fixed when a trade prints, so that new terms or settings cannot rewrite it."""

from decimal import Decimal
from typing import NamedTuple

from trading.trades.models import ACCRUED_PLACES, TapeSettings, Trade
from venue.bond_maths import measures
from venue.bonds import yields
from venue.bonds.benchmarks import BenchmarkPrice
from venue.core.reference import Reader
from venue.instruments.rules import Kind
from venue.protections import Protections


class AgreedSpread(NamedTuple):
    spread: Decimal
    over: BenchmarkPrice


def settle(reader: Reader, trade: Trade, agreed: AgreedSpread | None) -> None:
    instrument = trade.instrument
    trade.settles_on = day = yields.settles_on(instrument, trade.trading_day)
    if instrument.kind == Kind.EQUITY:
        return
    if (bond := instrument.bond) and (held := measures.settled(bond, day)):
        trade.accrued = round(held.accrued, ACCRUED_PLACES)
        trade.yield_percent = measures.yield_of(bond, day, trade.price)
    if agreed:
        trade.spread, trade.benchmark_symbol = agreed.spread, agreed.over.treasury.symbol
        trade.benchmark_price, trade.benchmark_yield = agreed.over.price, agreed.over.rate
    if instrument.kind == Kind.BOND and reader.read(Protections.current).cap_bond_prints:
        caps = reader.read(TapeSettings.current)
        trade.cap = caps.investment_grade_cap if instrument.investment_grade else caps.other_cap


def follow_the_price(trade: Trade) -> None:
    """After a correction of its price. The benchmark's price stands, so the spread moves."""
    if trade.accrued is None:
        return
    bond = trade.instrument.bond
    trade.yield_percent = rate = bond and measures.yield_of(bond, trade.settlement_date, trade.price)
    if trade.benchmark_yield is not None:
        trade.spread = None if rate is None else 100 * (rate - trade.benchmark_yield)
