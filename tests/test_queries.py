"""The number of statements behind each hot command and page, so that a rise is a choice and not a slip."""

from django.db import connection

from tests.market import statements
from tests.scenes import MM
from venue.database import prepared

MOST = {
    "an order that rests": 18,
    "an order that trades": 21,
    "a cancel": 16,
    "a batch of 50": 16,
    "a quote": 11,
    "an indication": 21,
    "an IOI": 24,
    "a firm-up": 40,
    "the dealer's answer": 44,
    "the events": 2,
    "the depth": 7,
    "the blotter": 33,
    "its rail": 16,
    "one of its rows": 12,
    "the order book's page": 34,
}


def test_each_hot_command_and_page_costs_no_more_statements_than_it_did(quoted):
    browser, counts = quoted.browser("alder"), {}
    new_order = {"action": "new", "symbol": "MAPL", "side": "buy", "quantity": 100, "price": "49.00"}
    made = {}
    actions = {
        "an order that rests": lambda: made.update(order=quoted.north.bid(200, "50.00")),
        "an order that trades": lambda: quoted.south.offer(100, "50.00"),
        "a cancel": lambda: quoted.north.pull(made["order"]),
        "a batch of 50": lambda: quoted.north.batch(*50 * [new_order]),
        "a quote": lambda: quoted.quote("MAPL", "49.98", "50.02"),
        "an indication": lambda: made.update(indication=quoted.alder.buy("MAPL", 100_000, ioi=True)),
        "an IOI": lambda: made.update(ioi=quoted.north.send_ioi()),
        "a firm-up": lambda: quoted.alder.firm_up_ioi(made["ioi"]),
        "the dealer's answer": lambda: quoted.north.firm_up_ioi(made["ioi"]),
        "the events": lambda: quoted.alder.rows("events/"),
        "the depth": quoted.depth,
        "the blotter": lambda: browser.get("/"),
        "its rail": lambda: browser.get("/blotter/panels/rail/"),
        "one of its rows": lambda: browser.get("/blotter/panels/indications/?symbols=MAPL"),
        "the order book's page": lambda: browser.get("/book/?symbol=MAPL"),
    }
    quoted.alder.sync(*({"symbol": symbol, "side": "buy", "quantity": MM} for symbol in ("ACME31", "BOLT29")))
    for _ in ("the day's first, which fills the caches", "the usual"):
        for name, action in actions.items():
            with statements() as sent:
                action()
            counts[name] = len(sent)
        quoted.alder.cancel(made["indication"])
    assert {name: count for name, count in counts.items() if count > MOST[name]} == {}


def test_a_durable_order_takes_five_round_trips_between_its_begin_and_its_commit(quoted, monkeypatch):
    trips, run = [], prepared._run
    for _ in ("the first", "the first at its price"):
        quoted.north.bid(100, "49.00")
    monkeypatch.setattr(
        prepared, "_run", lambda together: (trips.append(connection.in_atomic_block), run(together))
    )
    with statements() as sent:
        quoted.north.bid(100, "49.00", client_id="a")
    assert all("$1" in each for each in sent) and sum(trips) == 5
