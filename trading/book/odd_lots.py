"""L21: a market maker's own odd-lot prices."""

from decimal import Decimal
from typing import Any

from trading.ledger.models import OddLotMarket
from trading.orders.rules import check_ticks
from venue.core.transaction import InstrumentSaved, Transaction, on
from venue.instruments.models import Instrument
from venue.listings.commands import InstrumentChanged, PricesVoided
from venue.listings.halts import Halted, Resumed
from venue.members.models import User
from venue.refusals import Forbidden, Invalid


def quote_odd_lots(
    tx: Transaction, user: User, instrument: Instrument, bid: Decimal | None, ask: Decimal | None
) -> OddLotMarket:
    """With neither price, odd lots go back to the NBBO."""
    if user.member_id is None or user.member_id != instrument.market_maker_id:
        raise Forbidden("not_market_maker", f"Your firm is not the market maker in {instrument}.", rule="L21")
    market = OddLotMarket.objects.filter(instrument=instrument).first()
    if market is None:
        raise Forbidden(
            "no_consent", "Quoting odd lots at other prices needs compliance's consent.", rule="L21"
        )
    if (bid or ask) and not (bid and ask and bid < ask):
        raise Invalid("invalid", "Give a bid and a higher ask, or neither.", rule="L21", field="ask")
    check_ticks({"bid": bid, "ask": ask}, instrument.tick_at)
    market.bid, market.ask, market.quoted_at, market.quoted_by_id = bid, ask, tx.now, user.member_id
    tx.save(market)
    tx.publish(InstrumentChanged(instrument))
    return market


@on(Halted, Resumed, PricesVoided, InstrumentSaved)
def withdraw_odd_lot_quotes(tx: Transaction, events: list[Any]) -> None:
    """G15: like the feed, the market maker must quote again after a halt or a split.

    G16: so it must when a new tick leaves its quote between ticks.
    """
    outdated = {each.instrument.pk for each in events if not isinstance(each, InstrumentSaved)}
    for market in OddLotMarket.objects.filter(
        instrument__among=[each.instrument.pk for each in events], bid__isnull=False
    ):
        tick_at = tx.locked(market.pk).tick_at
        off_tick = any(price % tick_at(price) for price in (market.bid, market.ask) if price)
        if off_tick or market.pk in outdated:
            market.bid = market.ask = None
            tx.save(market)
