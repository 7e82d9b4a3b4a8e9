"""The sandbox's cast. Outside clients certify against it, so it only ever grows."""

from decimal import Decimal

from upstairs.demo.seeding import VENUE_STAFF, Cast, dealer, institution, listed
from venue.members.rules import Role

SPONSORED = ("alder", "birch", "cedar", "dogwood", "elm")

CAST = Cast(
    members={
        "north": dealer("011", sends_iois=True),
        "south": dealer("022", sends_iois=True),
        "maker": dealer("033"),
        **{name: institution() for name in SPONSORED},
        "fir": institution(opted_in=False),
    },
    other_users={"alder2": (Role.TRADER, "alder"), "north-risk": (Role.SUPERVISOR, "north"), **VENUE_STAFF},
    sponsorships=[*(("north", client) for client in SPONSORED), ("south", "alder"), ("south", "birch")],
    limits={"order_notional": 10**15, "daily_notional": 10**15},
    market_maker="maker",
    instruments={
        "MAPL": listed("equity", "Maple Holdings", "50", adv=2_000_000, long_life_eligible=True),
        "LOON": listed("equity", "Loon Lake Minerals", "10", adv=60_000),
        "PENY": listed("equity", "Penny Exploration", "0.30", adv=500_000),
        "HIGH": listed("equity", "Highland Assurance", "29246", adv=5_000_000),
        "FLOW": listed(
            "equity",
            "Order flow replay",
            "200",
            adv=5_000_000,
            currency="USD",
            own_tick=Decimal("0.01"),
            own_lot=1,
        ),
        "UST2Y": listed("treasury", "US Treasury 2-year", "100", own_tick=Decimal(1) / 256),
        "UST10Y": listed("treasury", "US Treasury 10-year", "100", own_tick=Decimal(1) / 64),
        "USTX": listed("treasury", "US Treasury, decimal tick", "100", own_tick=Decimal("0.01")),
        "ACME31": listed("bond", "Acme 2031", "100", issuer="ACME"),
        "ACME35": listed("bond", "Acme 2035", "100", issuer="ACME"),
        "BOLT29": listed("bond", "Bolt 2029", "100", issuer="BOLT"),
    },
)
