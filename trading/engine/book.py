"""One instrument's lit book."""

from collections import deque
from collections.abc import Container, Hashable, Iterable

from trading.auctions import rules as auctions
from trading.engine.order_index import OrderIndex, rank
from trading.engine.orders import (
    DARK,
    IMMEDIATE,
    Booked,
    Cancelled,
    Conditions,
    Order,
    Outcome,
    Permissions,
    Reduced,
    SelfTradeMode,
    Source,
    TimeInForce,
    Traded,
    Triggered,
)
from trading.engine.priority import in_priority

# One planned fill of an incoming order: which resting order it meets, at what price, for how much, and
# whether that was displayed. A quantity of 0 is a self-trade, to be prevented.
_Meeting = tuple[Order, int, int, bool]

FILL_OR_KILL, LIT = TimeInForce.FOK, Source.LIT  # An enum is slow to look in.


class Book:
    def __init__(self, *, time_alone: bool = False) -> None:
        self.index = OrderIndex(time_alone=time_alone)
        self.conditions = Conditions()
        self.permissions: Permissions | None = None  # With none, everything may trade.
        self.last_queue_number = 0
        self.touched: dict[int, Order] = {}  # Every order that the last command changed.
        self._outcomes: list[Outcome] = []
        self._prints: list[int] = []

    # Commands

    def enter(self, order: Order) -> list[Outcome]:
        self.touched, self._outcomes = {}, []
        if order.stop is None:
            self._arrive(order)
        else:
            order.queue_number = self.next_queue_number()
            self._reindex(order)
        return self._finish() if self._prints or any(self.index.odd_ranks) else self._outcomes

    def amend(self, id: int, *, lots: int, odd: int, price: int | None, display: int | None) -> list[Outcome]:
        """L7: a new price or more displayed volume loses time priority. Anything else keeps it."""
        self.touched, self._outcomes = {}, []
        order = self.index.orders[id]
        may_show_more = display is None or order.display is None or display > order.display
        is_new = price != order.price or (lots > 0 and order.lots == 0)
        order.lots, order.odd, order.price, order.display = lots, odd, price, display
        if order.stop is not None:
            self._reindex(order)
        elif is_new or (may_show_more and order.full_display > order.shown):
            self._give_up_place(order)
            self._arrive(order)
        else:
            self._trade_in_place(order)
        return self._finish()

    def cancel(self, ids: Iterable[int], reason: str) -> list[Outcome]:
        """All together: else cancelling one could move the NBBO, and fill an odd lot that was to go too."""
        self.touched, self._outcomes = {}, []
        for id in ids:
            self._cancel(self.index.orders[id], reason)
        return self._finish() if any(self.index.odd_ranks) else self._outcomes

    def drop_odd_part(self, id: int) -> list[Outcome]:
        self.touched, self._outcomes = {}, []
        order = self.index.orders[id]
        order.odd = 0
        self._reindex(order)
        return self._finish()

    def drop_long_life(self, id: int) -> list[Outcome]:
        """L12: the order keeps its time, in the ordinary tier."""
        self.touched, self._outcomes = {}, []
        order = self.index.orders[id]
        order.long_life = False
        self._reindex(order)
        return self._outcomes

    def round_display(self, id: int, lot: int) -> list[Outcome]:
        """G16: what an iceberg still shows becomes whole lots. If that is none, it is refreshed (L5)."""
        self.touched, self._outcomes = {}, []
        order = self.index.orders[id]
        order.shown -= order.shown % lot
        self._refresh(order)
        return self._outcomes

    def look_again(self) -> list[Outcome]:
        """L19: after the conditions have changed."""
        self.touched, self._outcomes = {}, []
        return self._finish()

    def open(self, previous_close: int | None, tick_at: auctions.TickAt) -> list[Outcome]:
        """L10: one auction. L1, L4: what cannot rest is cancelled. L20: then the odd lots.

        `previous_close` is the price that breaks a tie. The venue gives its reference price (G15).
        """
        self.touched, self._outcomes = {}, []
        protected: dict[Order, int] = {}
        while (pairs := self._opening_pairs(previous_close, tick_at, protected)) and (
            self._bar_from_opening(pairs, protected) or self._prevent_first_self_trade(pairs)
        ):
            if self.permissions:
                self.permissions.forget_planned_trades()
        for buy, sell, quantity, price in pairs:
            self._print(buy, sell, quantity, price, Source.OPENING)
            for order in (buy, sell):
                order.shown = max(0, order.shown - quantity)
        for order in dict.fromkeys(order for pair in pairs for order in pair[:2]):
            self._refresh(order)

        resting = sorted(
            (each for each in self.index.orders.values() if each.stop is None),
            key=lambda each: each.queue_number,
        )
        leaving = {order: order.lots for order in resting if order.price is None or self._locks_away(order)}
        for order in leaving:
            order.lots = 0  # Out of the book before the NBBO is read.
            self._reindex(order)
        self._fill_booked_odd_lots()
        for order, lots in leaving.items():
            if lots or order.odd:
                self._cancel(order, "away_quote" if order.price else "unfilled")
        for order in resting:
            if order.minimum and order.lots:  # It sat the auction out.
                self._trade_in_place(order)
        return self._finish()

    def cross(self, outside: list[Order], trades: list[tuple[int, int, int]], price: int) -> list[Outcome]:
        """C7: trade with orders from outside the book, whose rest is cancelled. Ours keep their places."""
        self.touched, self._outcomes = {}, []
        orders = self.index.orders | {order.id: order for order in outside}
        for buy, sell, quantity in trades:
            self._print(orders[buy], orders[sell], quantity, price, Source.CROSS)
        self._prints.clear()  # L9: they were not made in the lit book, and trigger no stop.
        for order in outside:
            if order.lots:
                self._cancel(order, "cross")
        for order in (orders[id] for trade in trades for id in trade[:2]):
            order.shown = min(order.shown, order.lots)
            self._reindex(order)
        return self._finish()

    def nbbo(self) -> tuple[int | None, int | None]:
        """G5: the better of the away quote and our own displayed board lots, side by side."""
        bids = (self.conditions.away_bid, self.index.best_displayed(buying=True))
        asks = (self.conditions.away_ask, self.index.best_displayed(buying=False))
        return max(filter(None, bids), default=None), min(filter(None, asks), default=None)

    def nbbo_for(self, buyer: Hashable, seller: Hashable) -> tuple[int | None, int | None]:
        """S1: without the seller's bids and the buyer's offers, each of which moves a price its own way."""
        bids = (self.conditions.away_bid, self.index.best_displayed_by_others(True, seller))
        asks = (self.conditions.away_ask, self.index.best_displayed_by_others(False, buyer))
        return max(filter(None, bids), default=None), min(filter(None, asks), default=None)

    # An incoming order

    def _arrive(self, order: Order) -> None:
        """Most orders reach no other, here or away, and only rest. In the pre-open they all do."""
        now, price = self.conditions, order.price
        if price is None or order.odd or order.time_in_force in IMMEDIATE:
            only_rests = False
        elif order.buying:
            shown, hidden = self.index.ask_ranks
            only_rests = (now.away_ask is None or price < now.away_ask) and not (
                (shown and shown[-1] >= -price) or (hidden and hidden[-1] >= -price)
            )
        else:
            shown, hidden = self.index.bid_ranks
            only_rests = (now.away_bid is None or price > now.away_bid) and not (
                (shown and shown[-1] >= price) or (hidden and hidden[-1] >= price)
            )
        if only_rests or not now.continuous:
            self._book(order)
        else:
            self._match(order)

    def _match(self, order: Order) -> None:
        odd_price = self._odd_lot_price(order) if order.odd else None  # L18: as the NBBO stood on arrival.
        if odd_price is not None and self.permissions:
            if reason := self.permissions.why_not(order, odd_price):
                self._cancel(order, reason)
                return
            odd_price = odd_price if self.permissions.maker_may_fill(order, odd_price) else None
        meetings, barred = self._plan_permitted_fills(order)
        if order.time_in_force == FILL_OR_KILL and (  # L6: nothing has changed yet.
            sum(quantity for _, _, quantity, _ in meetings) < order.lots or (order.odd and odd_price is None)
        ):
            self._cancel(order, "killed")
            return
        reason = self._execute(order, meetings) or barred
        if odd_price is not None:
            self._fill_odd_lot(order, odd_price)
        if not (order.lots or order.odd):
            self._reindex(order)
        elif reason := reason or self._why_it_cannot_rest(order):
            self._cancel(order, reason)
        else:
            self._book(order)

    def _trade_in_place(self, order: Order) -> None:
        """A resting order can cross another when a minimum quantity stood between them."""
        meetings, barred = self._plan_permitted_fills(order) if self.conditions.continuous else ([], None)
        if reason := self._execute(order, meetings) or barred:
            self._cancel(order, reason)
        else:
            order.shown = min(order.shown, order.full_display)
            self._reindex(order)

    def _plan_permitted_fills(self, order: Order) -> tuple[list[_Meeting], str | None]:
        """G14: resting orders that may not trade are cancelled, and the order meets those behind them.

        The plan stops at the first displayed price that the order itself may not trade at, and says why.
        Hidden volume at such a price is passed over as if absent, or the reason would show it (L5).
        """
        passed_over: set[int] = set()
        while (meetings := self._plan_fills(order, passed_over)) and self.permissions:
            self.permissions.prepare([order, *(resting for resting, *_ in meetings)])
            reason, barred, known = None, {}, len(passed_over)
            for place, (resting, price, _, displayed) in enumerate(meetings):
                if not displayed and self.permissions.why_not(order, price):
                    passed_over.add(price)
                elif why := self.permissions.why_not(resting, price):
                    barred[resting] = why
                elif displayed and (reason := self.permissions.why_not(order, price)):
                    del meetings[place:]
                    break
            if not barred and len(passed_over) == known:
                return meetings, reason
            for resting, why in barred.items():
                self._cancel(resting, why)
        return meetings, None

    def _plan_fills(self, order: Order, displayed_only_at: Container[int]) -> list[_Meeting]:
        """What the order would meet. It changes nothing, so fill-or-kill can ask first."""
        meetings: list[_Meeting] = []
        wanted, prevented, limit = order.lots, set(), order.price
        bid, ask = self.conditions.away_bid, self.conditions.away_ask
        if order.buying:  # L4: neither side trades at a price worse than the away quote.
            best, worst = bid, limit if ask is None or (limit is not None and limit < ask) else ask
        else:
            best, worst = ask, limit if bid is None or (limit is not None and limit > bid) else bid
        for price, shown, hidden in self.index.levels(not order.buying, best, worst) if wanted else ():
            open_to_it = {} if price in displayed_only_at else hidden
            for resting, volume, displayed in in_priority(shown, open_to_it, order.broker):
                quantity = wanted if wanted < volume else volume
                if (order.minimum or resting.minimum) and quantity < _least_fill(order, wanted, resting):
                    continue  # L6: it is passed over, and keeps its place.
                if resting.display == DARK and not self._may_meet_dark(order, price):
                    continue
                if order.self_trade_key is None or not _same_owner(order, resting):
                    meetings.append((resting, price, quantity, displayed))
                    wanted -= quantity
                elif resting not in prevented:
                    meetings.append((resting, price, 0, displayed))
                    prevented.add(resting)
                    wanted = _left_after_prevention(order, wanted, resting, protected=resting.long_life)
                if not wanted:
                    return meetings
        return meetings

    def _may_meet_dark(self, order: Order, price: int) -> bool:
        """R6. Nothing has traded while fills are planned, so this is the NBBO that the order found."""
        return self.permissions is None or self.permissions.may_meet_dark(order, price, self.nbbo())

    def _execute(self, order: Order, meetings: list[_Meeting]) -> str | None:
        """Trade. Returns a reason if the rest of the order must be cancelled."""
        reason, traded = None, {}
        for resting, price, quantity, displayed in meetings:
            if quantity:
                buy, sell = (order, resting) if order.buying else (resting, order)
                self._print(buy, sell, quantity, price, LIT)
                resting.shown -= quantity if displayed else 0
                traded[resting.id] = resting
            elif not self._prevent(order, resting, protected=resting.long_life):
                reason = "self_trade"
        for resting in traded.values():
            self._refresh(resting)
        return reason

    def _prevent(self, newer: Order, older: Order, *, protected: bool) -> bool:
        """L8, by the newer order's mode. Returns whether the newer one lives on."""
        had = newer.lots
        left = _left_after_prevention(newer, had, older, protected=protected)
        if protected or newer.self_trade_mode == SelfTradeMode.CANCEL_NEWEST:
            return False
        if newer.self_trade_mode == SelfTradeMode.DECREMENT and older.lots > had:
            self._reduce(older, had)
        else:
            self._cancel(older, "self_trade")
        if 0 < left < had:
            self._reduce(newer, had - left)
        return left > 0

    def _why_it_cannot_rest(self, order: Order) -> str | None:
        if order.price is None or order.time_in_force == TimeInForce.IOC:
            return "unfilled"
        # The away quote may have kept it from a displayed order. If only a minimum did, it rests.
        ours = None if order.display == DARK else self.index.best_displayed(not order.buying)
        away = self.conditions.away_bid if order.buying else self.conditions.away_ask
        passed_over = ours is not None and away is not None and (ours < away if order.buying else ours > away)
        crosses_ours = order.lots and ours is not None and passed_over and _reaches(order, ours)
        return "away_quote" if crosses_ours or self._locks_away(order) else None

    def _locks_away(self, order: Order) -> bool:
        away = self.conditions.away_ask if order.buying else self.conditions.away_bid
        return order.lots > 0 and away is not None and _reaches(order, away)

    def _book(self, order: Order) -> None:
        order.shown = order.lots if order.display is None else order.full_display
        order.queue_number = order.shown_queue_number = self.last_queue_number = self.last_queue_number + 1
        self.index.add(order)
        self.touched[order.id] = order
        self._outcomes.append(Booked(order.id))

    def _refresh(self, order: Order) -> None:
        """L5: an iceberg whose display has gone shows more, at the back of its tier."""
        if order.lots and not order.shown and order.full_display:
            order.shown, order.shown_queue_number = order.full_display, self.next_queue_number()
        self._reindex(order)

    # The opening

    def _opening_pairs(
        self, previous_close: int | None, tick_at: auctions.TickAt, protected: dict[Order, int]
    ) -> list[tuple[Order, Order, int, int]]:
        def limit_of(order: Order) -> int | None:
            return protected.get(order, order.price)

        taking_part = [
            each
            for each in self.index.orders.values()
            if each.lots and each.stop is None and not each.minimum
        ]
        taking_part.sort(key=lambda order: (-rank(order.buying, limit_of(order)), order.queue_number))
        buys, sells = ([order for order in taking_part if order.buying is buying] for buying in (True, False))
        interest = ([(limit_of(order), order.lots) for order in side] for side in (buys, sells))
        uncrossing = auctions.opening(next(interest), next(interest), previous_close, tick_at)
        if uncrossing is None:
            return []
        pairs = auctions.allocate(
            ((o, o.lots) for o in buys), ((o, o.lots) for o in sells), uncrossing.volume
        )
        return [(*pair, uncrossing.price) for pair in pairs]

    def _bar_from_opening(
        self, pairs: list[tuple[Order, Order, int, int]], protected: dict[Order, int]
    ) -> bool:
        """G14: returns whether any order may not trade at this price, so that it must be found again.

        Market orders are first held to their protection prices, which may be enough.
        """
        if self.permissions is None:
            return False
        orders, price = list(dict.fromkeys(order for pair in pairs for order in pair[:2])), pairs[0][3]
        self.permissions.prepare(orders)
        barred = {order: why for order in orders if (why := self.permissions.why_not(order, price))}
        unprotected = (order for order in barred if order.price is None and order not in protected)
        if limits := {
            each: limit for each in unprotected if (limit := self.permissions.protection_price(each))
        }:
            protected |= limits
        else:
            for order, why in barred.items():
                self._cancel(order, why)
        return bool(barred)

    def _prevent_first_self_trade(self, pairs: list[tuple[Order, Order, int, int]]) -> bool:
        """The later order counts as the incoming one. L12: Long Life protects neither."""
        for buy, sell, _, _ in pairs:
            if _same_owner(buy, sell):
                older, newer = sorted((buy, sell), key=lambda order: order.queue_number)
                if not self._prevent(newer, older, protected=False):
                    self._cancel(newer, "self_trade")
                return True
        return False

    # Odd lots

    def _odd_lot_market(self) -> tuple[int, int] | None:
        bid, ask = self.conditions.odd_lot_quote or self.nbbo()
        good = bid is not None and ask is not None and bid < ask
        return (bid, ask) if good and self.conditions.odd_lots_fill else None  # type: ignore[return-value]

    def _odd_lot_price(self, order: Order) -> int | None:
        market = self._odd_lot_market()
        price = market and market[order.buying]
        return price if price and _reaches(order, price) and not self._made_its_price(order, price) else None

    def _made_its_price(self, order: Order, price: int) -> bool:
        if not self.conditions.fair_prices or self.conditions.odd_lot_quote:
            return False
        return price != self.nbbo_for(order.owner, order.owner)[order.buying]

    def _fill_odd_lot(self, order: Order, price: int) -> None:
        buy, sell = (order.id, None) if order.buying else (None, order.id)
        self._outcomes.append(Traded(buy, sell, order.odd, price, Source.ODD_LOT))
        order.odd = 0

    def _fill_booked_odd_lots(self) -> None:
        """L19: at the NBBO, not at their own limits."""
        if self.conditions.continuous and (market := self._odd_lot_market()):
            for buying in (True, False):
                for order in self.index.odd_lots_tradeable_at(buying, market[buying]):
                    if self._made_its_price(order, market[buying]):
                        continue
                    if self.permissions and (reason := self.permissions.why_not(order, market[buying])):
                        self._cancel(order, reason)
                    elif not self.permissions or self.permissions.maker_may_fill(order, market[buying]):
                        self._fill_odd_lot(order, market[buying])
                        self._reindex(order)

    # What every command shares

    def _finish(self) -> list[Outcome]:
        """L9: triggered orders enter in order of entry, and may trigger others."""
        if not (any(self.index.odd_ranks) or any(self.index.stop_ranks)):
            self._prints.clear()
            return self._outcomes
        waiting: deque[Order] = deque()
        while True:
            if any(self.index.odd_ranks):
                self._fill_booked_odd_lots()
            if self._prints:
                for order in self.index.stops_reached(min(self._prints), max(self._prints)):
                    self._give_up_place(order)
                    waiting.append(order)
                self._prints.clear()
            if not waiting:
                return self._outcomes
            order = waiting.popleft()
            order.stop = None
            self._outcomes.append(Triggered(order.id))
            self._arrive(order)

    def _print(self, buy: Order, sell: Order, quantity: int, price: int, source: Source) -> None:
        buy.lots -= quantity
        sell.lots -= quantity
        self._prints.append(price)
        self._outcomes.append(Traded(buy.id, sell.id, quantity, price, source))

    def _reduce(self, order: Order, by: int) -> None:
        order.lots -= by
        order.shown = min(order.shown, order.lots)
        self._reindex(order)
        self._outcomes.append(Reduced(order.id, by))

    def _cancel(self, order: Order, reason: str) -> None:
        order.lots = order.odd = order.shown = 0
        self.index.remove(order)
        self.touched[order.id] = order
        self._outcomes.append(Cancelled(order.id, reason))

    def _give_up_place(self, order: Order) -> None:
        order.queue_number = order.shown_queue_number = order.shown = 0
        self._reindex(order)

    def _reindex(self, order: Order) -> None:
        if order.lots or order.odd:
            self.index.update(order)
        else:
            self.index.remove(order)
        self.touched[order.id] = order

    def next_queue_number(self) -> int:
        self.last_queue_number += 1
        return self.last_queue_number


def _reaches(order: Order, price: int) -> bool:
    return order.price is None or (price <= order.price if order.buying else price >= order.price)


def _least_fill(order: Order, wanted: int, resting: Order) -> int:
    return max(min(order.minimum, wanted), min(resting.minimum, resting.lots))


def _same_owner(one: Order, other: Order) -> bool:
    return one.self_trade_key is not None and one.self_trade_key == other.self_trade_key


def _left_after_prevention(newer: Order, wanted: int, older: Order, *, protected: bool) -> int:
    """L8. L15: rather than cancel or reduce a `protected` Long Life order, the incoming one is cancelled."""
    if protected or newer.self_trade_mode == SelfTradeMode.CANCEL_NEWEST:
        return 0
    return max(0, wanted - older.lots) if newer.self_trade_mode == SelfTradeMode.DECREMENT else wanted
