from venue.demo.scenes import BONDS, COUNTERPARTIES, EQUITIES, TREASURIES
from venue.members.rules import Role
from venue.sandbox.casting import VENUE_STAFF, Cast, dealer, institution, listed

WEEKS_OF_HISTORY = 3
INSTITUTIONS = ("alder", "birch", *COUNTERPARTIES)

CAST = Cast(
    members={
        "north": dealer("011", legal_name="North Securities"),
        **{name: dealer(number) for name, number in (("south", "022"), ("maker", "033"), ("west", "044"))},
        **{name: institution(legal_name=f"{name.capitalize()} Asset Management") for name in INSTITUTIONS},
    },
    other_users={"alder-risk": (Role.SUPERVISOR, "alder"), **VENUE_STAFF},
    sponsorships=[("north", client) for client in INSTITUTIONS],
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
