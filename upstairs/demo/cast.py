from upstairs.demo.data import BONDS, COUNTERPARTIES, EQUITIES, TREASURIES
from upstairs.demo.seeding import VENUE_STAFF, Cast, dealer, institution, listed
from venue.members.rules import Role

WEEKS_OF_HISTORY = 3
INSTITUTIONS = ("alder", "birch", *COUNTERPARTIES)

CAST = Cast(
    members={
        "north": dealer("011", legal_name="North Securities", sends_iois=True),
        "south": dealer("022", legal_name="South Capital", sends_iois=True),
        **{name: dealer(number) for name, number in (("maker", "033"), ("west", "044"))},
        **{name: institution(legal_name=f"{name.capitalize()} Asset Management") for name in INSTITUTIONS},
    },
    other_users={
        "alder-risk": (Role.SUPERVISOR, "alder"),
        "north-risk": (Role.SUPERVISOR, "north"),
        **VENUE_STAFF,
    },
    sponsorships=[(dealer, client) for dealer in ("north", "south") for client in INSTITUTIONS],
    limits={"order_notional": 250_000_000, "daily_notional": 500_000_000_000},
    market_maker="maker",
    instruments={
        **{symbol: listed("treasury", each.name, str(each.price)) for symbol, each in TREASURIES.items()},
        **{
            symbol: listed("bond", f"{bond.issuer} {bond.terms}", str(bond.price), issuer=bond.issuer)
            for symbol, bond in BONDS.items()
        },
        **{
            symbol: listed("equity", each.name, str(each.price), adv=each.adv, long_life_eligible=True)
            for symbol, each in EQUITIES.items()
        },
    },
)
