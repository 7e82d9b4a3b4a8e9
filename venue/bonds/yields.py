"""Y3, Y4: an instrument's yield at a moment, and the price that a yield stands for."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from venue.bond_maths import measures
from venue.bond_maths.measures import Settled
from venue.calendars.rules import SIFMA_HOURS, Calendar
from venue.calendars.settlement import settlement_day
from venue.instruments.models import Instrument
from venue.instruments.rules import CalendarName, Kind
from venue.money import MAX_PRICE, Side, price_fault, price_text
from venue.refusals import Invalid, Refused

_USUAL_HOURS = Calendar(CalendarName.SIFMA, SIFMA_HOURS)


def settles_on(instrument: Instrument, traded_on: date) -> date:
    """A bond that trades before it is issued settles on its dated date."""
    return max(settlement_day(traded_on, instrument.currency), instrument.dated_date or traded_on)


def settlement_from(instrument: Instrument, now: datetime) -> date:
    """For a trade today; or on a day without trading, for one on the next."""
    today = _USUAL_HOURS.today(now)
    return settles_on(instrument, today if _USUAL_HOURS.session_on(today) else _USUAL_HOURS.session(now).day)


def yield_at(instrument: Instrument, price: Decimal | None, now: datetime) -> Decimal | None:
    if price is None or instrument.kind == Kind.EQUITY or (bond := instrument.bond) is None:
        return None
    return measures.yield_of(bond, settlement_from(instrument, now), price)


def settled(instrument: Instrument, day: date, *, field: str | None = "yield") -> Settled:
    if instrument.kind == Kind.EQUITY:
        detail = f"{instrument} is an equity, and has no yield."
        raise Invalid("wrong_instrument_kind", detail, rule="Y1", field=field)
    if (bond := instrument.bond) is None:
        detail = f"{instrument} trades on price alone: {instrument.why_no_yield}."
        raise Refused("no_yield", detail, rule="Y1", field=field)
    if (held := measures.settled(bond, day)) is None:
        why = f"matures on {bond.maturity}" if day >= bond.maturity else f"accrues from {bond.dated_date}"
        raise Refused("no_yield", f"{instrument} {why}, so it has no yield on {day}.", rule="Y1", field=field)
    return held


def price_for(
    instrument: Instrument, rate: Decimal, side: str, now: datetime, field: str = "yield"
) -> Decimal:
    """Y4: on the tick, and never against the sender."""
    held = settled(instrument, settlement_from(instrument, now), field=field)
    if measures.LEAST_YIELD <= rate <= measures.MOST_YIELD:
        exact = min(held.price_at(rate), 2 * MAX_PRICE)
        if not price_fault(price := measures.on_tick(exact, instrument.tick, buying=side == Side.BUY)):
            return Decimal(price_text(price))
    raise Invalid("invalid", f"No price has a yield of {rate:.3f}%.", rule="Y4", field=field)


def with_yield_as_price(
    terms: Mapping[str, Any], field: str, instrument: Instrument, side: str, now: datetime
) -> Any:
    """The same terms, with any `yield` replaced by a price in `field`."""
    if "yield" not in terms:
        return terms
    others = {name: value for name, value in terms.items() if name != "yield"}
    if terms["yield"] is None:
        return others
    if others.get(field) is not None:
        raise Invalid(
            "conflicting_options", f"Give a {field} or a yield, not both.", rule="Y4", field="yield"
        )
    return others | {field: price_for(instrument, terms["yield"], side, now)}
