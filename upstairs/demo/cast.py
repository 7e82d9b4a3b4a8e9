from decimal import Decimal
from itertools import product
from typing import Any

from upstairs.demo.data import (
    BENCHMARKS,
    BONDS,
    COUNTERPARTIES,
    EQUITIES,
    NOTE10_TERMS,
    QUOTED,
    TREASURIES,
    Bond,
)
from upstairs.demo.seeding import VENUE_STAFF, Cast, dealer, institution, listed
from venue.members.rules import Role

WEEKS_OF_HISTORY = 3
INSTITUTIONS = ("alder", "birch", *COUNTERPARTIES)


def _with_terms(kind: str, bond: Bond, **fields: Any) -> dict[str, Any]:
    terms = {
        "coupon": Decimal(bond.terms.partition("%")[0]),
        "maturity": bond.maturity,
        "issuer": bond.issuer,
    }
    return listed(kind, f"{bond.issuer} {bond.terms}", str(bond.price), **terms, **fields)


CAST = Cast(
    members={
        "north": dealer("011", legal_name="North Securities", sends_iois=True),
        "south": dealer("022", legal_name="South Capital", sends_iois=True),
        "maker": dealer("033"),
        "west": dealer("044", legal_name="West Partners", sends_iois=True),
        **{name: institution(legal_name=f"{name.capitalize()} Asset Management") for name in INSTITUTIONS},
    },
    other_users={
        "alder-risk": (Role.SUPERVISOR, "alder"),
        "north-risk": (Role.SUPERVISOR, "north"),
        **VENUE_STAFF,
    },
    sponsorships=[*product(("north", "south"), INSTITUTIONS), ("west", "elm")],
    limits={"order_notional": 250_000_000, "daily_notional": 500_000_000_000},
    market_maker="maker",
    lists_what_is_missing=True,
    instruments={
        **{
            symbol: listed("treasury", each.name, str(each.price), **NOTE10_TERMS)
            for symbol, each in TREASURIES.items()
        },
        **{symbol: _with_terms("treasury", each) for symbol, each in BENCHMARKS.items()},
        **{
            symbol: _with_terms("bond", each, investment_grade=True, issuer_ticker=symbol[:4])
            for symbol, each in BONDS.items()
        },
        **{
            symbol: listed("equity", each.name, str(each.price), adv=each.adv, long_life_eligible=True)
            for symbol, each in (EQUITIES | QUOTED).items()
        },
    },
)
