"""The words that tests are written in, whether the venue runs in this process or in its own."""

from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest

MM = 1_000_000


class Refusal(Exception):
    def __init__(self, status, body):
        super().__init__(f"{status} {body}")
        self.status, self.body = status, body


@contextmanager
def refused(code, *, saying="", status=None, **parts):
    with pytest.raises(Refusal) as caught:
        yield
    body = caught.value.body
    assert {name: body.get(name) for name in ("code", *parts)} == {"code": code, **parts}
    assert saying in body["detail"]
    assert caught.value.status == status if status else 400 <= caught.value.status < 500


def at(text):
    return datetime.fromisoformat(text)


def some(row, *names):
    return tuple(row[name] for name in names)


def cross_example(venue):
    """The example under C9, up to its imbalance-only order."""
    venue.alder.closing("buy", MM, "100.00")
    venue.birch.closing("buy", MM, "99.99")
    venue.cedar.closing("sell", 5 * MM, "99.98")
    for bid, offer in [("99.99", "100.00"), ("99.98", "100.01"), ("99.95", "100.02")]:
        venue.north.bid(MM, bid, "USTX")
        venue.north.offer(MM, offer, "USTX")


class Person:
    """A user of the API."""

    def __init__(self, name, send):
        self.name, self.send = name, send

    def call(self, method, route, body=None):
        response = self.send(method, f"/api/v1/{route}", body)
        if response.status_code >= 400:
            raise Refusal(response.status_code, response.json())
        return response.json()

    def get(self, route):
        return self.call("GET", route)

    def post(self, route, **fields):
        return self.call("POST", route, fields)

    def patch(self, route, **fields):
        return self.call("PATCH", route, fields)

    def delete(self, route):
        return self.call("DELETE", route)

    def rows(self, route):
        return self.get(f"{route}{'&' if '?' in route else '?'}limit=1000")["results"]

    def every(self, route):
        rows, following = [], f"{route}?limit=1000"
        while following:
            page = self.get(following.rpartition("/api/v1/")[2])
            rows, following = rows + page["results"], page["next"]
        return rows

    def events(self, prefix=""):
        return [event["type"] for event in self.rows("events/") if event["type"].startswith(prefix)]

    def buy(self, symbol, quantity, **terms):
        return self.post("indications/", symbol=symbol, side="buy", quantity=quantity, **terms)

    def sell(self, symbol, quantity, **terms):
        return self.post("indications/", symbol=symbol, side="sell", quantity=quantity, **terms)

    def had(self, side, symbol, quantity, **terms):
        """Leave an indication in the history, without letting it match."""
        self.cancel(getattr(self, side)(symbol, quantity, **{"in_pool": False, **terms}))

    def change(self, indication, **terms):
        return self.patch(f"indications/{indication['id']}/", **terms)

    def cancel(self, indication):
        return self.delete(f"indications/{indication['id']}/")

    def reread(self, indication):
        return self.get(f"indications/{indication['id']}/")

    def sync(self, *rows):
        return self.call("PUT", "indications/", list(rows))["results"]

    @property
    def match(self):
        (match,) = self.rows("matches/") or [None]
        return match

    def negotiate(self, verb, **terms):
        return self.post(f"matches/{self.match['id']}/{verb}/", **terms)

    def propose(self, quantity, price):
        return self.negotiate("propose", quantity=quantity, price=price)

    def accept(self, quantity, **terms):
        return self.negotiate("accept", quantity=quantity, **terms)

    def invite(self, indication, **parameters):
        return self.post("targeted-invitations/", indication=indication["id"], **parameters)

    @property
    def ti(self):
        return self.rows("targeted-invitations/")[-1]

    @property
    def invitation(self):
        """Their latest today."""
        return [None, *self.rows("invitations/")][-1]

    def respond(self, response, **terms):
        return self.post(f"invitations/{self.invitation['id']}/respond/", response=response, **terms)

    def bid(self, quantity, price, symbol="MAPL", **terms):
        return self.post("orders/", symbol=symbol, side="buy", quantity=quantity, price=price, **terms)

    def offer(self, quantity, price, symbol="MAPL", **terms):
        return self.post("orders/", symbol=symbol, side="sell", quantity=quantity, price=price, **terms)

    def closing(self, side, quantity, price, **terms):
        return self.post(
            "orders/",
            **{"book": "cross", "symbol": "USTX", **terms},
            side=side,
            quantity=quantity,
            price=price,
        )

    def mid(self, side, quantity, symbol="MAPL", **terms):
        return self.post("orders/", book="mid", symbol=symbol, side=side, quantity=quantity, **terms)

    def firm_up(self, order, **terms):
        return self.post(f"orders/{order['id']}/firm-up/", **terms)

    def send_ioi(self, quantity=20_000, symbol="MAPL", **terms):
        terms = {"side": "sell", "recipients": ["alder"], **terms}
        return self.post("iois/", symbol=symbol, quantity=quantity, **terms)

    def firm_up_ioi(self, ioi, **terms):
        return self.post(f"iois/{ioi['id']}/firm-up/", **terms)

    def ioi(self, ioi):
        return self.get(f"iois/{ioi['id']}/")

    def set_controls(self, member, **limits):
        return self.patch(f"risk-controls/{member}/", **limits)

    def amend(self, order, **changes):
        return self.patch(f"orders/{order['id']}/", **changes)

    def pull(self, order):
        return self.delete(f"orders/{order['id']}/")

    def order(self, order):
        return self.get(f"orders/{order['id']}/")

    def batch(self, *commands):
        return self.post("orders/batch/", commands=list(commands))["results"]


class Cast:
    """Has each user as an attribute. A subclass says how a request is sent."""

    def __getattr__(self, name):
        if name == "keys" or (user := name.replace("_", "-")) not in self.keys:
            raise AttributeError(name)
        return self.person(user, self.keys[user])

    def person(self, name, key):
        return Person(name, lambda method, path, body: self.send(key, method, path, body))

    @property
    def now(self):
        return at(self.feed.get("hours/")["now"])

    def advance(self, **period):
        self.feed.post("sandbox/clock/", advance=timedelta(**period).total_seconds())

    def go_to(self, time):
        self.feed.post("sandbox/clock/", to=time)

    def depth(self, symbol="MAPL"):
        book = self.feed.get(f"books/{symbol}/")
        return tuple(
            [(level["quantity"], level["price"]) for level in book[side]] for side in ("bids", "asks")
        )

    def prints(self, symbol="MAPL"):
        return [(each["quantity"], each["price"]) for each in self.feed.rows(f"tape/?symbol={symbol}")]

    def quote(self, symbol, bid, ask):
        self.feed.post("quotes/", symbol=symbol, bid=bid, ask=ask)
