"""Finds the instrument that a request names, and holds the request's other tags to it."""

from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import count

from upstairs.gateway.screening import CHECKED
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import invalid
from upstairs.gateway.wire import Fields
from venue.bonds.yields import settles_on
from venue.calendars.models import calendars
from venue.core import clock
from venue.instruments import rules
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import Kind
from venue.refusals import Invalid, quoted

NO_SYMBOL = "[N/A]"  # The standard's Symbol for an instrument that has none.
CUSIP, ISIN, EXCHANGE_SYMBOL = "1", "4", "8"  # The values of SecurityIDSource that the venue can look up.

_NAMING = (Tag.SymbolSfx, Tag.SecurityID, Tag.SecurityIDSource)
_DATES = (Tag.TradeDate, Tag.SettlDate, Tag.ExpireDate)
_SECURITY_TYPES = {
    Kind.EQUITY: "CS PS MF WAR",
    Kind.TREASURY: "TBILL TNOTE TBOND UST USTB TIPS TINT TCAL TPRN GOVT",
    Kind.BOND: """CORP CB CPP DUAL EUCORP XLINKD STRUCT YANK MTN EUSUPRA SUPRA FAC EUSOV BRADY GOVT MUNI
        GO REV ABS CMBS CMO MBS PFAND""",
}
_PRODUCTS = {Kind.EQUITY: "5", Kind.TREASURY: "6", Kind.BOND: "1 3 6 10 11"}
_CFI_CATEGORIES = {Kind.EQUITY: "E C R", Kind.TREASURY: "D", Kind.BOND: "D"}
_PRICE_TYPES = {Kind.EQUITY: "2", Kind.TREASURY: "1", Kind.BOND: "1"}  # Per share, or a percentage of par.
_UNSPECIFIED = {Tag.SecurityType: ("NONE", "?"), Tag.CFICode: ("X",)}


def resolve(body: Fields, known: str | None = None) -> Fields:
    """The body, with our Symbol in place of all that names or describes the instrument.

    `known` is the symbol of what the request changes, for a request that names no instrument itself.
    """
    spent = [tag for tag in body if tag in CHECKED or tag in _NAMING or tag in _DATES]
    rest = {tag: value for tag, value in body.items() if tag not in spent}
    if rest.get(Tag.Symbol) == NO_SYMBOL:
        del rest[Tag.Symbol]
    if not spent:
        return rest
    instrument = find(body, known)
    if instrument is None:
        raise invalid(spent[0], "describes an instrument, and none is named in 55 or 48", code="required")
    _check_description(body, instrument)
    return rest | _read_dates(body, instrument) | {Tag.Symbol: instrument.symbol}


def with_present_ticker(body: Fields, known: str) -> Fields:
    """G16: a cancel may name its order's instrument by the ticker that it had when the order was sent."""
    given = rules.identifier(".".join(body[tag] for tag in (Tag.Symbol, Tag.SymbolSfx) if tag in body))
    if given in ("", known) or not (instrument := _named(known)) or given not in instrument.former_symbols:
        return body
    return {tag: value for tag, value in body.items() if tag != Tag.SymbolSfx} | {Tag.Symbol: known}


def find(body: Fields, known: str | None = None) -> Instrument | None:
    """None if the body names none. An id that the venue knows does, whatever a vendor's Symbol may be."""
    symbol = None if body.get(Tag.Symbol) == NO_SYMBOL else body.get(Tag.Symbol)
    if symbol and Tag.SymbolSfx in body:
        symbol = f"{symbol}.{body[Tag.SymbolSfx]}"
    instrument = _named(symbol or known or "") if symbol or known else None
    for tag, source, text in _ids(body):
        named = _named(text) or (_named(rules.cusip_within(text.upper()) or "") if source == ISIN else None)
        instrument = instrument or named
        if instrument and (named != instrument if named else _has_another(instrument, source, text)):
            raise _contradiction(tag, text, f"does not name {instrument}")
    if instrument or not (symbol or Tag.SecurityID in body):
        return instrument
    given = quoted(symbol or body[Tag.SecurityID])
    detail = f"No instrument is named {given}. Send its symbol in 55, or 48 with 22=1 (CUSIP) or 22=4 (ISIN)."
    raise Invalid("unknown_symbol", detail, rule="G2")


def _named(name: str) -> Instrument | None:
    return by_identifier([name]).get(name)


def _ids(body: Fields) -> Iterator[tuple[Tag, str | None, str]]:
    """The venue holds no SEDOL, RIC or other vendor's id, so those can neither name nor contradict."""
    given = [(Tag.SecurityID, body.get(Tag.SecurityIDSource), body.get(Tag.SecurityID))]
    for entry in body.get(Tag.NoSecurityAltID, ()):
        given.append((Tag.SecurityAltID, entry.get(Tag.SecurityAltIDSource, ""), entry[Tag.SecurityAltID]))
    for tag, source, text in given:
        if text and source in (CUSIP, ISIN, EXCHANGE_SYMBOL, None):
            yield tag, source, text


def _has_another(instrument: Instrument, source: str | None, text: str) -> bool:
    """For an id that the venue does not know. A North American ISIN holds a CUSIP, which counts too."""
    if source == CUSIP:
        own = instrument.cusip or rules.cusip_within(instrument.isin or "")
        return bool(own) and own != text.upper()
    return source == ISIN and bool(instrument.isin or (instrument.cusip and rules.cusip_within(text.upper())))


def _check_description(body: Fields, instrument: Instrument) -> None:
    kind = Kind(instrument.kind)
    it_is = f"does not fit {instrument}, which is {'an' if kind == Kind.EQUITY else 'a'} {kind}"
    for tag, fitting in (
        (Tag.SecurityType, _SECURITY_TYPES),
        (Tag.Product, _PRODUCTS),
        (Tag.CFICode, _CFI_CATEGORIES),
        (Tag.PriceType, _PRICE_TYPES),
    ):
        if tag in body:
            given = tag.codes.get(body[tag]) or body[tag]
            code = given[0] if tag == Tag.CFICode else given
            if code not in (*fitting[kind].split(), *_UNSPECIFIED.get(tag, ())):
                raise _contradiction(tag, given, it_is)
    for tag in (Tag.Currency, Tag.SettlCurrency):
        if body.get(tag, instrument.currency).upper() != instrument.currency:
            raise _contradiction(
                tag, body[tag], f"is not that of {instrument}, which is {instrument.currency}"
            )
    if kind == Kind.EQUITY:
        for tag in (Tag.MaturityMonthYear, Tag.MaturityDate, Tag.CouponRate):
            if tag in body and not (tag == Tag.CouponRate and Decimal(body[tag]) == 0):
                raise _contradiction(tag, body[tag], it_is)


def _read_dates(body: Fields, instrument: Instrument) -> Fields:
    """Checks the trade's dates, and gives an ExpireDate as that day's close."""
    if not any(tag in body for tag in _DATES):
        return {}
    every = calendars()
    calendar = every[instrument.calendar]
    today = calendar.session(clock.now()).day
    if body.get(Tag.TradeDate, today) != today:
        raise _contradiction(Tag.TradeDate, _written(body[Tag.TradeDate]), f"is not {_written(today)}")
    if Tag.SettlDate in body:
        # A bank holiday on which the exchange trades puts settlement off, and only one calendar may have it.
        regular = [
            next(day for day in _days_after(today) if all(each.session_on(day) for each in needed))
            for needed in ([calendar], every.values())
        ]
        regular.insert(0, settles_on(instrument, today))  # Y3.
        if body[Tag.SettlDate] not in regular:
            fault = f"is not regular settlement. Send {_written(regular[0])}, or leave it out"
            raise _contradiction(Tag.SettlDate, _written(body[Tag.SettlDate]), fault)
    if Tag.ExpireDate not in body or Tag.ExpireTime in body:
        return {}
    if not 0 <= (body[Tag.ExpireDate] - today).days <= 36_500:
        raise invalid(Tag.ExpireDate, "must be from today to a century from now", code="invalid_time")
    last = calendar.session_on(body[Tag.ExpireDate])
    return {Tag.ExpireTime: last.closes_at if last else calendar.at(body[Tag.ExpireDate], time(23, 59))}


def _days_after(day: date) -> Iterator[date]:
    return (day + timedelta(days) for days in count(1))


def _written(day: date) -> str:
    return f"{day:%Y%m%d}"


def _contradiction(tag: Tag, value: str, fault: str) -> Invalid:
    return invalid(tag, f"of {quoted(value)} {fault}", code="conflicting_options", rule="G2")
