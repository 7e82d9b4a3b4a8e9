"""A deliberately naive book, written straight from the rules: one list, sorted afresh for every decision."""

from types import SimpleNamespace


class NaiveBook:
    def __init__(self, *, treasury=False):
        self.treasury = treasury
        self.orders, self.stops, self.time = [], [], 0
        self.continuous, self.away_bid, self.away_ask = True, None, None

    def now(self):
        self.time += 1
        return self.time

    def command(self, action, *arguments):
        self.log, self.prints, triggered = [], [], []
        action(*arguments)
        while True:
            self.fill_booked_odd_lots()
            for stop in sorted(self.stops, key=lambda each: each.id):
                if any(
                    price >= stop.stop if stop.buying else price <= stop.stop for price in self.prints
                ):  # L9
                    self.stops.remove(stop)
                    triggered.append(stop)
            self.prints = []
            if not triggered:
                return self.log
            order = triggered.pop(0)
            self.log.append(("Triggered", order.id))
            self.arrive(order)

    def enter(self, terms):
        order = SimpleNamespace(**terms, shown=0)
        if order.stop is None:
            self.arrive(order)
        else:
            self.stops.append(order)

    def find(self, id):
        return next(each for each in self.orders + self.stops if each.id == id)

    def cancel(self, order, reason):
        order.lots = order.odd = 0
        self.log.append(("Cancelled", order.id, reason))
        self.tidy()

    def tidy(self):
        self.orders = [each for each in self.orders if each.lots or each.odd]
        self.stops = [each for each in self.stops if each.lots or each.odd]

    def amend(self, order, lots, odd, price, display):
        """L7."""
        shows = lots if display is None else min(lots, display)
        reserve_alone = display is not None and order.display is not None and display <= order.display
        loses = (
            price != order.price or (lots and not order.lots) or (shows > order.shown and not reserve_alone)
        )
        order.lots, order.odd, order.price, order.display = lots, odd, price, display
        if order in self.stops:
            return
        if loses:
            self.orders.remove(order)
            self.arrive(order)
        else:
            order.shown = min(order.shown, shows)
            self.trade_in_place(order)

    def trade_in_place(self, order):
        if self.continuous and self.match(order):
            self.cancel(order, "self_trade")
        order.shown = min(order.shown, order.lots)
        self.tidy()

    def nbbo(self):
        shown = [each for each in self.orders if each.shown and each.lots and each.price]
        bids = [each.price for each in shown if each.buying] + [self.away_bid] * bool(self.away_bid)
        asks = [each.price for each in shown if not each.buying] + [self.away_ask] * bool(self.away_ask)
        return max(bids, default=None), min(asks, default=None)

    def odd_price(self, order, bid, ask):
        if bid and ask and bid < ask and allows(order, price := ask if order.buying else bid):
            return price
        return None

    def fill_odd(self, order, price):
        sides = (order.id, None) if order.buying else (None, order.id)
        self.log.append(("Traded", *sides, order.odd, price, "odd_lot"))
        order.odd = 0

    def fill_booked_odd_lots(self):
        nbbo = self.nbbo()  # Odd lots are no part of it, so filling one does not move it.
        for order in sorted(
            (each for each in self.orders if each.odd), key=lambda o: (not o.buying, keenness(o), o.time)
        ):
            if self.continuous and (price := self.odd_price(order, *nbbo)):
                self.fill_odd(order, price)
        self.tidy()

    def arrive(self, order):
        if self.continuous:
            odd_price = self.odd_price(order, *self.nbbo())
            if order.time_in_force == "fok" and not (self.would_fill(order) and (odd_price or not order.odd)):
                return self.cancel(order, "killed")
            prevented = self.match(order)
            if order.odd and odd_price:
                self.fill_odd(order, odd_price)
            if not (order.lots or order.odd):
                return None
            if prevented:
                return self.cancel(order, "self_trade")
            if order.price is None or order.time_in_force == "ioc":
                return self.cancel(order, "unfilled")
            away, best = (self.away_ask, self.nbbo()[1]) if order.buying else (self.away_bid, self.nbbo()[0])
            barrier = away if order.display == 0 else best
            if order.lots and barrier and allows(order, barrier):  # L4
                return self.cancel(order, "away_quote")
        order.shown = order.lots if order.display is None else min(order.lots, order.display)
        order.time = order.shown_time = self.now()
        self.orders.append(order)
        return self.log.append(("Booked", order.id))

    def would_fill(self, order):
        """L6: try it on a copy."""
        trial = NaiveBook()
        vars(trial).update(
            vars(self), log=[], prints=[], orders=[SimpleNamespace(**vars(o)) for o in self.orders]
        )
        trial.match(SimpleNamespace(**vars(order)))
        return sum(entry[3] for entry in trial.log if entry[0] == "Traded") == order.lots

    def slices(self, incoming):
        """L3."""
        found = []
        for order in self.orders:
            if order.buying == incoming.buying or not order.lots or not allows(incoming, order.price):
                continue
            if order.price < (self.away_bid or 0) or order.price > (self.away_ask or 10**9):  # L4
                continue
            own = incoming.broker is not None and order.broker == incoming.broker
            if order.shown:
                tier = (1 if order.long_life else 2) if own else (3 if order.long_life else 5)
                found.append((keenness(order), tier, order.shown_time, order, order.shown))
            if order.lots > order.shown:
                tier = (7 if order.minimum else 8) if order.display == 0 else (4 if order.long_life else 6)
                found.append(
                    (
                        keenness(order),
                        6 if self.treasury else tier,
                        order.time,
                        order,
                        order.lots - order.shown,
                    )
                )
        return [
            (order, volume, tier in (1, 2, 3, 5))
            for _, tier, _, order, volume in sorted(found, key=lambda s: s[:3])
        ]

    def match(self, order):
        """Returns whether self-trade prevention ends the order."""
        hit, prevented = [], False
        for resting, volume, displayed in self.slices(order):
            quantity = min(order.lots, volume, resting.lots)
            if not quantity or any(quantity < min(each.minimum, each.lots) for each in (order, resting)):
                continue
            if order.self_trade_key and order.self_trade_key == resting.self_trade_key:
                if prevented := resting.long_life or self.prevent(order, resting):  # L15
                    break
                continue
            self.trade(order, resting, quantity, resting.price, "lit")
            resting.shown -= quantity * displayed
            hit.append(resting)
        self.refresh(hit)
        return prevented

    def prevent(self, newer, older):
        """L8."""
        if newer.self_trade_mode == "cancel_newest":
            return True
        size = older.lots
        if newer.self_trade_mode == "cancel_oldest" or size <= newer.lots:
            self.cancel(older, "self_trade")
        if newer.self_trade_mode == "cancel_oldest":
            return False
        if size == newer.lots:
            return True
        larger, by = (older, newer.lots) if size > newer.lots else (newer, size)
        larger.lots -= by
        larger.shown = min(larger.shown, larger.lots)
        self.log.append(("Reduced", larger.id, by))
        return larger is older

    def trade(self, one, other, quantity, price, source):
        buy, sell = (one, other) if one.buying else (other, one)
        buy.lots, sell.lots = buy.lots - quantity, sell.lots - quantity
        self.prints.append(price)
        self.log.append(("Traded", buy.id, sell.id, quantity, price, source))

    def refresh(self, hit):
        """L5."""
        for order in hit:
            if order.lots and order.display and not order.shown:
                order.shown, order.shown_time = min(order.display, order.lots), self.now()
        self.tidy()

    def auction(self, previous_close, prices):
        """L10: try every tick. Returns the price, and one pair for each hundred shares."""
        orders = sorted((o for o in self.orders if not o.minimum), key=lambda o: (keenness(o), o.time))

        def queue(buying, price):
            return [
                o for o in orders if o.buying == buying and allows(o, price) for _ in range(o.lots // 100)
            ]

        def rank(price):
            buys, sells = len(queue(True, price)), len(queue(False, price))
            return -min(buys, sells), abs(buys - sells), abs(price - previous_close), price

        price = min(prices, key=rank)
        return price, list(zip(queue(True, price), queue(False, price), strict=False))

    def open(self, previous_close, prices):
        while True:
            price, pairs = self.auction(previous_close, prices)
            own = [
                pair
                for pair in pairs
                if pair[0].self_trade_key and pair[0].self_trade_key == pair[1].self_trade_key
            ]
            if not own:
                break
            older, newer = sorted(own[0], key=lambda each: each.time)
            if self.prevent(newer, older):
                self.cancel(newer, "self_trade")
        for number, (buy, sell) in enumerate(pairs):
            if (buy, sell) not in pairs[:number]:
                quantity = 100 * pairs.count((buy, sell))
                self.trade(buy, sell, quantity, price, "opening")
                buy.shown, sell.shown = max(0, buy.shown - quantity), max(0, sell.shown - quantity)
        self.refresh([order for pair in pairs for order in pair])
        by_time = sorted(self.orders, key=lambda each: each.time)
        away = {True: self.away_ask, False: self.away_bid}
        locking = [o for o in by_time if o.lots and o.price and away[o.buying] and allows(o, away[o.buying])]
        for order in locking:
            order.shown = 0
        self.fill_booked_odd_lots()  # L20
        for order in by_time:
            if order in locking or (order.price is None and (order.lots or order.odd)):
                self.cancel(order, "away_quote" if order.price else "unfilled")
        for order in by_time:
            if order.minimum and order.lots:
                self.trade_in_place(order)


def allows(order, price):
    return order.price is None or (price <= order.price if order.buying else price >= order.price)


def keenness(order):
    return -(10**9) if order.price is None else -order.price if order.buying else order.price
