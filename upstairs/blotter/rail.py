"""The alerts: whatever needs a trader's answer. The browser adds their prices, which are public."""

from collections.abc import Collection, Iterator
from datetime import datetime
from enum import Enum, auto
from typing import Any
from urllib.parse import urlencode

from django.db.models import Q, QuerySet

from invitations.bonds.rules import MORE_TIME
from invitations.equities.rules import minimum_execution_size
from invitations.iois import visible as iois
from invitations.iois.rules import POP_UP_LASTS
from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import InvitationView, TargetedInvitationView
from trading.indications.commands import live_indication
from trading.indications.visible import IndicationView
from trading.negotiation.models import Match
from trading.negotiation.visible import MatchSide, MatchView
from trading.orders.models import Order
from trading.orders.visible import OrderView
from upstairs.blotter.notation import label_of
from upstairs.formatting import price, size
from venue.api.fields import Time
from venue.calendars.rules import local_midnight
from venue.database.orm_internals import attach
from venue.database.prepared import Prepared, together
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.visible import InstrumentView
from venue.members.models import User
from venue.money import Side

Card = dict[str, Any]
IOI_GISTS = {"live": "", "firming": "waiting", "filled": "traded"}


class Group(Enum):
    """Cards that are read together, since one can hide another."""

    NEGOTIATIONS = auto()  # With the invitations and TIs that lead to them.
    FIRM_UPS = auto()
    IOIS = auto()

    @classmethod
    def of(cls, card: Card) -> "Group":
        return {"firm_up": cls.FIRM_UPS, "ioi": cls.IOIS}.get(card["card"], cls.NEGOTIATIONS)


@Prepared
def _with_options(recipient: int, since: datetime) -> QuerySet[Invitation]:
    return Invitation.objects.filter(recipient=recipient, shown_at__gte=since).exclude(options=[])


@Prepared
def _live_matches(trader: int) -> QuerySet[Match, Any]:
    buys, sells = (
        Match.objects.live().filter(**{f"{side}__trader": trader}).values_list("pk") for side in Side
    )
    return buys.union(sells, all=True)


@Prepared
def _matches(keys: list[int]) -> QuerySet[Match]:
    """Apart from their keys, since PostgreSQL is slow to plan a search through so many joins."""
    return Match.objects.live().filter(pk__among=keys).order_by("pk")


@Prepared
def _asking(trader: int, now: datetime) -> QuerySet[TargetedInvitation]:
    return TargetedInvitation.objects.filter(
        Q(more_time_until__gt=now) | Q(two_way__asked_to_adjust=True),
        indication__trader=trader,
        indication__ended_at=None,
        status__in=["active", "expired"],
    )


@Prepared
def _in_their_windows(user: int) -> QuerySet[Order]:
    controlled = Order.objects.open().filter(Q(trader=user) | Q(entered_by=user))
    return controlled.filter(book="mid", firm_up_by__isnull=False)


class Rail:
    def __init__(self, user: User, now: datetime) -> None:
        self.user, self.now = user, now

    def cards(self, groups: Collection[Group] = tuple(Group)) -> list[Card]:
        """Soonest deadline first. Those with no deadline come last."""
        cards: list[Card] = []
        if Group.NEGOTIATIONS in groups:
            with together():
                invitations = _with_options(self.user.pk, local_midnight(self.now))
                keys, tis = _live_matches(self.user.pk), _asking(self.user.pk, self.now)
            matches = _matches([pk for (pk,) in keys]) if keys else []
            sides = [MatchSide(match, match.side_of(self.user)) for match in matches]
            cards += [*self._invitations(invitations, sides), *self._negotiations(sides)]
            cards += self._own_tis(tis, sides)
        if Group.FIRM_UPS in groups:
            cards += self._firm_ups()
        if Group.IOIS in groups:
            cards += self._iois()
        return sorted(cards, key=lambda card: (card["due"] is None, card["due"] or ""))

    def _card(
        self, name: str, view: dict[str, Any], instrument: Instrument, due: str | None, **more: Any
    ) -> Card:
        """`name` is the card's template. `title` and `gist` are its line in the list."""
        return {
            **view,
            "card": name,
            "due": due,
            "instrument": InstrumentView.of(instrument) | {"label": label_of(instrument)},
            **more,
        }

    def _invitations(self, invitations: list[Invitation], sides: list[MatchSide]) -> Iterator[Card]:
        """An invitation in a stock is hidden while the trader is negotiating in that stock."""
        for invitation in invitations:
            view, instrument = InvitationView.of(invitation), invitation.instrument
            due = view["expires_at"] if invitation.open else None
            if instrument.kind == Kind.BOND:
                yield self._card("invitation", view, instrument, due, title="TI", gist="" if due else "ended")
            elif all(side.match.instrument != instrument for side in sides):
                own = live_indication(self.user, instrument, invitation.side)
                card = self._card("equity_invitation", view, instrument, due, title="TI")
                yield card | {
                    "own": IndicationView.of(own) if own and not own.used_up else None,
                    "gist": "limit away" if view["limit_away"] else "at the mid",
                    "least": minimum_execution_size(instrument.adv),
                }

    def _negotiations(self, sides: list[MatchSide]) -> Iterator[Card]:
        for side in sides:
            view = MatchView.of(side)
            due = view["proposal"]["expires_at"] if view["proposal"] else view["idle_until"]
            instrument = side.match.instrument
            card = self._card("match", view, instrument, due, own=IndicationView.of(side.own))
            card |= {"title": "Match", "gist": _gist_of(view["proposal"], side.side)}
            if instrument.kind == Kind.EQUITY and not view["proposal"]:
                route = f"matches/{view['id']}/propose/"
                card["quick"] = _quick("propose at the mid", route, side.own.available_quantity, price="mid")
            if instrument.kind == Kind.BOND:
                card["offer"] = _offer_to_price(view["proposal"], side.side.opposite)
            yield card

    def _own_tis(self, tis: list[TargetedInvitation], sides: list[MatchSide]) -> Iterator[Card]:
        """B6: the countdown runs on whatever the recipient does, until a match opens."""
        matched = {side.own.pk for side in sides}
        for ti in tis:
            view = TargetedInvitationView.of(ti)
            if view["asked_to_adjust"]:
                yield self._card(
                    "adjust", view, ti.instrument, view["expires_at"], title="Your TI", gist="limit away"
                )
            elif ti.indication_id not in matched and not self._answered(ti):
                yield self._card(
                    "more_time",
                    view,
                    ti.instrument,
                    view["more_time_until"],
                    title="Your TI",
                    gist="interest",
                )

    def _answered(self, ti: TargetedInvitation) -> bool:
        """Whether a match marked as from the TI has opened since more time was asked for."""
        asked_at = max(ti.sent_at, (ti.more_time_until or self.now) - MORE_TIME)
        own = {ti.indication.side: ti.indication}
        return Match.objects.filter(**own, from_invitation=True, opened_at__gte=asked_at).exists()

    def _firm_ups(self) -> Iterator[Card]:
        for order in _in_their_windows(self.user.pk):
            view = OrderView.of(order)
            gist = "firm" if order.firm_quantity else size(order.leaves_quantity)
            card = self._card(
                "firm_up", view, order.instrument, view["firm_up_by"], title="Firm up", gist=gist
            )
            if not order.firm_quantity:
                card["quick"] = _quick("firm up", f"orders/{order.uid}/firm-up/", order.leaves_quantity)
            yield card

    def _iois(self) -> Iterator[Card]:
        """Every one that the trader sees, since the IOI box can reopen it. The page hides the old ones."""
        if not (self.user.at_institution and (shown := iois.on_screen(self.user, self.now))):
            return
        rates = {each["dealer"]: each for each in iois.rates_for(self.user)}
        sightings = iois.latest_sightings(self.user, shown)
        for ioi in shown:
            indication = sightings[ioi.pk].indication
            attach(indication, instrument=ioi.instrument, trader=self.user)
            view, own = iois.for_trader(ioi, sightings[ioi.pk]), IndicationView.of(indication)
            until = Time().to_representation(ioi.ended_at + POP_UP_LASTS) if ioi.ended_at else None
            due = None if ioi.ended_at else view["pop_up_until"]
            card = self._card("ioi", view, ioi.instrument, due, own=own, side=own["side"])
            card |= {
                "title": "IOI",
                "gist": IOI_GISTS.get(view["status"], "no trade") or size(view["quantity"]),
            }
            if ioi.status == "live":
                card["quick"] = _quick("firm up", f"iois/{ioi.uid}/firm-up/", view["quantity"])
                card["quick"] |= {"at_the_mid": False, "limit": own["limit"]}
            yield card | {"rate": rates.get(view["dealer"]), "hides_at": card["due"] if ioi.live else until}


def _quick(does: str, route: str, most: int, price: str | None = None) -> dict[str, Any]:
    """T3: what its Quick button would send, if the trader has turned that on."""
    return {"does": does, "route": route, "quantity": most, "price": price, "at_the_mid": True}


def _gist_of(proposal: dict[str, Any] | None, side: Side) -> str:
    if proposal is None:
        return ""
    whose = "yours" if proposal["mine"] else "offer" if side == Side.BUY else "bid"
    return f"{whose} {price(proposal['price'])}"


def _offer_to_price(proposal: dict[str, Any] | None, contra: Side) -> str | None:
    """The calculator's query for what accepting the contra's proposal would cost."""
    if not proposal or proposal["mine"] or "yield" not in proposal:
        return None
    named = "spread" if "spread" in proposal else "price"
    return urlencode({named: proposal[named], "side": contra.value})
