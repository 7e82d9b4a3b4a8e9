"""Whether each trade was permitted at its own moment, and priced from fresh data.

It reads the trade from the tables, the facts from the simulator's own record, and the calendar from
pandas-market-calendars. It uses no code of the venue's.
"""

from collections import Counter
from datetime import time
from decimal import Decimal
from functools import cache

import pandas_market_calendars

from tests.simulation.changes import TORONTO
from tests.simulation.facts import STOCK
from trading.models import Order, Proposal, Trade

PRICED_FROM_THE_NBBO = ("mid", "odd_lot", "ioi", "negotiation")


@cache
def hours(kind):
    """Each trading day's open and close, in local time."""
    calendar = pandas_market_calendars.get_calendar("TSX" if kind == STOCK else "SIFMAUS")
    found = {}
    for day, (_, closes) in calendar.schedule("2026-01-01", "2028-12-31").iterrows():
        closes = closes.astimezone(TORONTO).time()
        found[day.date()] = (time(9, 30), closes) if kind == STOCK else (time(8), min(closes, time(17)))
    return found


def day_of(moment):
    return moment.astimezone(TORONTO).date()


def worth(facts, instrument, value):
    return (
        value * (facts.usd if instrument.currency == "USD" else 1) / (1 if instrument.kind == STOCK else 100)
    )


class Permits:
    def __init__(self, history):
        self.history, self.faults = history, []
        self.spent = Counter()  # By order.
        self.prices = {}  # For each kind: every price that the reference price may have been today.

    def check(self, fill):
        """Notes the first fault under each reading of the facts, unless one reading has none."""
        if fill.order:
            self.spent[fill.order_id] += fill.trade.printed_quantity * fill.trade.printed_price
        found = [next(self.faults_of(fill, facts), None) for facts in self.history.at(fill.trade.at)]
        if all(found):
            self.faults.append(found[-1])

    def faults_of(self, fill, facts):
        for check in (self.who, self.what, self.when, self.how_much, self.how_fresh, self.counter):
            yield from (fault for fault, holds in check(fill, facts).items() if holds)

    def who(self, fill, facts):
        order, member = fill.order, fill.trader.member.name
        desk, broker = order and order.entered_by, order and order.broker and order.broker.name
        return {
            "a disabled user traded": facts.disabled & {fill.trader.username, desk and desk.username},
            "a stopped member traded": facts.stopped & {member, broker},
            "a client traded after its sponsorship ended": broker == "north" and member in facts.unsponsored,
            "the desk traded without consent": desk and member in facts.no_consent,
        }

    def limits_on(self, fill, facts):
        member = fill.trader.member.name
        setters = {member, fill.order and fill.order.broker and fill.order.broker.name}
        return [(by, each) for (by, whose), each in facts.limits.items() if whose == member and by in setters]

    def what(self, fill, facts):
        kind, trade = fill.instrument.kind, fill.trade
        restricted = facts.restricted.union(*(each.restricted for _, each in self.limits_on(fill, facts)))
        in_the_book = kind == STOCK and trade.source in ("lit", "opening")
        return {
            "a restricted instrument traded": kind in restricted,
            "a halted or delisted instrument traded": kind in facts.halted | facts.delisted,
            "a board-lot trade is not in lots": in_the_book and trade.printed_quantity % facts.lot,
            "a lit trade is off its tick": in_the_book and trade.printed_price % facts.tick,
        }

    def when(self, fill, facts):
        at, kind = fill.trade.at.astimezone(TORONTO), fill.instrument.kind
        opens, closes = hours(kind).get(at.date(), (time.max, time.min))
        order, is_split = fill.order, kind == STOCK and facts.ex_date_began
        return {
            "a trade was made outside hours": not opens <= at.time() < closes,
            "an expired order traded": order and order.expires_at and order.expires_at <= at,
            "a day order traded on a later day": order
            and order.time_in_force == "day"
            and day_of(order.entered_at) != at.date(),
            "an order outlived a corporate action": order
            and is_split
            and order.entered_at < facts.ex_date_began,
        }

    def how_much(self, fill, facts):
        trade, instrument, found = fill.trade, fill.instrument, {}
        value = self.spent[fill.order_id] if fill.order else trade.printed_quantity * trade.printed_price
        for by, limits in self.limits_on(fill, facts):
            if limits.order_notional is not None and worth(facts, instrument, value) > limits.order_notional:
                found["a trade passed the limit for an order"] = True
            if limits.daily_notional is not None and self.executed(fill, facts, by) > limits.daily_notional:
                found["a trade passed the limit for the day"] = True
            if band := limits.price_band_percent:
                low, high = self.references(fill)
                if not low * (100 - band) <= 100 * trade.printed_price <= high * (100 + band):
                    found["a trade is outside a price band"] = True
        return found

    def executed(self, fill, facts, setter):
        member = fill.trader.member
        todays = (
            type(fill).objects.standing().filter(trade__trading_day=fill.trade.trading_day, pk__lte=fill.pk)
        )
        theirs = todays.filter(
            trader__member=member, **({} if setter == member.name else {"order__broker__name": setter})
        )
        return sum(
            worth(facts, each.trade.instrument, each.trade.quantity * each.trade.price) for each in theirs
        )

    def references(self, fill):
        """The reference price lies among the close, today's quotes and trades, and the book's own prices."""
        trade = fill.trade
        earlier = Trade.objects.filter(
            instrument=trade.instrument, trading_day=trade.trading_day, pk__lt=trade.pk
        )
        prices = [*self.prices[trade.instrument.kind], *earlier.values_list("printed_price", flat=True)]
        if trade.source != "opening":
            shown = Order.objects.filter(instrument=trade.instrument, book="lit", booked_at__isnull=False)
            lately = shown.exclude(ended_at__date__lt=trade.trading_day).exclude(price=None)
            if len(self.prices[trade.instrument.kind]) == 1:  # The feed has not quoted it today.
                prices += lately.values_list("price", flat=True)
        return min(prices), max(prices)

    def how_fresh(self, fill, facts):
        trade, quote = fill.trade, facts.quote
        if fill.instrument.kind != STOCK or trade.source == "opening":
            return {}
        fresh = quote.counts and day_of(quote.at) == day_of(trade.at)
        return {
            "a trade was priced from a stale quote": trade.source in PRICED_FROM_THE_NBBO and not fresh,
            "a trade is outside the NBBO": fresh and not quote.bid <= trade.printed_price <= quote.ask,
        }

    def counter(self, fill, facts):
        if fill.trade.source != "negotiation" or not fill.indication:
            return {}
        proposals = Proposal.objects.filter(
            **{f"match__{fill.side}": fill.indication}, made_at__lte=fill.trade.at
        )
        match list(proposals.order_by("-pk")[:2]):
            case [ours, firm] if ours.counter and ours.side == fill.side and ours.outcome == "accepted":
                worse_by = (
                    (ours.price - firm.price) * (1 if fill.side == "buy" else -1)
                    if ours.price and firm.price
                    else 0
                )
                return {"a counter traded worse than the firm price": worse_by > Decimal(0)}
        return {}
