"""Y5: the treasury that a bond's spread is measured over."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from venue.bonds import yields
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.quotes import nbbo
from venue.refusals import Refused


class BenchmarkPrice(NamedTuple):
    treasury: Instrument
    price: Decimal
    rate: Decimal  # Its yield.

    def yield_at(self, spread: Decimal) -> Decimal:
        return self.rate + spread / 100

    def spread_of(self, rate: Decimal) -> Decimal:
        return 100 * (rate - self.rate)


def benchmarks_of(instruments: Iterable[Instrument], now: datetime) -> dict[int, Instrument]:
    """By key. Each bond's own choice, or else the treasury in its currency that matures nearest to it."""
    bonds = [each for each in instruments if each.kind == Kind.BOND and each.bond]
    listed = Instrument.objects.filter(kind=Kind.TREASURY, delisted=False).order_by("-pk") if bonds else ()
    due = {
        each: bond.maturity
        for each in listed
        if (bond := each.bond) and bond.maturity > yields.settlement_from(each, now)
    }
    found = {}
    for each in bonds:
        maturity = each.terms.maturity
        assert maturity is not None
        ranked = [
            (treasury.pk != each.own_benchmark_id, abs(day - maturity), -treasury.pk, treasury)
            for treasury, day in due.items()
            if treasury.currency == each.currency
        ]
        if ranked:
            found[each.pk] = min(ranked)[-1]
    return found


def benchmark_of(bond: Instrument, now: datetime) -> Instrument | None:
    return benchmarks_of([bond], now).get(bond.pk)


def fresh_price(reader: Reader, treasury: Instrument, now: datetime) -> BenchmarkPrice | None:
    """The mid of the feed's quote. Our own book does not count, since a party could move it."""
    quote = nbbo.quote_of(treasury)
    if treasury.halted or treasury.delisted or nbbo.is_stale(reader, quote, now):
        return None
    return _priced(treasury, quote.away.mid, now)


def best_known_price(reader: Reader, treasury: Instrument, now: datetime) -> BenchmarkPrice | None:
    """For showing, and for a proposal's checks. Nothing trades on it."""
    return fresh_price(reader, treasury, now) or _priced(
        treasury, nbbo.reference(reader, treasury, nbbo.quote_of(treasury), now).price, now
    )


def _priced(treasury: Instrument, price: Decimal | None, now: datetime) -> BenchmarkPrice | None:
    rate = yields.yield_at(treasury, price, now)
    return None if price is None or rate is None else BenchmarkPrice(treasury, price, rate)


def priced_benchmark(reader: Reader, bond: Instrument, now: datetime) -> BenchmarkPrice:
    yields.settled(bond, yields.settlement_from(bond, now), field="spread")
    if (treasury := benchmark_of(bond, now)) is None:
        detail = f"{bond} has no benchmark: only a bond does, if a {bond.currency} treasury has terms."
        raise Refused("no_benchmark", detail, rule="Y5", field="spread")
    if (priced := best_known_price(reader, treasury, now)) is None:
        raise no_quote(treasury)
    return priced


def no_quote(treasury: Instrument) -> Refused:
    detail = f"The benchmark, {treasury}, has no fresh quote. Wait for one, or agree a price or a yield."
    return Refused("no_benchmark_quote", detail, rule="Y5", field="spread")
