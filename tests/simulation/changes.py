"""The steps that change a fact. Most put it back after a few trading steps, so that trading goes on."""

from datetime import datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from django.forms import model_to_dict

from tests.scenes import MM
from tests.simulation.day import CENT, SIDES, Day
from tests.simulation.facts import BOND, STOCK, TREASURY, Facts, Limits, Quote
from trading.models import Indication
from venue.core import clock
from venue.models import ExchangeRate, Instrument, Member, Sponsorship, User

TORONTO = ZoneInfo("America/Toronto")
USUAL_LIMITS = {
    ("alder", "alder"): Limits(3_500_000, 40 * MM, 10),
    ("birch", "birch"): Limits(9 * MM, 25 * MM),
    ("cedar", "cedar"): Limits(),
    ("south", "south"): Limits(),
    ("maker", "maker"): Limits(),
    ("north", "cedar"): Limits(20 * MM, None, 5),
}
CHANGES = (
    *("halt", "kill", "disable", "tighten", "tighten", "tighten", "restrict", "unsponsor"),
    *("withdraw_consent", "revalue", "change_terms", "delist", "bust"),
)


class ChangingDays(Day):
    """Each step notes in `self.facts` what it has changed."""

    weights = Day.weights | {
        "change_a_fact": 6,
        "sweep": 4,
        "draw_on_indication": 2,
        "desk_order": 2,
        "late_quote": 1,
        "bond_order": 3,
    }

    def __init__(self, market, seed):
        self.facts, self.pending = Facts(), []  # `pending` are steps that must come next.
        self.feed_close = None  # The feed's official close or last sale today, and which.
        super().__init__(market, seed)
        for member in ("alder", "birch", "cedar", "south", "maker"):
            market.add_user(f"{member}-risk", "supervisor", member)
        for whose, limits in USUAL_LIMITS.items():
            self.set_limits(*whose, limits)
        market.log_in(*self.institutions)

    # Prices

    def set_quote(self, bid, ask):
        super().set_quote(bid, ask)
        self.facts.quote = Quote(*self.away, clock.now())

    def late_quote(self):
        """It is older than the one that the venue holds, and far from it."""
        if (held := self.facts.quote) and held.counts:
            far = {"bid": str(self.close + 5), "ask": str(self.close + 6)}
            at = (held.at - timedelta(seconds=1)).isoformat()
            self.send("feed", "POST", "quotes/", {"symbol": self.stock, "at": at, **far})

    def move_overnight(self):
        self.levels[STOCK] = max(round(self.close * self.dice.randint(93, 107) / 100, 2), Decimal(10))
        self.levels[TREASURY] += self.dice.randint(-20, 20) * CENT
        self.feed_close = None

    def send_a_close(self):
        if field := self.dice.choice(["last", "close", None]):
            price = self.price(self.stock)
            if self.send("feed", "POST", "quotes/", {"symbol": self.stock, field: price}):
                self.feed_close = Decimal(price), "official_close" if field == "close" else "last_sale"

    # Orders that put the gate to the test

    def sweep(self):
        """A market order, with only a far price to meet."""
        side, far = self.dice.choice([("buy", 2), ("sell", Decimal("0.5"))])
        terms = {"symbol": self.stock, "quantity": self.dice.choice([500, 1_000, 40_000])}
        price = str(round(self.close * far / 2, 2) * 2)
        other = {"side": "sell" if side == "buy" else "buy", "price": price, "time_in_force": "gtd"}
        until = (clock.now() + timedelta(minutes=self.dice.choice([10, 11]))).replace(second=0, microsecond=0)
        self.create(self.dice.choice(self.dealers), "orders/", expires_at=until.isoformat(), **other, **terms)
        self.create(self.dice.choice(["alder", "alder2", "cedar"]), "orders/", side=side, **terms)

    def meet_in_the_cross(self):
        for side, ticks in (("buy", 5), ("sell", -5)):
            terms = {
                "symbol": self.treasury,
                "side": side,
                "price": str(self.levels[TREASURY] + ticks * CENT),
            }
            self.create(self.anybody(), "orders/", book="cross", quantity=MM, **terms)

    def draw_on_indication(self):
        if row := self.one_of(Indication.objects.live().filter(instrument__kind=STOCK)):
            terms = {"symbol": self.stock, "side": row.side, "quantity": 2 * self.block(self.stock)}
            self.create(row.trader, "orders/", book="mid", indication=row.uid, **terms)

    def bond_order(self):
        terms = {"symbol": self.bond, "side": self.dice.choice(SIDES), "price": self.price(self.bond)}
        least = self.maybe(500_000, chance=0.3)
        self.create(
            self.anybody(), "orders/", quantity=self.dice.choice([200_000, MM]), min_quantity=least, **terms
        )

    def desk_order(self):
        terms = {"symbol": self.stock, "side": self.dice.choice(SIDES), "quantity": self.block(self.stock)}
        self.create("desk", "orders/", book="mid", customer="birch", **terms)

    # Facts

    def change_a_fact(self):
        getattr(self, self.dice.choice(CHANGES))()

    def for_a_while(self, change, undo):
        trading = ("lit_order", "mid_order", "negotiate", "firm_up", "change_order", "sweep", "quote")
        self.pending = [change, *(getattr(self, name) for name in self.dice.sample(trading, 4)), undo]

    def toggle(self, noted_in, key, switch):
        def change():
            switch(True)
            noted_in.add(key)

        def undo():
            switch(False)
            noted_in.discard(key)

        self.for_a_while(change, undo)

    def edit(self, row, **changes):
        form = model_to_dict(row, exclude=["password"]) | changes
        page = f"{row._meta.app_label}/{row._meta.model_name}/{row.pk}/change/"
        self.market.console(page, **{name: each for name, each in form.items() if each not in (None, False)})

    def act_on(self, kind, verb):
        self.market.console(f"venue/instrument/{self.listed[kind].pk}/{verb}/", reason="Simulated")

    def any_kind(self):
        return self.dice.choice([STOCK, STOCK, BOND, TREASURY])

    def outdate_quote(self):
        self.facts.quote = self.facts.quote and self.facts.quote._replace(counts=False)

    def set_limits(self, setter, member, limits):
        terms = limits._asdict() | {"restricted": [self.symbols[kind] for kind in limits.restricted]}
        getattr(self.market, f"{setter}_risk").set_controls(member, **terms)
        self.facts.limits[setter, member] = limits

    def tighten(self):
        whose, usual = self.dice.choice(list(USUAL_LIMITS.items()))
        tighter = self.dice.choice(
            [
                {"order_notional": self.dice.choice([2_000, 30_000, 800_000])},
                {"daily_notional": self.dice.choice([0, 500_000, 3 * MM])},
                {"price_band_percent": 1},
                {"restricted": (self.any_kind(),)},
            ]
        )
        self.for_a_while(
            lambda: self.set_limits(*whose, usual._replace(**tighter)), lambda: self.set_limits(*whose, usual)
        )

    def kill(self):
        member = self.dice.choice(["birch", "cedar", "south", "north"])
        self.toggle(
            self.facts.stopped, member, lambda on: self.market.act_on(member, "stop" if on else "release")
        )

    def disable(self):
        user = self.dice.choice(["alder2", "dogwood", "south", "desk"])
        self.toggle(
            self.facts.disabled, user, lambda on: self.edit(User.objects.get(username=user), is_active=not on)
        )

    def unsponsor(self):
        def switch(ending):
            pair = {
                "dealer": Member.objects.get(name="north").pk,
                "client": Member.objects.get(name="cedar").pk,
            }
            if ending:
                self.market.console(
                    f"venue/sponsorship/{Sponsorship.objects.get(**pair).pk}/delete/", post="yes"
                )
            else:
                self.market.console("venue/sponsorship/add/", **pair, carries_orders=True)

        self.toggle(self.facts.unsponsored, "cedar", switch)

    def withdraw_consent(self):
        self.toggle(
            self.facts.no_consent,
            "birch",
            lambda on: self.market.birch_risk.patch("member/", one_way_consent=not on),
        )

    def revalue(self):
        def set_rate(rate):
            self.edit(ExchangeRate.objects.get(currency="USD"), in_cad=rate)
            self.facts.usd = Decimal(rate)

        self.for_a_while(lambda: set_rate("5"), lambda: set_rate("1.35"))

    def halt(self):
        kind = self.any_kind()

        def switch(on):
            self.act_on(kind, "halt" if on else "resume")
            if kind == STOCK and not on:
                self.outdate_quote()

        self.toggle(self.facts.halted, kind, switch)

    def restrict(self):
        kind = self.any_kind()
        self.toggle(self.facts.restricted, kind, lambda on: self.act_on(kind, "restrict" if on else "lift"))

    def delist(self):
        kind = self.any_kind()

        def switch(on):
            self.act_on(kind, "delist" if on else "relist")
            if kind == STOCK and on:
                self.outdate_quote()
                self.feed_close = None  # G16: a delisting voids the feed's prices.

        self.toggle(self.facts.delisted, kind, switch)

    def change_terms(self):
        name, usual, other = self.dice.choice([("lot", 100, 500), ("tick", Decimal("0.01"), Decimal("0.02"))])

        def set_to(value):
            self.edit(Instrument.objects.get(pk=self.listed[STOCK].pk), **{f"own_{name}": value})
            setattr(self.facts, name, value)

        self.for_a_while(lambda: set_to(other), lambda: set_to(usual))

    def corporate_action(self):
        """In the evening, for the next day. The price level follows it."""
        level, ex_date = self.levels[STOCK], clock.now().astimezone(TORONTO).date() + timedelta(days=1)
        shares = (2, 1) if level > 40 else (1, 2)
        kind, terms, new_level = self.dice.choice(
            [
                ("split", {"new_shares": shares[0], "old_shares": shares[1]}, level * shares[1] / shares[0]),
                ("cash_dividend", {"amount": "1.50"}, level - Decimal("1.50")),
                ("ticker_change", {"new_symbol": f"M{ex_date:%y%m%d}"}, level),
            ]
        )
        given = {"symbol": self.symbols[STOCK], "kind": kind, "ex_date": str(ex_date), **terms}
        if self.create("compliance", "corporate-actions/", **given):
            began = datetime.combine(ex_date, time(), TORONTO)
            self.market.go_to(began.isoformat())
            self.levels[STOCK] = round(new_level, 2)
            self.symbols[STOCK] = terms.get("new_symbol", self.symbols[STOCK])
            if kind != "ticker_change":
                self.facts.ex_date_began = began
                self.outdate_quote()
            self.tally[kind] += 1
