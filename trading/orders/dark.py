"""R6, UMIR 6.6: the prices at which an incoming order in an equity may trade with dark interest."""

from decimal import Decimal

from trading.orders import rules
from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import Kind
from venue.protections import Protections
from venue.quotes import nbbo
from venue.quotes.rules import Nbbo
from venue.refusals import Refused


def applies(reader: Reader, instrument: Instrument) -> bool:
    return instrument.kind == Kind.EQUITY and reader.read(Protections.current).dark_price_improvement


def allows(reader: Reader, stock: Instrument, side: str, quantity: int, price: Decimal, best: Nbbo) -> bool:
    """A small order needs a better price than the NBBO's."""
    if not applies(reader, stock) or rules.is_better_price(side, price, best, stock.tick_at):
        return True
    rate = reader.read(ExchangeRate.table).get(stock.currency)
    return rules.is_large(quantity, lot=stock.lot, price_in_cad=rate and price * rate)


def displayed_goes_first(reader: Reader, stock: Instrument, price: Decimal) -> bool:
    """For a price within the NBBO, outside the lit book. Inside it, L3's tiers see to this."""
    if not applies(reader, stock):
        return False
    quote = nbbo.quote_of(stock)
    return price in (quote.displayed_bid, quote.displayed_ask)


def check(tx: Transaction, stock: Instrument, side: str, quantity: int, price: Decimal) -> None:
    """On the quantity that the incoming side named, and on public prices, so a refusal reveals nothing."""
    if displayed_goes_first(tx, stock, price):
        detail = "The lit book displays volume at that price, and it must trade first."
        raise Refused("displayed_first", detail, rule="R6", field="price")
    if applies(tx, stock) and not allows(tx, stock, side, quantity, price, nbbo.current(stock, tx.now)):
        detail = "An order this small trades in the dark only at a better price than the NBBO's."
        raise Refused("no_price_improvement", detail, rule="R6", field="price")
