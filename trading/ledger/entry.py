"""The steps of entering an order that every book shares."""

from django.utils.timezone import localtime

from trading.ledger.ledger import Ledger
from trading.orders.models import Order
from trading.orders.requests import OrderRequest
from trading.trades.models import ANONYMOUS_BROKER
from venue.calendars.sessions import calendar_of
from venue.core.reference import Reader
from venue.database.orm_internals import new_row
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import Member, User
from venue.refusals import Forbidden, Refused


def new_order(ledger: Ledger, trader: User, terms: OrderRequest, *, broker: Member | None) -> Order:
    """An order for any book, as yet in none."""
    given = {name: value for name, value in terms.items() if name != "symbol" and value is not None}
    given = {"long_life": False, "anonymous": False, "jitney": False, **given}
    order = new_row(
        Order, instrument=ledger.instrument, trader=trader, member=trader.member, broker=broker, **given
    )
    order.broker_number = broker.broker_number if broker and not order.anonymous else ANONYMOUS_BROKER
    order.entered_at, order.awaiting_stop = ledger.tx.now, order.stop_price is not None
    order.lots, order.odd, order.odd_lot = 0, 0, False
    return order


def broker_for(reader: Reader, trader: User, instrument: Instrument) -> Member | None:
    """G1: an institution reaches the equity book through its sponsor. It trades fixed income directly."""
    if trader.member is None:
        raise Forbidden("members_only", "Only a member's users enter orders in the lit book.", rule="G1")
    if not trader.at_institution:
        return trader.member
    if instrument.kind != Kind.EQUITY:
        return None
    if sponsor := reader.read(Member.carrier, trader.member):
        return sponsor
    raise Forbidden(
        "no_sponsor", "Your firm needs a sponsoring dealer to trade equities in the lit book.", rule="G1"
    )


def check_hours(ledger: Ledger) -> None:
    taking_from = calendar_of(ledger.tx, ledger.instrument).takes_orders_from(ledger.session)
    if ledger.tx.now < taking_from:
        detail = f"The market is closed. It takes orders again from {localtime(taking_from):%A at %H:%M}."
        raise Refused("market_closed", detail, rule="G3", field="symbol")


def check_open(order: Order) -> None:
    if not order.open:
        raise Refused("too_late", f"This order has ended: it is {order.status}.", rule="L7")
