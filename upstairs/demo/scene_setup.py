"""Sets up each scene, as the counterparties and as the visitor's own OMS."""

from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import cycle
from typing import Any

from upstairs.demo import data, misbehaviour
from upstairs.demo.client import ApiRefusal, Client
from upstairs.demo.data import CONDITIONAL_STOCK, LIT_STOCK, interest
from upstairs.demo.days import LEAVES_BEFORE_CLOSE, Days
from upstairs.demo.dealers import MovingMarket
from venue.money import Side

JUST_BEFORE = timedelta(seconds=10)
WIDE_TICKS = 100

Ticket = dict[str, Any]


def _in_the_lit_stock(visitor: str) -> dict[str, Any]:
    return next(row for row in data.BLOTTERS[visitor] if row["symbol"] == LIT_STOCK)


class SceneSetup:
    """Each public method sets the scene of its name. Some return what to put in the visitor's ticket."""

    def __init__(self, clients: dict[str, Client], market: MovingMarket, days: Days) -> None:
        self.clients, self.market, self.days = clients, market, days
        self.senders = cycle(data.COUNTERPARTIES)
        self.bond_tis = Counter[str]()

    def bond_ti(self, visitor: str) -> None:
        """In a bond that the visitor has had before, and is not busy with now."""
        client = self.clients[visitor]
        invitations = client.rows("invitations/")
        busy = {
            each["symbol"] for each in invitations if each["status"] == "open" or each["response"] == "mute"
        }
        busy |= {each["symbol"] for each in client.rows("indications/", status="open")}
        had, played = data.PAST_INTEREST[visitor], self.bond_tis[visitor]
        in_turn = [had[(played + step) % len(had)] for step in range(len(had))]
        symbol, side = next((each for each in in_turn if each[0] not in busy), in_turn[0])
        self.bond_tis[visitor] += 1
        for name in data.COUNTERPARTIES:  # Clear away the last scene in this bond.
            for earlier in self.clients[name].rows("indications/", symbol=symbol):
                self.clients[name].call("DELETE", f"indications/{earlier['id']}/")
        sender = self.clients[next(self.senders)]
        indication = sender.post("indications/", **interest(symbol, Side(side).opposite, 10_000_000))
        sender.post("targeted-invitations/", indication=indication["id"], look_back=200)

    def send_bond_ti(self, visitor: str) -> None:
        self._replenish(visitor, data.BLOTTERS[visitor][0])

    def equity_ti(self, visitor: str) -> None:
        """In the stock that the visitor has been invited to least, and has not dismissed today (E5)."""
        client = self.clients[visitor]
        invitations = client.rows("invitations/")

        def wear(name: str) -> tuple[bool, int]:
            had = [each for each in invitations if each["symbol"] == data.RESTING[name][0]["symbol"]]
            return any(each["status"] == "dismissed" for each in had), len(had)

        name = min(("dogwood", "elm"), key=wear)
        sender, block = self.clients[name], data.RESTING[name][0]
        symbol, side = block["symbol"], Side(block["side"])
        if not client.rows("indications/", symbol=symbol):  # E4: they qualify by having had it today.
            passing = client.post("indications/", **interest(symbol, side.opposite, 60_000, in_pool=False))
            client.call("DELETE", f"indications/{passing['id']}/")
        for earlier in sender.rows("targeted-invitations/", symbol=symbol, status="active"):
            sender.call("DELETE", f"targeted-invitations/{earlier['id']}/")
        limit = self.market.price(symbol, WIDE_TICKS if side == Side.BUY else -WIDE_TICKS)
        sender.post(
            "targeted-invitations/", indication=self._replenish(name, block), limit=limit, look_back=0
        )

    def send_equity_ti(self, visitor: str) -> None:
        self._replenish(visitor, _in_the_lit_stock(visitor))
        self._replenish("cedar", data.RESTING["cedar"][0])

    def ioi(self, visitor: str) -> None:
        self._replenish(visitor, {**_in_the_lit_stock(visitor), "ioi": True})
        firm = self.clients[visitor].call("GET", "member/")["name"]
        for name, terms in data.IOIS.items():
            dealer = self.clients[name]
            for earlier in dealer.rows("iois/", symbol=terms["symbol"], status="live"):
                if earlier["recipients"] == [firm]:
                    dealer.call("DELETE", f"iois/{earlier['id']}/")
            try:
                dealer.post("iois/", **terms, recipients=[firm])
            except ApiRefusal:
                if name != data.FADING_DEALER:  # S4 suspends that one once it has faded three times.
                    raise

    def send_ioi(self, visitor: str) -> Ticket:
        self._replenish("elm", data.RESTING["elm"][0])
        return {**interest("PRRY", "sell", 20_000), "recipients": list(data.COUNTERPARTIES)}

    def conditional(self, visitor: str) -> Ticket:
        seller, wanted = self.clients["dogwood"], interest(CONDITIONAL_STOCK, "buy", 40_000)
        seller.post("orders/cancel-all/", symbol=CONDITIONAL_STOCK)
        seller.post("orders/", **wanted | {"side": "sell"}, book="mid", meets_conditionals=True)
        limit = self.market.quoted[CONDITIONAL_STOCK] + Decimal("0.50")
        return {**wanted, "type": "conditional", "price": str(limit)}

    def busy_minute(self, visitor: str) -> None:
        """In the visitor's stocks that have no limit, and in those whose IOI box is ticked."""
        firm = self.clients[visitor].call("GET", "member/")["name"]
        rows = [
            row for row in data.BLOTTERS[visitor] if row["symbol"] in data.QUOTED and "in_pool" not in row
        ]
        for row in [row for row in rows if row.get("ioi")][:4]:
            offer = interest(row["symbol"], Side(row["side"]).opposite, row["quantity"] // 2_000 * 1_000)
            self._replenish(visitor, row)
            self.clients[data.DEALER].post("iois/", **offer, liquidity="client_natural", recipients=[firm])
        for row in [row for row in rows if "limit" not in row and "ioi" not in row][:3]:
            self._replenish(visitor, row)
            contra = interest(row["symbol"], Side(row["side"]).opposite, row["quantity"] // 3_000 * 2_000)
            self._replenish("cedar", contra)
        for scene in (self.bond_ti, self.equity_ti):
            with suppress(ApiRefusal):  # That one is under way already.
                scene(visitor)

    def long_life(self, visitor: str) -> Ticket:
        return interest(LIT_STOCK, "buy", 1_000, price=self.market.await_a_bidder(LIT_STOCK), long_life=True)

    def odd_lot(self, visitor: str) -> Ticket:
        return interest(LIT_STOCK, "buy", 40, price=self.market.price(LIT_STOCK, 25))

    def cross(self, visitor: str) -> None:
        """To just before the next thing that happens to it: the firm-up, or else the close."""
        feed = self.clients["feed"]
        while not (coming := self._crosses_to_come()):
            self.days.next_morning()
            self.days.lay_out_today()
        cross = coming[0]
        self.market.enter_closing_orders(cross["symbol"])
        moment = datetime.fromisoformat(cross["closes_at" if cross["status"] == "firm" else "firm_up_at"])
        with suppress(ApiRefusal):  # It is that near already.
            feed.post("demo/clock/", to=(moment - JUST_BEFORE).isoformat())
        self.market.quote_away()

    def _crosses_to_come(self) -> list[dict[str, Any]]:
        """On a short day stocks can close first, and the demo would then leave before the cross."""
        feed = self.clients["feed"]
        closes = (datetime.fromisoformat(each["closes_at"]) for each in feed.call("GET", "hours/")["markets"])
        leaves_at = min(closes) - LEAVES_BEFORE_CLOSE
        return [
            each
            for each in feed.rows("crosses/", symbol=data.CROSSED_TREASURY)
            if each["status"] != "done" and datetime.fromisoformat(each["closes_at"]) < leaves_at
        ]

    def compliance(self, visitor: str) -> None:
        misbehaviour.play(self.clients, self.market)

    def _replenish(self, name: str, row: dict[str, Any]) -> str:
        """The trader's OMS has the morning's whole quantity to do again. Returns the indication's id."""
        client, terms = self.clients[name], dict(row)
        symbol, side = terms.pop("symbol"), terms.pop("side")
        for live in client.rows("indications/", symbol=symbol):
            if live["side"] == side:
                terms["quantity"] += live["executed_quantity"]
                return client.call("PATCH", f"indications/{live['id']}/", terms)["id"]
        return client.post("indications/", **row)["id"]
