"""Y2, against published values and against QuantLib."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
import QuantLib as ql

from venue.bond_maths import measures
from venue.bond_maths.bills import Bill
from venue.bond_maths.coupon_bonds import CouponBond
from venue.bond_maths.schedule import Cycle, DayCount, add_months, is_month_end
from venue.calendars.settlement import settlement_day

day = date.fromisoformat


def in_ql(moment):
    return ql.Date(moment.day, moment.month, moment.year)


@pytest.mark.parametrize(
    ("coupon", "maturity", "day_count", "settles", "rate", "price", "accrued"),
    [
        ("8.75", "2020-05-15", DayCount.ACTUAL, "1990-05-15", "8.84", "99.057893", "0"),
        ("9.5", "1995-11-15", DayCount.ACTUAL, "1985-11-29", "9.54", "99.738573", "0.367403"),
        ("5.75", "2017-11-15", DayCount.THIRTY_360, "2008-02-15", "6.5", "94.634362", "1.4375"),
    ],
)
def test_y2_the_street_convention(coupon, maturity, day_count, settles, rate, price, accrued):
    held = CouponBond(Decimal(coupon), day(maturity), 2, day_count).settling(day(settles))

    assert round(held.price_at(Decimal(rate)), 6) == Decimal(price)
    assert round(held.accrued, 6) == Decimal(accrued)
    assert round(held.yield_at(Decimal(price)), 5) == Decimal(rate)


def any_bond(dice, day_count):
    """With a regular, a short or a long first period; and a day in its first, its last or any period."""
    frequency = dice.choice([1, 2, 2, 2, 4, 12])
    maturity = date(2030, 1, 1) + timedelta(days=dice.randrange(9_000))
    maturity = add_months(maturity, 0, month_end=dice.random() < 0.3)
    if day_count == DayCount.THIRTY_360 and maturity.day > 27:
        # QuantLib shortens a 30/360 coupon that ends in February, and the street does not.
        frequency, maturity = 2, add_months(maturity.replace(day=1, month=7), 0, month_end=True)
    elif not is_month_end(maturity):
        maturity = maturity.replace(day=min(maturity.day, 27))
    cycle, periods = Cycle.of(maturity, frequency, None), dice.randint(2, 40)
    first, regular = cycle.date_of(periods), cycle.date_of(periods + 1)
    dated = regular + timedelta(days=dice.choice([0, 1, -1]) * dice.randint(1, 330 // frequency))
    start, end = dice.choice(
        [(dated, first), (cycle.date_of(1), maturity - timedelta(days=2)), (dated, maturity)]
    )
    settles = start + timedelta(days=dice.randrange(max((end - start).days - 2, 1)))
    coupon = Decimal(dice.randrange(0, 100)) / 8
    return CouponBond(coupon, maturity, frequency, day_count, dated, first), settles


def as_quantlib_has_it(bond, counter=None):
    schedule = ql.Schedule(
        *(in_ql(bond.dated_date), in_ql(bond.maturity), ql.Period(12 // bond.frequency, ql.Months)),
        *(ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward),
        *(is_month_end(bond.maturity), in_ql(bond.first_coupon)),
    )
    thirty = bond.day_count == DayCount.THIRTY_360
    counter = counter or (
        ql.Thirty360(ql.Thirty360.USA) if thirty else ql.ActualActual(ql.ActualActual.ISMA, schedule)
    )
    return ql.FixedRateBond(0, 100, schedule, [float(bond.coupon) / 100], counter, ql.Unadjusted), counter


@pytest.mark.parametrize("day_count", [DayCount.ACTUAL, DayCount.THIRTY_360])
def test_y2_prices_yields_accrued_and_duration_agree_with_quantlib(day_count):
    dice = random.Random(20)
    for _ in range(300):
        bond, settles = any_bond(dice, day_count)
        rate, held = Decimal(dice.randrange(-100, 1_500)) / 100, bond.settling(settles)
        theirs, counter = as_quantlib_has_it(bond)
        compounding = ql.Simple if len(held.flows) == 1 else ql.Compounded
        their_rate = ql.InterestRate(float(rate) / 100, counter, compounding, bond.frequency)
        price, case = held.price_at(rate), (bond, settles, rate)

        assert float(held.accrued) == pytest.approx(theirs.accruedAmount(in_ql(settles)), abs=1e-9), case
        assert float(price) == pytest.approx(
            ql.BondFunctions.cleanPrice(theirs, their_rate, in_ql(settles)), abs=1e-8
        ), case
        assert measures.yield_of(bond, settles, price) == rate, case
        assert float(measures.sensitivity(held, rate)[0]) == pytest.approx(
            ql.BondFunctions.duration(theirs, their_rate, ql.Duration.Modified, in_ql(settles)), abs=1e-6
        ), case


def test_y2_canadian_interest_agrees_with_quantlib_on_every_day_of_a_year():
    bond = CouponBond(
        Decimal("6.75"), day("2035-01-27"), 2, DayCount.CANADIAN, day("2025-01-27"), day("2025-07-27")
    )
    theirs, _ = as_quantlib_has_it(bond, ql.Actual365Fixed(ql.Actual365Fixed.Canadian))
    for settles in (day("2026-01-27") + timedelta(days=each) for each in range(365)):
        # On the 182nd day QuantLib already counts backwards, since it rounds half a year down.
        expected = 6.75 * 182 / 365 if settles == day("2027-01-25") else theirs.accruedAmount(in_ql(settles))
        assert float(bond.settling(settles).accrued) == pytest.approx(expected, abs=1e-9), settles


def test_y2_a_30_360_bond_that_pays_at_the_end_of_february_pays_a_whole_coupon():
    bond = CouponBond(Decimal(6), day("2030-08-31"), 2, DayCount.THIRTY_360)

    assert bond.settling(day("2026-03-31")).accrued == Decimal("0.5")
    assert round(bond.settling(day("2025-08-31")).price_at(Decimal(6)), 12) == 100


@pytest.mark.parametrize(
    ("issued", "maturity", "discount", "price", "rate"),
    [  # The Treasury's worked examples, in 31 CFR 356, appendix B.
        ("1990-06-01", "1990-06-21", "7.930", "99.559444", "8.076"),
        ("1990-06-07", "1991-06-06", "7.650", "92.265000", "8.237"),
    ],
)
def test_y2_a_bill_has_a_discount_rate_and_a_bond_equivalent_yield(issued, maturity, discount, price, rate):
    held = Bill(day(maturity)).settling(day(issued))

    assert round(held.price_at_discount(Decimal(discount)), 6) == Decimal(price)
    assert round(held.yield_at(Decimal(price)), 3) == Decimal(rate)
    assert round(held.price_at(held.yield_at(Decimal(price))), 12) == Decimal(price)


@pytest.mark.parametrize("price", ["0.00000001", "0.5", "5000", "999999999"])
@pytest.mark.parametrize("settles", ["2026-03-03", "2030-07-30", "2031-01-30"])
def test_y2_an_absurd_price_has_its_true_yield_or_none(price, settles):
    for bond in (CouponBond(Decimal(5), day("2031-01-31"), 2, DayCount.THIRTY_360), Bill(day("2031-01-31"))):
        rate = measures.yield_of(bond, day(settles), Decimal(price))
        assert rate is None or bond.settling(day(settles)).price_at(rate) == pytest.approx(
            Decimal(price), rel=Decimal("0.001")
        )


@pytest.mark.parametrize(
    ("traded", "currency", "settles"),
    [
        ("2026-03-06", "USD", "2026-03-09"),
        ("2026-10-09", "USD", "2026-10-13"),  # Columbus Day.
        ("2026-11-10", "USD", "2026-11-12"),
        ("2026-06-30", "USD", "2026-07-01"),
        ("2026-06-30", "CAD", "2026-07-02"),
        ("2026-09-29", "CAD", "2026-10-01"),  # The TSX trades on the 30th.
        ("2028-11-10", "CAD", "2028-11-14"),  # Remembrance Day is a Saturday.
    ],
)
def test_y3_a_trade_settles_on_the_next_settlement_day(traded, currency, settles):
    assert settlement_day(day(traded), currency) == day(settles)
