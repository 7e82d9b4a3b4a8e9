"""A seeded day of members who mean what they send: each works real orders, and answers what it is asked."""

import random
from contextlib import suppress
from decimal import Decimal

from tests.scenes import MM, Refusal

INSTITUTIONS = ("alder", "birch", "cedar", "dogwood", "elm")
STOCKS = {"MAPL": Decimal(50), "LOON": Decimal(10)}
CENT = Decimal("0.01")


class HonestDay:
    """The dice decide only what the members want, so two venues with one seed are sent the same wishes."""

    def __init__(self, market, seed):
        self.market, self.dice, self.wanted = market, random.Random(seed), 0
        self.lists = {name: {} for name in INSTITUTIONS}
        self.sides = {
            (name, symbol): ("buy", "sell")[(number + self.dice.randrange(2)) % 2 if number > 1 else number]
            for symbol in (*STOCKS, "ACME31")
            for number, name in enumerate(INSTITUTIONS)
        }

    def play(self, rounds):
        """Returns the share of all that was wanted that traded."""
        for _ in range(rounds):
            self.quote()
            for name in INSTITUTIONS:
                self.work_orders(name)
            self.trade_in_the_pool()
            self.send_an_ioi()
            self.negotiate()
            self.market.advance(seconds=30)
        traded = (fill for name in INSTITUTIONS for fill in getattr(self.market, name).every("trades/"))
        return sum(self.blocks(fill["symbol"], fill["quantity"]) for fill in traded) / self.wanted

    def blocks(self, symbol, quantity):
        return quantity / self.block(symbol)

    def block(self, symbol):
        return 10_000 if symbol in STOCKS else MM // 4

    def quote(self):
        """A dealer makes a market inside the away quote, and moves it with the feed."""
        self.market.maker.post("orders/cancel-all/")
        for symbol, close in STOCKS.items():
            mid = close + CENT * self.dice.randint(-2, 2)
            self.market.quote(symbol, str(mid - 3 * CENT), str(mid + 3 * CENT))
            self.market.maker.bid(500, str(mid - 2 * CENT), symbol)
            self.market.maker.offer(500, str(mid + 2 * CENT), symbol)

    def work_orders(self, name):
        """The OMS sends its whole list: new orders come, and slices go out to brokers and come back."""
        rows = self.lists[name]
        for symbol in (*STOCKS, "ACME31"):
            side, block = self.sides[name, symbol], self.block(symbol)
            if self.dice.random() < (0.1 if symbol in rows else 0.4):
                more = self.dice.randint(2, 20) * block
                row = rows.setdefault(symbol, {"symbol": symbol, "side": side, "quantity": 0, "ioi": True})
                row["quantity"] += more
                row["tolerance"] = self.dice.choice([None, None, 2 * block])
                self.wanted += self.blocks(symbol, more)
            if symbol in rows:
                rows[symbol]["placed_away"] = self.dice.choice([0, 0, block])
                lean = self.dice.randint(0, 30) * CENT * (1 if side == "buy" else -1)
                rows[symbol]["limit"] = str(STOCKS.get(symbol, 100) + lean)
        getattr(self.market, name).sync(*rows.values())

    def trade_in_the_pool(self):
        name, symbol = self.dice.choice(INSTITUTIONS), self.dice.choice(list(STOCKS))
        quantity, conditional = self.dice.randint(1, 5) * self.block(symbol), self.dice.random() < 0.4
        self.wanted += self.blocks(symbol, quantity)
        terms = {"conditional": conditional, "meets_conditionals": True}
        getattr(self.market, name).mid(self.sides[name, symbol], quantity, symbol, **terms)
        self.firm_up()

    def firm_up(self):
        for user in (getattr(self.market, name) for name in INSTITUTIONS):
            for order in user.rows("orders/?status=open"):
                if order["firm_up_by"] and not order["firm_quantity"]:
                    user.firm_up(order)

    def send_an_ioi(self):
        north, side = self.market.north, self.dice.choice(["buy", "sell"])
        if self.dice.random() < 0.3:
            ioi = north.send_ioi(10_000, side=side, recipients=list(INSTITUTIONS))
            users = (getattr(self.market, name) for name in INSTITUTIONS)
            if taker := next((user for user in users if user.rows("iois/?status=live")), None):
                taker.firm_up_ioi(ioi)
                north.firm_up_ioi(ioi)
            else:
                north.delete(f"iois/{ioi['id']}/")

    def negotiate(self):
        """Whoever is matched proposes all that it has, and accepts what it is offered."""
        for user in (getattr(self.market, name) for name in INSTITUTIONS * 2):
            for match in user.rows("matches/"):
                if not (match["proposal"] and match["proposal"]["mine"]):
                    quantity = user.get(f"indications/{match['indication']}/")["available_quantity"]
                    price = (
                        {} if match["proposal"] else {"price": "mid" if match["symbol"] in STOCKS else "100"}
                    )
                    with suppress(Refusal):
                        verb = "accept" if match["proposal"] else "propose"
                        user.post(f"matches/{match['id']}/{verb}/", quantity=quantity, **price)
        self.firm_up()
