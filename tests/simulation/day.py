"""A seeded trading day: every mechanism at once, through the API and the real database.

It looks in the tables only to pick something to act on. Any request may be refused, as a real one may.
"""

import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal
from unittest.mock import patch

from invitations.models import Invitation, Ioi, TargetedInvitation
from tests.scenes import MM, Refusal
from tests.simulation.facts import BOND, STOCK, TREASURY
from trading.models import Indication, Match, Order, Trade
from venue.core import clock
from venue.core.runner import catch_up
from venue.models import Instrument, JournalEntry

SIDES = ("buy", "sell")
CENT = Decimal("0.01")
WEIGHTS = {
    **{"quote": 8, "wait": 7, "indicate": 12, "oms_update": 5, "negotiate": 14, "invite": 6, "respond": 5},
    **{"lit_order": 10, "mid_order": 8, "closing_order": 4, "change_order": 6, "ioi": 5, "firm_up": 9},
}


class Day:
    institutions, dealers = ("alder", "alder2", "birch", "cedar", "dogwood"), ("north", "south")
    weights = WEIGHTS

    def __init__(self, market, seed, stock="MAPL", bond="ACME31", treasury="USTX", close=Decimal(50)):
        self.symbols = {STOCK: stock, BOND: bond, TREASURY: treasury}
        self.levels = {STOCK: close, BOND: Decimal(100), TREASURY: Decimal(100)}  # Prices stay near these.
        self.market, self.dice, self.sent = market, random.Random(seed), 0
        self.listed = {kind: Instrument.objects.get(symbol=symbol) for kind, symbol in self.symbols.items()}
        self.ours = {"instrument__in": list(self.listed.values())}
        self.away, self.tally = None, Counter()
        self.set_quote(-3, 3)

    stock = property(lambda self: self.symbols[STOCK])
    bond = property(lambda self: self.symbols[BOND])
    treasury = property(lambda self: self.symbols[TREASURY])
    close = property(lambda self: self.levels[STOCK])

    def step(self, without=()):
        """Returns the name of what it did."""
        names = [name for name in self.weights if name not in without]
        (name,) = self.dice.choices(names, [self.weights[each] for each in names])
        with patch("secrets.randbelow", random.Random(self.dice.random()).randrange):  # L14's delay.
            getattr(self, name)()
        return name

    def send(self, user, method, route, body=None, *, retriable=False):
        """Now and then twice, as a client does that has lost the answer (G11)."""
        self.sent += 1
        body = {**body, "client_id": f"day-{self.sent}"} if retriable else body
        person, again = getattr(self.market, str(user)), self.dice.random() < 0.1
        try:
            answer = person.call(method, route, body)
        except Refusal as refusal:
            assert refusal.status < 500, refusal
            self.tally[refusal.body["code"]] += 1
            return None
        if retriable and again:
            assert person.call(method, route, body) == answer
            assert JournalEntry.objects.filter(actor=str(user)).latest("pk").changes == []
            self.tally["retried"] += 1
        return answer

    def create(self, user, route, **terms):
        if terms.get("side") == "sell" and self.sent % 3 == 0:
            terms["short"] = True
        return self.send(user, "POST", route, terms, retriable=True)

    def one_of(self, rows):
        rows = list(rows.filter(**self.ours).order_by("pk"))
        return rows[int(self.dice.random() * len(rows))] if rows else None

    def maybe(self, *values, chance=0.3):
        return self.dice.choice(values) if self.dice.random() < chance else None

    def price(self, symbol, ticks=4):
        (level,) = (self.levels[kind] for kind, each in self.symbols.items() if each == symbol)
        return str(level + CENT * self.dice.randint(-ticks, ticks))

    def limit(self, symbol, side):
        """One that the mid is often within, and sometimes not."""
        lean = 2 * CENT if side == "buy" else -2 * CENT
        return self.maybe(str(Decimal(self.price(symbol)) + lean), chance=0.5)

    def block(self, symbol):
        return self.dice.randint(1, 6) * (15_000 if symbol == self.stock else 200_000)

    # The world

    def quote(self):
        centre = self.dice.randint(-3, 3)
        self.set_quote(centre - self.dice.randint(1, 3), centre + self.dice.choice([-1, 1, 1, 2, 2, 2, 3, 3]))

    def set_quote(self, bid, ask):
        self.away = self.close + bid * CENT, self.close + ask * CENT
        self.market.quote(self.stock, *map(str, self.away))

    def wait(self, seconds=None):
        """Its deadlines are delivered on time, late, twice, or not until somebody acts."""
        seconds = seconds or self.dice.choice([0.01, 0.5, 1, 1.1, 20, 31, 130, 310])
        how = self.dice.choice(["on time", "late", "twice", "never"])
        self.tally[how] += 1
        if how == "on time":
            self.market.advance(seconds=seconds)
            return
        self.market.pass_unattended(seconds=seconds)
        for _ in range({"late": 1, "twice": 2, "never": 0}[how]):
            catch_up(*(each.pk for each in self.listed.values()))

    def wait_until(self, time):
        self.wait(max((time - clock.now()) / timedelta(seconds=1), 0.01))

    def bust(self):
        if trade := self.one_of(Trade.objects.all()):
            self.create("compliance", f"tape/{trade.uid}/bust/", reason="Simulated")

    # Indications and invitations

    def indicate(self):
        trader, side = self.dice.choice(self.institutions), self.dice.choice(SIDES)
        symbol = self.dice.choice([self.stock, self.bond])
        terms = {
            "symbol": symbol,
            "side": side,
            "quantity": 3 * self.block(symbol),
            "limit": self.limit(symbol, side),
        }
        terms |= {"ioi": symbol == self.stock, "in_pool": self.dice.random() < 0.8}
        if self.dice.random() < 0.4:
            self.send(trader, "PUT", "indications/", [terms])
        else:
            self.create(trader, "indications/", **terms)

    def oms_update(self):
        if row := self.one_of(Indication.objects.live()):
            symbol = row.instrument.symbol
            changes = [
                {"quantity": row.executed_quantity + self.block(symbol)},
                {"placed_away": self.block(symbol)},
                {"placed_away": 0, "in_pool": True},
                {"limit": self.limit(symbol, row.side)},
                None,
            ]
            change = self.dice.choice(changes)
            self.send(row.trader, "PATCH" if change else "DELETE", f"indications/{row.uid}/", change)

    def negotiate(self):
        live = Match.objects.live()
        if not (match := self.one_of(live.exclude(proposal=None)) or self.one_of(live)):
            return
        symbol, route = match.instrument.symbol, f"matches/{match.uid}/"
        answering = [
            each for each in match.indications if not match.proposal or each.side != match.proposal.side
        ]
        mine = self.dice.choice(answering or match.indications)
        quantity = max(1, min(self.block(symbol), mine.available_quantity))
        verb = (
            self.dice.choice(["accept"] * 5 + ["propose", "decline", "end"]) if match.proposal else "propose"
        )
        terms = {"quantity": quantity} if verb in ("accept", "propose") else {}
        if verb == "propose":
            terms["price"] = (symbol == self.stock and self.maybe("mid", chance=0.8)) or self.price(symbol, 1)
        self.create(mine.trader, f"{route}{verb}/", **terms)

    def invite(self):
        if (
            ti := self.one_of(TargetedInvitation.objects.filter(status="active"))
        ) and self.dice.random() < 0.2:
            self.send(ti.indication.trader, "DELETE", f"targeted-invitations/{ti.uid}/")
        elif row := self.one_of(Indication.objects.live()):
            far = self.close + (5 * CENT if row.side == "buy" else -5 * CENT)
            terms = {"limit": str(far)} if row.instrument.symbol == self.stock else {}
            self.create(row.trader, "targeted-invitations/", indication=row.uid, **terms)

    def respond(self):
        if row := self.one_of(Invitation.objects.exclude(options=[])):
            response = self.dice.choice(row.options)
            sized = (
                {"quantity": self.block(self.bond)} if response == "accept" or "create" in response else {}
            )
            self.create(row.recipient, f"invitations/{row.uid}/respond/", response=response, **sized)

    def ioi(self):
        side, dealer = self.dice.choice(SIDES), self.dice.choice(self.dealers)
        terms = {
            "symbol": self.stock,
            "side": side,
            "quantity": 15_000,
            "limit": self.limit(self.stock, side),
        }
        clients = ["alder", "birch"] + (["cedar", "dogwood"] if dealer == "north" else [])
        self.create(dealer, "iois/", peg=self.maybe("near", "mid", "far"), recipients=clients, **terms)

    def firm_up(self):
        asked = Order.objects.open().filter(firm_up_by__isnull=False, firm_quantity=0)
        if ioi := self.one_of(Ioi.objects.filter(status="firming")):
            self.create(ioi.sender, f"iois/{ioi.uid}/{self.maybe('decline', chance=0.2) or 'firm-up'}/")
        elif order := self.one_of(asked):
            self.create(order.entered_by or order.trader, f"orders/{order.uid}/firm-up/")
        elif ioi := self.one_of(
            Ioi.objects.filter(status="live", sightings__until=None, sightings__isnull=False)
        ):
            trader = ioi.sightings.filter(until=None).earliest("pk").trader
            self.create(trader, f"iois/{ioi.uid}/{self.maybe('decline', chance=0.1) or 'firm-up'}/")

    # Orders

    def anybody(self):
        return self.dice.choice([*self.institutions, *self.dealers, *self.dealers])

    def lit_order(self):
        symbol = self.maybe(self.treasury, chance=0.2) or self.stock
        lot = 100 if symbol == self.stock else MM
        terms = {"symbol": symbol, "side": self.dice.choice(SIDES), "price": self.price(symbol)}
        terms["quantity"] = lot * self.dice.randint(1, 9) + (symbol == self.stock and (self.maybe(37) or 0))
        options = [
            *[{}] * 3,
            {"long_life": True},
            {"display_quantity": lot},
            {"display_quantity": 0, "min_quantity": self.maybe(lot)},
            {"time_in_force": self.dice.choice(["ioc", "fok", "gtc"])},
            {"time_in_force": "gtd", "expires_at": (clock.now() + timedelta(seconds=45)).isoformat()},
            {"stop_price": self.price(symbol)},
            {"price": None},
            {"self_trade_key": "k", "self_trade_mode": self.dice.choice(["decrement", "cancel_oldest"])},
        ]
        terms |= self.dice.choice(options)
        if self.dice.random() < 0.8:
            self.create(self.anybody(), "orders/", **terms)
        else:
            self.send(self.anybody(), "POST", "orders/batch/", {"commands": 2 * [{"action": "new", **terms}]})

    def mid_order(self):
        trader, side = self.anybody(), self.dice.choice(SIDES)
        terms = {"book": "mid", "symbol": self.stock, "side": side, "quantity": self.block(self.stock)}
        options = [{"conditional": True}, {"time_in_force": "ioc"}]
        if trader not in self.dealers:
            options += [{"invite": True}, {"meets_conditionals": True}, {"min_quantity": 15_000}]
        self.create(
            trader, "orders/", price=self.limit(self.stock, side), **terms, **self.dice.choice(options)
        )

    def closing_order(self):
        terms = {"book": "cross", "symbol": self.treasury, "side": self.dice.choice(SIDES)}
        terms |= {"quantity": MM * self.dice.randint(1, 4), "price": self.price(self.treasury, 9)}
        self.create(self.anybody(), "orders/", imbalance_only=self.dice.random() < 0.15, **terms)

    def change_order(self):
        if order := self.one_of(Order.objects.open()):
            symbol = order.instrument.symbol
            change = self.dice.choice([None, {"price": self.price(symbol)}, {"quantity": 2 * order.quantity}])
            self.send(order.trader, "PATCH" if change else "DELETE", f"orders/{order.uid}/", change)
