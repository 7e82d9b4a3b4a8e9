"""What is worked out alike for bonds and bills."""

from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from functools import lru_cache

from venue.bond_maths.bills import Bill, SettledBill
from venue.bond_maths.coupon_bonds import CouponBond, SettledBond

Bond = CouponBond | Bill
Settled = SettledBond | SettledBill

PLACES = 8
LEAST_YIELD, MOST_YIELD = Decimal(-25), Decimal(1_000)
CENT = Decimal("0.01")
_NUDGE = Decimal("0.000001")


@lru_cache(maxsize=10_000)
def settled(bond: Bond, day: date) -> Settled | None:
    """None before it accrues, and from its maturity."""
    return bond.settling(day) if (bond.dated_date or day) <= day < bond.maturity else None


@lru_cache(maxsize=50_000)
def yield_of(bond: Bond, day: date, price: Decimal) -> Decimal | None:
    """Rounded for showing and storing. None outside the range in which a yield means anything."""
    found = (held := settled(bond, day)) and held.yield_at(price)
    if not isinstance(found, Decimal) or not LEAST_YIELD <= found <= MOST_YIELD:
        return None
    return round(found, PLACES) + 0  # Adding turns -0 into 0.


def sensitivity(held: Settled, rate: Decimal) -> tuple[Decimal, Decimal]:
    """The modified duration in years, and the DV01: what a basis point takes off the price."""
    slope = (held.price_at(rate - _NUDGE) - held.price_at(rate + _NUDGE)) / (2 * _NUDGE)
    return 100 * slope / (held.price_at(rate) + held.accrued_in_price), slope / 100


def on_tick(price: Decimal, tick: Decimal, *, buying: bool) -> Decimal:
    """Never against the sender. The first rounding keeps 99.999…9 from dropping a whole tick."""
    ticks = (round(price, 12) / tick).to_integral_value(ROUND_FLOOR if buying else ROUND_CEILING)
    return ticks * tick


def cash(face: int, per_100: Decimal) -> Decimal:
    """To the cent. The first rounding keeps an exact half cent from falling short by a recurring decimal."""
    return to_the_cent(round(face * per_100 / 100, PLACES))


def to_the_cent(amount: Decimal) -> Decimal:
    return amount.quantize(CENT, ROUND_HALF_UP)
