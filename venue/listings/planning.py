"""The instruments as a file would leave them, in memory."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import Any

from django.utils.timezone import localdate

from venue.core import clock
from venue.core.reference import Reader
from venue.files.cells import BadCell
from venue.files.surprises import MANY_TIMES, Review
from venue.files.table import Row, Table
from venue.instruments import names, rules
from venue.instruments.markets import market_named
from venue.instruments.models import Instrument
from venue.instruments.rules import CloseSource, Kind
from venue.listings import bond_rows
from venue.listings.actions import price_after, volume_after
from venue.listings.closes import FAR, Close
from venue.listings.descriptions import UNKNOWN
from venue.listings.identity import (
    Differences,
    Directory,
    both_readings,
    differences,
    has_its_name,
    shares_a_number,
)
from venue.listings.purposes import Purpose
from venue.listings.rows import Listing
from venue.listings.usage import in_use
from venue.money import price_text
from venue.refusals import Invalid

FIELDS = (
    *("symbol", "kind", "name", "issuer", "issuer_ticker", "cusip", "isin", "currency", "market"),
    *("coupon", "maturity", *bond_rows.FIELDS, "previous_close", "adv", "own_tick", "own_lot"),
)
CENT = Decimal("0.01")


def values_of(instrument: Instrument) -> dict[str, Any]:
    return {name: getattr(instrument, name) for name in FIELDS}


def shown(values: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix("own_"): None if value == "" else value for name, value in values.items()}


@dataclass
class Change:
    """All that the file says of one instrument."""

    instrument: Instrument  # As it will be, but for its symbol.
    before: dict[str, Any] | None  # None for a new one.
    row: Row
    new_symbol: str | None = None
    close: Close | None = None
    adv: int | None = None  # Like the close, as the file has it, before any split since.
    confirmed: list[str] = field(default_factory=list)  # Contradictions that somebody has accepted.

    @property
    def after(self) -> dict[str, Any]:
        return values_of(self.instrument) | {"symbol": self.new_symbol or self.instrument.symbol}

    @property
    def fields(self) -> list[str]:
        return [name for name, value in self.after.items() if self.before and value != self.before[name]]


class Plan:
    def __init__(
        self, table: Table, listings: list[tuple[Row, Listing]], purpose: Purpose, review: Review
    ) -> None:
        self.table, self.report, self.purpose, self.review = table, table.report, purpose, review
        self.now = clock.now()
        self.today, self._reader = localdate(self.now), Reader()
        self.directory = Directory([listing.description for _, listing in listings], self.report.progress)
        self._changes: dict[str, Change] = {}
        self._unlisted: list[Row] = []
        self._assumed: set[str] = set()
        self._days: dict[str | None, list[date]] = defaultdict(list)  # On which the file has each ticker.
        for _, listing in listings:
            if listing.priced_on:
                self._days[listing.description.symbol].append(listing.priced_on)
        for row, listing in self.report.progress.through("comparing", sorted(listings, key=_precedence)):
            try:
                self._take(row, listing)
            except BadCell as fault:
                table.skip(row, str(fault))
        self._pass_over_unlisted()
        self.changes = [change for change in self._changes.values() if self._settle(change)]
        self._note_assumptions()

    def _take(self, row: Row, listing: Listing) -> None:
        self._refuse_matured(listing)
        said = listing.description
        issuer_ticker = said.symbol if self.directory.has_its_issuers_ticker(said) else None
        instrument = self.directory.find(said)
        if instrument:
            confirmed = self._check_identity(row, listing, instrument)
            fields = {} if self.purpose.is_history else _updates(listing, instrument, confirmed)
        elif instrument := self._list(row, listing := _in_its_markets_currency(listing)):
            confirmed, fields = [], {}
        else:
            return
        before = values_of(instrument) if instrument.pk else None
        change = self._changes.setdefault(instrument.symbol, Change(instrument, before, row))
        change.confirmed += confirmed
        repeats = any(getattr(instrument, name) not in (value, None, "") for name, value in fields.items())
        if price := listing.fields.get("previous_close"):
            close, held = Close(price, listing.priced_on or self.purpose.as_of, row), change.close
            if held and held.price != price and held.recency[:2] == close.recency[:2]:
                repeats = True
            change.close = max(held or close, close, key=lambda each: each.recency)
        if repeats and change.row is not row and not self.purpose.is_auction_record:
            detail = f"{instrument} is also on line {change.row.line}. This line's values were kept."
            self.report.warn(row.line, detail)
        for name, value in fields.items():
            setattr(instrument, name, value)
        change.adv = fields.get("adv", change.adv)
        symbol = self._new_ticker(listing, instrument)
        if symbol and (change.row is row or self._succeeds(symbol, change.new_symbol or instrument.symbol)):
            change.new_symbol, self.directory.known[symbol] = symbol, instrument
        if not self.purpose.is_history:
            instrument.issuer_ticker = instrument.issuer_ticker or issuer_ticker or ""
            if instrument.kind == Kind.BOND and not instrument.issuer:
                instrument.issuer = listing.usual_issuer or instrument.issuer_ticker
        self.directory.add(instrument)
        if listing.warning:
            self.report.warn(row.line, listing.warning)

    def _refuse_matured(self, listing: Listing) -> None:
        day = listing.priced_on if self.purpose.is_auction_record and listing.priced_on else self.today
        if (maturity := listing.fields.get("maturity")) and maturity <= day:
            raise BadCell(f"It matured on {maturity}.")

    def _new_ticker(self, listing: Listing, instrument: Instrument) -> str | None:
        """G16: the row has a stock's ISIN or CUSIP, and another ticker. A bond's ticker is its issuer's."""
        said = listing.description
        if instrument.kind != Kind.EQUITY or not instrument.pk or not shares_a_number(said, instrument):
            return None
        spelt = {said.written, *(each.symbol for each in said.spellings)}
        is_a_number = rules.is_cusip(said.written) or rules.is_isin(said.written)
        return None if is_a_number or spelt & set(instrument.identifiers) else said.symbol

    def _succeeds(self, later: str, earlier: str) -> bool:
        """Whether the file has both tickers, and the one only on days after all of the other's."""
        after, before = self._days[later], self._days[earlier]
        return bool(after and before) and min(after) > max(before)

    def _check_identity(self, row: Row, listing: Listing, instrument: Instrument) -> list[str]:
        """G19: a row that contradicts its instrument is skipped. Returns the fields confirmed instead."""
        said = listing.description
        found = differences(said, instrument)
        if symbol := self._new_ticker(listing, instrument):
            may_be_older = self.purpose.is_history or symbol in instrument.former_symbols
            if self._succeeds(instrument.symbol, symbol) or (
                may_be_older and not self._succeeds(symbol, instrument.symbol)
            ):
                found["symbol"] = instrument.symbol, symbol
            else:
                found.pop("name", None)  # G16: a company takes a new ticker when it takes a new name.
        if not found:
            return ["name"] if symbol and has_its_name(said, instrument) is False else []
        reason = both_readings(said, instrument, found)
        correction = self._is_a_correction(listing, instrument, found)
        if correction and self.review.confirms(row.line):
            return list(found)
        if instrument.pk and (correction or found.keys() & {"currency", "kind"}):
            was, now = ({name: pair[side] for name, pair in found.items()} for side in (0, 1))
            self.review.turn_away(row, instrument.symbol, was, now, reason, confirmable=correction)
            reason += " If it is the same security, confirm this line." if correction else ""
        raise BadCell(reason)

    def _is_a_correction(self, listing: Listing, instrument: Instrument, found: Differences) -> bool:
        """G21: one thing differs, and a number or a name shows that the row is about this very security."""
        said = listing.description
        if len(found) > 1 or not instrument.pk or self.purpose.is_history:
            return False
        if "isin" in found or "cusip" in found:
            return not (instrument.isin or instrument.cusip)
        if "market" in found:
            own = market_named(instrument.market)
            if not (own and said.markets and own.country == said.markets[0].country):
                return False  # It is the company's listing in another country.
        if "kind" in found and (said.kind is None or in_use([instrument.pk])):
            return False
        named = has_its_name(said, instrument) and not found.keys() & {"coupon", "maturity"}
        return bool(named) or shares_a_number(said, instrument)

    def _list(self, row: Row, listing: Listing) -> Instrument | None:
        said = listing.description
        if self.purpose.is_history:
            raise BadCell(f"{UNKNOWN} A file of prices adds none.")
        if said.kind is None or (self.purpose.may_be_prices and not self.purpose.kind_given):
            if "kind" in self.table.positions:
                raise BadCell("It does not say whether it is an equity, a treasury or a bond.")
            self._unlisted.append(row)
            return None
        symbol = listing.identifiers[0]
        if self.directory.has_its_issuers_ticker(said):
            symbol = said.numbers[0] if said.numbers else said.terms.symbol(symbol)
            if not rules.SYMBOL.match(symbol) or symbol in self.directory.known:
                raise BadCell("Its ticker is its issuer's, and it needs a CUSIP or an ISIN to tell it apart.")
        if said.name and (renamed := self._renamed.get(symbol)) and has_its_name(said, renamed):
            raise BadCell(f"{symbol} is now {renamed}.")
        usual = said.market.currency_of(symbol) if said.market and said.kind == Kind.EQUITY else ""
        if not (currency := said.currency or usual):
            if said.market and said.kind == Kind.EQUITY:
                raise BadCell("Its market is not one whose currency is known. Give the currency.")
            self._assumed.add(currency := "CAD" if said.kind == Kind.EQUITY else "USD")
        market = said.market.code if said.market else ""
        fields = {**listing.fields, "symbol": symbol, "currency": currency, "market": market}
        return Instrument(**fields)

    @cached_property
    def _renamed(self) -> dict[str, Instrument]:
        stocks = Instrument.objects.exclude(former_symbols=[])
        return {symbol: stock for stock in stocks for symbol in stock.former_symbols}

    def _pass_over_unlisted(self) -> None:
        """They could be listed if their kind were known. In a file of prices they are only strangers."""
        named = "name" in self.table.positions
        if self._unlisted and not (self.purpose.may_be_prices and (self._changes or not named)):
            detail = (
                "The file does not say what kind of instrument it lists. Give kind: equity, treasury or bond."
            )
            raise Invalid("kind_needed", detail, rule="G2", field="kind")
        for row in self._unlisted:
            self.table.skip(row, f"{UNKNOWN} To add it, give its kind.")

    def _settle(self, change: Change) -> bool:
        """Report what becomes of an instrument. Returns whether there is anything to save."""
        instrument, close = change.instrument, change.close
        old_day, new_day = dict[str, date](), dict[str, date]()
        held_day = instrument.previous_close_day
        missed = close.actions_missed(self._reader, instrument, self.now) if close else []
        if missed and change.adv:
            instrument.adv = volume_after(missed, change.adv)
        if close and close.day and held_day and close.day < held_day and instrument.previous_close:
            reason = f"Its price is of {close.day}, and {instrument} already has the close of {held_day}."
            change.close = None
            if self.purpose.may_be_prices and not change.fields:
                self.table.skip(close.row, reason)
                return False
            self.report.warn(close.row.line, f"{reason} The later one was kept.")
        elif close:
            day, price = (
                close.day_closed(self._reader, instrument, self.now),
                price_after(missed, close.price),
            )
            if missed:
                since = " and ".join(action.in_words for action in missed)
                detail = f"Its price, {price_text(close.price)}, was taken to be from before {since}"
                self.report.warn(close.row.line, f"{detail}, and adjusted to {price_text(price)}.")
            held = (instrument.previous_close, held_day, instrument.previous_close_source)
            if held == (price, day, CloseSource.IMPORT):
                change.close = None
            if held_day and held_day != day:
                old_day, new_day = {"previous_close_day": held_day}, {"previous_close_day": day}
            instrument.previous_close = price
            change.row = change.row if change.confirmed else close.row
        after, before = shown(change.after) | new_day, change.before and shown(change.before) | old_day
        if reasons := list(self._surprises(change)):
            was = {name: old for name, old in (before or {}).items() if old != after[name]}
            now = {name: after[name] for name in was}
            if not self.review.admits(change.row, instrument.symbol, was, now, " ".join(reasons)):
                return False
        self.report.took(change.row.line, after, before)
        return bool(before is None or change.fields or change.close)

    def _surprises(self, change: Change) -> Iterable[str]:
        if change.close and change.close.day and change.close.day > self.today:
            yield f"Its price is dated {change.close.day}, which is still to come."
        if (before := change.before) is None:
            return
        after = change.after
        for name in dict.fromkeys(["symbol", *change.confirmed]):
            if before[name] != after[name]:
                yield f"Its {name} changes from {before[name] or 'none'} to {after[name]}."
        old, new = before["previous_close"], after["previous_close"]
        if old and new and max(old, new) > min(old, new) * FAR[after["kind"]]:
            move = f"from {price_text(old)} to {price_text(new)} ({new / old - 1:+.0%})"
            yield f"Its previous close moves {move}."
        for name, label in (("adv", "ADV"), ("own_lot", "lot"), ("own_tick", "tick")):
            old, new = before[name], after[name]
            if old and new and max(old, new) >= min(old, new) * MANY_TIMES:
                old, new = Decimal(old).normalize(), Decimal(new).normalize()
                yield f"Its {label} moves from {old:,f} to {new:,f}."

    def _note_assumptions(self) -> None:
        if self._assumed:
            taken = " or ".join(sorted(self._assumed))
            self.report.note(
                f"New instruments were taken to be in {taken}. If they are not, give the currency."
            )
        due = (change.instrument.maturity for change in self.changes)
        if matured := sum(day <= self.today for day in due if day):
            self.report.note(
                f"As this is a record of auctions, {matured:,} issues that have matured were kept."
            )


def _precedence(read: tuple[Row, Listing]) -> tuple[int, date]:
    """Of two companies with one ticker, the one on our own markets gets it. Later days come later."""
    said = read[1].description
    currency = (said.market and said.market.currency) or said.currency
    rank = {None: 0, "CAD": 0, "USD": 1}.get(currency, 2)
    return rank, read[1].priced_on or date.min


def _in_its_markets_currency(listing: Listing) -> Listing:
    """Nothing in New York trades in CAD: beside such a market, the currency is a fund's."""
    said = listing.description
    usual = said.market.currency_of(said.symbol or "") if said.market and said.kind == Kind.EQUITY else ""
    second = {"USD", "EUR"} if usual in ("GBP", "CHF") else {"USD"}  # Some markets have lines in these too.
    if not usual or said.currency in (None, usual, *second):
        return listing
    fields = {name: value for name, value in listing.fields.items() if name != "previous_close"}
    warning = f"Its market trades in {usual}, so its price in {said.currency} was not read."
    return replace(listing, fields=fields, warning=warning, description=replace(said, currency=usual))


def _updates(listing: Listing, instrument: Instrument, confirmed: list[str]) -> dict[str, Any]:
    """The row's fields, less those that would replace a precise value with a vaguer one."""
    fields = {
        name: value for name, value in listing.fields.items() if name not in ("symbol", "previous_close")
    }
    said, vaguer = listing.description, {"kind"}
    name = instrument.name and fields.get("name")
    if name and (names.says_less(name, instrument.name) or has_its_name(said, instrument) is None):
        vaguer.add("name")
    if instrument.market and said.markets and said.markets[0].is_whole_country:
        vaguer.add("market")
    if instrument.coupon is not None and fields.get("coupon") == instrument.coupon.quantize(
        CENT, ROUND_HALF_UP
    ):
        vaguer |= {"coupon", "name"} if fields["coupon"] != instrument.coupon else set()
    if (fields["kind"] if "kind" in confirmed else instrument.kind) == Kind.EQUITY:
        fields |= {"coupon": None, "maturity": None, "dated_date": None}
    return {name: value for name, value in fields.items() if name not in vaguer or name in confirmed}
