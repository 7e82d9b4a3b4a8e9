"""G9: what a set of limits allows. Notionals are in Canadian dollars."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from venue.money import Side, price_text
from venue.refusals import Refused


class Account(NamedTuple):
    """Whose business it is, and under whose broker number.

    R3: for business that a dealer only clears, `broker` is the negative of its key. That counts against the
    dealer's limits, but the dealer is not shown it until it trades.
    """

    member: int
    broker: int | None = None


def valuation(side: str, limit: Decimal | None, reference: Decimal | None) -> Decimal | None:
    """What a share of an order counts for. A sale can fetch more than its limit."""
    if limit is None or reference is None:
        return limit or reference
    return limit if side == Side.BUY else max(limit, reference)


@dataclass(frozen=True)
class Limits:
    whose: str  # As a refusal names them: "Your firm's", or "north's".
    order_notional: int | None
    daily_notional: int | None
    price_band_percent: Decimal | None
    restricted: Collection[str]

    def check_symbol(self, symbol: str) -> None:
        if symbol in self.restricted:
            detail = f"{self.whose} restricted list has {symbol} on it."
            raise Refused("restricted", detail, rule="G9", field="symbol")

    def check_price(self, price: Decimal, reference: Decimal | None) -> None:
        band = self.price_band_percent
        if band is not None and reference and abs(price - reference) * 100 > band * reference:
            detail = f"{self.whose} price band is {band.normalize():f}% round {price_text(reference)}."
            raise Refused("outside_price_band", detail, rule="G9", field="price")

    def check_order(self, notional: Decimal) -> None:
        if self.order_notional is not None and notional > self.order_notional:
            detail = (
                f"That is CAD {notional:,.2f}. {self.whose} limit for an order is {self.order_notional:,}."
            )
            raise Refused("over_order_limit", detail, rule="G9", field="quantity")

    def check_day(self, used: Decimal, more: Decimal) -> None:
        if self.daily_notional is not None and used + more > self.daily_notional:
            left = max(self.daily_notional - used, Decimal(0))
            detail = f"That needs CAD {more:,.2f}. {self.whose} limit for the day has {left:,.2f} left."
            raise Refused("over_daily_limit", detail, rule="G9", field="quantity")


class Owner(NamedTuple):
    """G14: everybody on whose permission something firm depends."""

    trader: int
    member: int
    broker: int | None = None
    desk: int | None = None  # M3: the desk's user, for a high-touch order.
    through_ioi: bool = False  # D7: the IOI's dealer is the broker, and need not carry the client's orders.
    clearer: int | None = None  # R3: the sponsor that clears what is under no broker's number.
    named_broker: bool = False  # R3: so it need not be the default sponsor.
    may_fade: str = ""  # S4: the mechanism, for an IOI or a conditional.

    @property
    def account(self) -> Account:
        return Account(self.member, -self.clearer if self.clearer else self.broker)


class Commitment(NamedTuple):
    """An order, a proposal or a firm-up, as the gate sees it. Values are quantity × price."""

    owner: Owner
    side: str
    quantity: int  # What is firm, and has not traded.
    counted: Decimal = Decimal(0)  # What it counts for now in the member's open notional.
    spent: Decimal = Decimal(0)  # What its fills have come to.
    key: Hashable = None  # Tells it from its owner's others, within one command.


# G14: what an owner reads. A sponsor or the desk may read it too, so it gives no figure.
WHY_CANCELLED = {
    "user_disabled": "The user who entered it is disabled.",
    "no_consent": "The customer's consent to the desk's orders has ended.",
    "kill_switch": "The firm's kill switch was pulled.",
    "sponsor_stopped": "The sponsoring dealer's kill switch was pulled.",
    "no_sponsor": "The dealer that was to clear it no longer sponsors it.",
    "not_designated": "The dealer no longer takes this firm's IOI trades.",
    "restricted": "The instrument is on a restricted list.",
    "outside_price_band": "Its price, or the price that it would have traded at, is outside a price band.",
    "over_order_limit": "It is over the limit for one order.",
    "over_daily_limit": "It is over the limit for the day.",
    "cannot_value": "Its limits cannot be checked, for lack of a price or an exchange rate.",
    "suspended": "The firm is suspended from conditionals for the day, for fading.",
    "delisted": "The instrument is delisted.",
    "corporate_action": "A corporate action took effect, so its price no longer means what it did.",
    "currency_changed": "The instrument's currency changed.",
    "off_tick": "The instrument's tick changed, and its price is not on the new one.",
    "wrong_lot": "The instrument's lot changed, and its size does not fit the new one.",
    "no_market_maker": "The instrument no longer has a market maker for odd lots.",
    "indication_ended": "The indication that it drew on has ended, or is filled.",
}
