from venue.demo.scenes import BONDS, COUNTERPARTIES, EQUITIES
from venue.members.rules import Role
from venue.sandbox.casting import VENUE_STAFF, Cast, dealer, institution, listed

WEEKS_OF_HISTORY = 3
INSTITUTIONS = ("alder", "birch", *COUNTERPARTIES)

CAST = Cast(
    members={
        "north": dealer("011", legal_name="North Securities"),
        **{name: institution(legal_name=f"{name.capitalize()} Asset Management") for name in INSTITUTIONS},
    },
    other_users={"alder-risk": (Role.SUPERVISOR, "alder"), **VENUE_STAFF},
    sponsorships=[("north", client) for client in INSTITUTIONS],
    instruments={
        **{
            symbol: listed("bond", f"{bond.issuer} {bond.terms}", str(bond.price), issuer=bond.issuer)
            for symbol, bond in BONDS.items()
        },
        **{
            symbol: listed("equity", each.name, str(each.price), adv=each.adv)
            for symbol, each in EQUITIES.items()
        },
    },
)
