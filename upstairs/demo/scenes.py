"""The scenes that a visitor can start, and what the demo's panel says of each.

It tells what the rules let the other side see. It never reads what any party holds.
"""

from typing import NamedTuple

from upstairs.demo.data import BLOTTERS, CONDITIONAL_STOCK, CROSSED_TREASURY, DEALER, LIT_STOCK


class Scene(NamedTuple):
    title: str
    page: str
    story: str
    they_see: str
    they_never_see: str
    visitors: tuple[str, ...] = tuple(BLOTTERS)


MEMBERS = (*BLOTTERS, CONDITIONAL_STOCK, CROSSED_TREASURY, DEALER)

SCENES = {
    "bond_ti": Scene(
        "Bond TI",
        "/",
        "You had this bond weeks ago, so somebody with the other side invites you. Accept with a size.",
        "that somebody asked for time, or accepted",
        "your name, your size or a dismissal",
    ),
    "send_bond_ti": Scene(
        "Send a bond TI",
        "/",
        "Press Invite on a bond. One trader at a time is asked, and one will want ten minutes.",
        "the bond, the direction and five minutes",
        "your name or your size",
    ),
    "equity_ti": Scene(
        "Equity TI",
        "/",
        "A firm block waits at the mid, and you are invited. A dismissal lasts until the next day.",
        "that somebody asked for more time",
        "your name, or how many were invited",
    ),
    "send_equity_ti": Scene(
        "Send an equity TI",
        "/",
        "Press Invite on BRCK. A likely seller will ask for time, and then trade at the mid.",
        "the stock, the side and, on request, your minimum",
        "your name, your size or your limit",
    ),
    "ioi": Scene(
        "Directed IOI",
        "/",
        "Two dealers offer you BRCK. Firm up with each: north answers in its second, and south fades.",
        "your firm and quantity, once you firm up",
        "that you saw it, filtered it or declined it",
    ),
    "send_ioi": Scene(
        "Directed IOI",
        "/iois/",
        "Send the IOI in the ticket. If a client firms up, your firm's system answers within the second.",
        "your firm and your terms, if they have the other side",
        "who else you sent it to",
        (DEALER,),
    ),
    "conditional": Scene(
        "Conditional",
        f"/mid/?symbol={CONDITIONAL_STOCK}",
        "Send the conditional in the ticket. A seller is waiting, so you will have 30 s to firm up.",
        "nothing, until you trade",
        "that you were invited, or let it pass",
    ),
    "busy_minute": Scene(
        "A busy minute",
        "/",
        "Matches, IOIs and invitations, all at once. Click a line to work it, or press p.",
        "only what each one's rule tells them",
        "that you have other alerts",
        ("alder", "birch"),
    ),
    "long_life": Scene(
        "Long Life",
        f"/book/?symbol={LIT_STOCK}",
        "Others were at the best bid first. Send the order in the ticket: a seller comes, and you go ahead.",
        "more size at the best bid",
        "the Long Life marker",
        MEMBERS,
    ),
    "odd_lot": Scene(
        "Odd lot",
        f"/book/?symbol={LIT_STOCK}",
        "Send the 40 shares in the ticket. The market maker fills them at the NBBO, not at your limit.",
        "a print on the tape",
        "the order: odd lots stay out of the depth",
        MEMBERS,
    ),
    "cross": Scene(
        "Closing cross",
        f"/cross/?symbol={CROSSED_TREASURY}",
        "The clock jumps to just before the firm-up. Offset the imbalance, then press again for the close.",
        "the imbalance and an indicative price",
        "any one closing order",
        (*MEMBERS, "desk", "feed"),
    ),
    "compliance": Scene(
        "Compliance",
        "/console/venue/alert/",
        "A dealer backs away from a block and trades ahead of it, and a trader probes. "
        "Open an alert, make a case, close it and export it.",
        "nothing: a member is never told of an alert",
        "the alert, your notes or the case",
        ("compliance",),
    ),
}


def scenes_for(visitor: str) -> dict[str, Scene]:
    return {name: scene for name, scene in SCENES.items() if visitor in scene.visitors}
