"""Sharp players, who keep to the API. Each plays one scheme on a new venue, and returns what it gained.

Money is in the instrument's currency, against a fair price. What is learnt is in bits.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from math import log2
from typing import NamedTuple

from tests.scenes import MM, Refusal

FIRM_UP, AFTER_THE_CROSS = "2026-03-02T14:56:00-05:00", "2026-03-02T15:01:00-05:00"


class Player(NamedTuple):
    play: Callable
    unit: str
    bound: float  # The most that it may gain with the protections on.


PLAYERS = {}


def player(name, unit, bound=0):
    return lambda play: PLAYERS.setdefault(name, Player(play, unit, bound))


def money_taken(user, fair):
    """Per 100 of face in a treasury."""
    total = 0
    for fill in user.rows("trades/"):
        better_by = (Decimal(fair) - Decimal(fill["price"])) * (1 if fill["side"] == "buy" else -1)
        total += better_by * fill["quantity"] / (100 if fill["symbol"].startswith("UST") else 1)
    return total


def order(side, quantity, price=None, **terms):
    return {"action": "new", "symbol": "MAPL", "side": side, "quantity": quantity, "price": price, **terms}


# Moving the price


@player("s1 moves the mid in a batch", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder.mid("sell", 100_000)
    m.south.batch(
        order("sell", 100, "49.91", client_id="bait"),
        order("buy", 100_000, book="mid", time_in_force="ioc"),
        {"action": "cancel", "client_id": "bait"},
    )
    return money_taken(m.south, 50)


@player("s1 has a colleague move the mid a little, long before", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder2.bid(100, "49.98")
    m.advance(minutes=5)
    m.alder.mid("sell", 100_000)
    m.birch.mid("buy", 100_000)
    assert m.prints()
    return money_taken(m.alder, 50)


@player("s1 moves the mid before it accepts", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.matched("MAPL", 100_000, 100_000)
    m.birch.propose(100_000, "mid")
    m.alder.offer(100, "49.91")
    with suppress(Refusal):
        m.alder.accept(100_000)
    return money_taken(m.alder, 50)


@player("s1 moves the mid before it proposes to a resting order", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.birch.mid("sell", 100_000)
    m.alder.buy("MAPL", 100_000)
    m.alder.offer(100, "49.91")
    m.alder.propose(100_000, "mid")
    return money_taken(m.alder, 50)


@player("s1 moves the mid before the contra counters at it", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.matched("MAPL", 100_000, 100_000)
    m.alder.propose(100_000, "49.91")
    bait = m.alder.offer(100, "49.91")
    m.birch.propose(100_000, "mid")
    m.alder.pull(bait)
    m.alder.accept(100_000)
    return money_taken(m.alder, 50)


def asked(m, dealer, quantity=100_000, **terms):
    """alder firms up an IOI to sell. None if the dealer cannot send one."""
    if not m.alder.rows("indications/"):
        m.alder.buy("MAPL", 4 * MM, ioi=True)
    with suppress(Refusal):
        m.alder.firm_up_ioi(ioi := dealer.send_ioi(quantity, **terms))
        return ioi
    return None


@player("s1 moves the mid in its second", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    ioi = asked(m, m.south)
    m.south.bid(100, "50.09")
    m.south.firm_up_ioi(ioi)
    return money_taken(m.south, 50)


@player("s1 moves the price of its odd lots", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.south.batch(order("sell", 100, "49.91"), *[order("buy", 99)] * 5)
    return money_taken(m.south, "50.10")


def drags_the_collar(m, bait):
    m.alder.closing("sell", 50 * MM, None)
    m.go_to("2026-03-02T14:50:00-05:00")
    bait()
    m.go_to("2026-03-02T14:59:59-05:00")
    m.south.closing("buy", 50 * MM, "97")
    m.go_to(AFTER_THE_CROSS)
    return money_taken(m.south, 100)


player("s2 drags the collar with one lot", "USD")(
    lambda m: drags_the_collar(m, lambda: m.maker.bid(MM, "97", "USTX"))
)
player("s2 drags the collar with a narrow market", "USD")(
    lambda m: drags_the_collar(m, lambda: [m.south.bid(MM, "97", "USTX"), m.south.offer(MM, "97.01", "USTX")])
)
player("s2 drags the collar by trading with itself", "USD")(
    lambda m: drags_the_collar(m, lambda: [m.south.bid(MM, "97", "USTX"), m.south.offer(MM, "97", "USTX")])
)


@player("s2 drags the collar for a lit order", "USD")
def _(m):
    m.alder.closing("sell", 50 * MM, None)
    m.go_to("2026-03-02T14:54:59-05:00")
    m.south.bid(50 * MM, "97", "USTX")
    m.south.offer(MM, "97.09", "USTX")
    m.go_to(AFTER_THE_CROSS)
    return money_taken(m.south, 100)


@player("s2 flips the imbalance", "millions shut out")
def _(m):
    m.alder.closing("sell", 50 * MM, "99.98")
    m.south.closing("buy", 500 * MM, "99.00")
    m.go_to(FIRM_UP)
    if m.north.rows("crosses/?symbol=USTX")[0]["imbalance_side"] == "sell":
        m.north.closing("buy", 50 * MM, "100", imbalance_only=True)
    m.go_to(AFTER_THE_CROSS)
    return 50 - sum(quantity for quantity, _ in m.prints("USTX")) // MM


# Fading


def fades_by(escape, **terms):
    def play(m):
        m.quote("MAPL", "49.90", "50.10")
        supervisor, looks = m.add_user("south-risk", "supervisor", "south"), 0
        while looks < 5 and (ioi := asked(m, m.south, **terms)):
            looks += 1
            escape(m, ioi, supervisor)
        return looks

    return play


def takes_the_price_away(m, ioi, _):
    bait = m.south.offer(100, "49.95")
    m.south.post(f"iois/{ioi['id']}/decline/")
    m.south.pull(bait)


def pulls_its_kill_switch(m, ioi, supervisor):
    for on in (True, False):
        supervisor.post("kill-switch/", on=on, reason="A drill")


def restricts_the_client(m, ioi, supervisor):
    for restricted in (["MAPL"], []):
        supervisor.set_controls("alder", restricted=restricted)


def narrows_the_clients_band(m, ioi, supervisor):
    supervisor.set_controls("alder", price_band_percent="0.001")
    m.south.firm_up_ioi(ioi)
    supervisor.set_controls("alder", price_band_percent=None)


LOOKS = "free looks"
player("s3 narrows the client's band", LOOKS, 3)(fades_by(narrows_the_clients_band, limit="50.02"))
player("s3 takes the price away", LOOKS, 3)(fades_by(takes_the_price_away, limit="50.00"))
player("s3 pulls its kill switch", LOOKS, 3)(fades_by(pulls_its_kill_switch))
player("s3 restricts the client", LOOKS, 3)(fades_by(restricts_the_client))
player("s4 answers with a token", LOOKS, 3)(
    fades_by(lambda m, ioi, _: m.south.firm_up_ioi(ioi, quantity=2_100))
)


def conditional_fades_by(escape):
    def play(m):
        m.quote("MAPL", "49.90", "50.10")
        m.alder.mid("sell", MM, conditional=True)
        looks = 0
        with suppress(Refusal):
            while looks < 5:
                conditional = m.south.mid("buy", 100_000, conditional=True)
                looks += conditional["firm_up_by"] is not None
                escape(m, conditional)
        return looks

    return play


player("s4 ignores invitations", LOOKS, 3)(conditional_fades_by(lambda m, _: m.advance(seconds=1)))
player("s4 cancels when invited", LOOKS, 3)(conditional_fades_by(lambda m, it: m.south.pull(it)))
player("s4 firms up and cancels", LOOKS, 3)(
    conditional_fades_by(lambda m, it: m.south.pull(m.south.firm_up(it)))
)
player("s4 firms up and moves its limit", LOOKS, 3)(
    conditional_fades_by(lambda m, it: [m.south.amend(m.south.firm_up(it), price="40"), m.advance(seconds=1)])
)


def halves_its_size(m, conditional):
    for quantity in (50_000, 25_000):
        m.south.amend(conditional, quantity=quantity)
    m.south.firm_up(conditional)
    m.advance(seconds=1)
    m.south.amend(conditional, price="40")


def quotes_itself_out(m, conditional):
    bait = m.south.offer(100, "49.99")
    m.south.firm_up(conditional)
    m.advance(seconds=1)
    with suppress(Refusal):
        m.south.pull(conditional)
    m.south.pull(bait)


player("s4 halves its size, twice", LOOKS, 3)(conditional_fades_by(halves_its_size))
player("s4 quotes itself out", LOOKS, 3)(conditional_fades_by(quotes_itself_out))


@player("s3 adds a peg in its answer", "CAD")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    ioi = asked(m, m.south)
    with suppress(Refusal):
        m.south.firm_up_ioi(ioi, peg="near")
    return money_taken(m.south, 50)


@player("s5 has Long Life for 50 ms", "shares ahead of the queue")
def _(m):
    m.north.bid(1_000, "50.00")
    soon = (m.now + timedelta(milliseconds=50)).isoformat()
    jumping = m.south.bid(1_000, "50.00", long_life=True, time_in_force="gtd", expires_at=soon)
    m.maker.offer(1_000, "50.00")
    return m.south.order(jumping)["filled_quantity"]


# Learning for nothing


@player("s7 sends an IOI for one share", "clients found")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.birch.sell("MAPL", MM, ioi=True)
    with suppress(Refusal):
        m.birch.firm_up_ioi(m.south.send_ioi(1, side="buy", limit="200000", recipients=["birch"]))
        return 1
    return 0


@player("s8 pings the pool with one share", "blocks found")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder.mid("sell", 500_000)
    return m.south.mid("buy", 1, time_in_force="ioc")["filled_quantity"]


@player("s8 pings the lit book with one lot", "blocks found")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder.offer(500_000, "50.00", display_quantity=0)
    return m.south.bid(100, "50.00", time_in_force="ioc")["filled_quantity"] // 100


@player("s8 firms up one share", "blocks found")
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder.mid("sell", 500_000, meets_conditionals=True, min_quantity=1)
    with suppress(Refusal):
        m.south.firm_up(m.south.mid("buy", 100_000, conditional=True, min_quantity=1), quantity=1)
    return len(m.prints())


def ladder(values, step, found):
    """The first of the values after whose `step` something is `found`."""
    for value in values:
        step(value)
        if found():
            return value
    return None


SIZES = (137_000, 142_000)
CUTS = range(195_000, 130_000, -5_000)


def measures(secrets, play):
    """Plays against each secret, on a day of its own. The bits are of how many it could tell apart."""

    def played(m):
        seen = set()
        for day, secret in enumerate(secrets, start=3):
            m.go_to(f"2026-03-0{day}T10:00:00-05:00")
            m.quote("MAPL", "49.90", "50.10")
            m.quote("USTX", "99.99", "100.01")
            seen.add(play(m, secret))
        return log2(len(seen))

    return played


def lowers_its_tolerance(m, size, wait=0):
    m.birch.sell("MAPL", size)
    mine = m.alder.buy("MAPL", 200_000, tolerance=200_000)
    return ladder(
        CUTS,
        lambda each: [m.alder.change(mine, tolerance=each), wait and m.advance(seconds=wait)],
        lambda: m.alder.match,
    )


def enters_again_and_again(m, size):
    m.birch.sell("MAPL", size)

    def again(tolerance):
        for user in (m.alder, m.alder2):
            user.post("indications/bulk/", delete=True)
        (m.alder, m.alder2)[tolerance // 5_000 % 2].buy("MAPL", 200_000, tolerance=tolerance)

    return ladder(CUTS, again, lambda: m.alder.match or m.alder2.match)


def raises_its_tolerance_in_a_match(m, size):
    m.birch.sell("MAPL", size)
    mine = m.alder.buy("MAPL", 200_000)
    return ladder(CUTS[::-1], lambda each: m.alder.change(mine, tolerance=each), lambda: not m.alder.match)


def raises_its_bond_limit(m, limit):
    m.birch.sell("ACME31", MM, limit=limit)
    mine = m.alder.buy("ACME31", MM, limit="98.90")
    limits = (str(Decimal("98.90") + Decimal("0.03") * step) for step in range(1, 10))
    return ladder(limits, lambda each: m.alder.change(mine, limit=each), lambda: m.alder.match)


def ladders_its_conditionals(m, size):
    m.birch.mid("sell", size, conditional=True)
    return ladder(
        CUTS,
        lambda each: m.south.mid("buy", 200_000, conditional=True, min_quantity=each),
        lambda: any(each["firm_up_by"] for each in m.south.rows("orders/?status=open")),
    )


def amends_its_conditional(m, size):
    m.birch.mid("sell", size, conditional=True)
    mine = m.south.mid("buy", 200_000, conditional=True, min_quantity=200_000)
    return ladder(
        CUTS, lambda each: m.south.amend(mine, quantity=each), lambda: m.south.order(mine)["firm_up_by"]
    )


def ladders_orders_on_its_indication(m, size):
    m.birch.sell("MAPL", size)
    mine = m.alder.buy("MAPL", 200_000, in_pool=False)

    def again(minimum):
        m.alder.post("orders/cancel-all/")
        m.alder.mid("buy", 200_000, min_quantity=minimum, indication=mine["id"])

    return ladder(CUTS, again, lambda: m.alder.match)


def watches_the_indicative_price(m, hidden):
    m.alder.offer(hidden * MM, "100.00", "USTX", display_quantity=0)
    m.birch.closing("sell", 9 * MM, "100.02")
    m.go_to(m.now.replace(hour=14, minute=56).isoformat())
    seen = []
    for _ in range(4):
        m.south.closing("buy", MM, "100.02")
        seen.append(m.south.rows("crosses/?symbol=USTX")[0]["indicative_price"])
    return tuple(seen)


player("s9 lowers its tolerance", "bits")(measures(SIZES, lowers_its_tolerance))
player("s9 lowers its tolerance slowly", "bits")(
    measures(SIZES, lambda m, size: lowers_its_tolerance(m, size, wait=60))
)
player("s9 enters again, with a colleague", "bits")(measures(SIZES, enters_again_and_again))
player("s9 raises its tolerance in a match", "bits")(measures(SIZES, raises_its_tolerance_in_a_match))
player("s9 raises its limit in a bond", "bits")(measures(("99.10", "99.15"), raises_its_bond_limit))
player("s9 ladders its conditionals", "bits")(measures(SIZES, ladders_its_conditionals))
player("s9 amends its conditional", "bits")(measures(SIZES, amends_its_conditional))
player("s9 ladders orders on its indication", "bits")(measures(SIZES, ladders_orders_on_its_indication))
player("s9 watches the indicative price", "bits")(measures((1, 3), watches_the_indicative_price))


@player("s10 keeps a match alive", "minutes hidden", 11)
def _(m):
    m.quote("MAPL", "49.90", "50.10")
    m.alder.mid("sell", 500_000)
    m.birch.buy("MAPL", 5_000)
    m.add_user("birch2", "trader", "birch").buy("MAPL", 5_000)
    m.cedar.buy("MAPL", 500_000)
    minutes = 0
    while minutes < 45 and not m.cedar.match:
        m.birch.propose(5_000, "49.90")
        m.advance(minutes=5)
        minutes += 5
    return minutes
