"""Y2: `instruments/<id>/price/`, which turns a price, a yield or a spread into the others."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from rest_framework import serializers

from venue.api.fields import Choice, Input, Price, PriceOr32nds, Quantity, Rate, Spread, View, Yield
from venue.bond_maths import measures
from venue.bond_maths.bills import SettledBill
from venue.bond_maths.measures import Settled
from venue.bonds import benchmarks, yields
from venue.bonds.benchmarks import BenchmarkPrice
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.money import MAX_PRICE, Side
from venue.quotes import nbbo
from venue.refusals import Invalid
from venue.thirty_seconds import read_prices

GIVEN = ("price", "yield", "spread", "discount_rate")
EARLIEST = date(1900, 1, 1)
LEAST_PRICE = Decimal("0.00000001")


class PriceQuery(Input):
    price = PriceOr32nds(required=False, help_text="With none of these four, the reference price.")
    yield_ = Yield(required=False)
    spread = Spread(required=False)
    discount_rate = Yield(required=False, help_text="For a bill: per cent a year.")
    settlement_date = serializers.DateField(required=False, help_text="The default is that of a trade now.")
    side = Choice(Side, required=False, help_text="Y4: put the price on the tick, as for an order.")
    quantity = Quantity(required=False, help_text="Face value, to work out the cash.")


class PriceView(View):
    symbol = serializers.CharField()
    settlement_date = serializers.DateField()
    price = Rate(help_text="Clean, per 100.")
    yield_ = Rate(allow_null=True, help_text="Per cent a year, to maturity. For a bill, bond-equivalent.")
    callable = serializers.BooleanField(help_text="If so, the yield to a call may be lower.")
    accrued = Rate(help_text="Per 100.")
    modified_duration = Rate(allow_null=True, help_text="In years.")
    dv01 = Rate(allow_null=True, help_text="What one basis point takes off the price, per 100.")
    discount_rate = Rate(allow_null=True, help_text="For a bill.")
    benchmark = serializers.CharField(allow_null=True)
    spread = Rate(allow_null=True, help_text="Basis points over the benchmark's yield, as it is now.")
    reference_yield = Rate(allow_null=True, help_text="G15: at the reference price.")
    accrued_interest = Price(allow_null=True, help_text="For the quantity.")
    net_money = Price(allow_null=True, help_text="For the quantity.")


def calculate(instrument: Instrument, query: dict[str, Any], now: datetime) -> dict[str, Any]:
    if len(given := [name for name in GIVEN if name in query]) > 1:
        raise Invalid("conflicting_options", f"Give only one of: {', '.join(GIVEN)}.", field=given[1])
    day = query.get("settlement_date") or yields.settlement_from(instrument, now)
    if day < EARLIEST:
        raise Invalid("invalid", f"Give a date from {EARLIEST}.", field="settlement_date")
    held, bond, reader = yields.settled(instrument, day, field=None), instrument.bond, Reader()
    assert bond is not None
    reference = nbbo.reference_price(instrument)
    treasury = benchmarks.benchmark_of(instrument, now)
    over = benchmarks.best_known_price(reader, treasury, now) if treasury else None
    if "spread" in query:
        over = benchmarks.priced_benchmark(reader, instrument, now)
    price = _price(instrument, held, query, over) if given else reference
    if price is None:
        raise Invalid("required", "Give a price or a yield.", field="price")
    if not LEAST_PRICE <= price <= MAX_PRICE:
        raise Invalid("invalid", "No price goes with that.", field=given[0])
    rate, face = measures.yield_of(bond, day, price), query.get("quantity")
    duration, dv01 = (None, None) if rate is None else measures.sensitivity(held, rate)
    return PriceView.of(
        {
            "symbol": instrument.symbol,
            "settlement_date": day,
            "price": price,
            "yield": rate,
            "callable": instrument.callable,
            "accrued": held.accrued,
            "modified_duration": duration,
            "dv01": dv01,
            "discount_rate": held.discount_rate_at(price) if isinstance(held, SettledBill) else None,
            "benchmark": treasury and treasury.symbol,
            "spread": over.spread_of(rate) if over and rate is not None else None,
            "reference_yield": reference and measures.yield_of(bond, day, reference),
            "accrued_interest": face and measures.cash(face, held.accrued),
            "net_money": face and measures.cash(face, price) + measures.cash(face, held.accrued),
        }
    )


def _price(
    instrument: Instrument, held: Settled, query: dict[str, Any], over: BenchmarkPrice | None
) -> Decimal:
    if "price" in query:
        return read_prices(query, ["price"], instrument)["price"]
    if "discount_rate" in query:
        if not isinstance(held, SettledBill):
            raise Invalid("invalid", "Only a bill has a discount rate.", rule="Y2", field="discount_rate")
        price = held.price_at_discount(query["discount_rate"])
    else:
        rate = over.yield_at(query["spread"]) if over and "spread" in query else query["yield"]
        price = held.price_at(max(rate, measures.LEAST_YIELD))
    if "side" in query and 0 < price <= MAX_PRICE:
        return measures.on_tick(price, instrument.tick, buying=query["side"] == Side.BUY)
    return price
