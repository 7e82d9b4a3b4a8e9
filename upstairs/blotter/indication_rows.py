"""The rows of the table of indications. The browser adds what is public: prices, halts and hours."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from invitations.iois.models import Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.negotiation.models import Match
from upstairs.blotter.rows import Row, Rows
from venue.database.prepared import Prepared
from venue.members.models import User

MOST_INDICATIONS = 20_000


@Prepared
def _sighted(trader: int) -> QuerySet[Sighting, Any]:
    return Sighting.objects.filter(trader=trader, until=None).values_list("indication")


@Prepared
def _invited(trader: int) -> QuerySet[Invitation, Any]:
    return Invitation.objects.filter(recipient=trader, status="open").values_list("instrument", "side")


class IndicationRows:
    def __init__(self, user: User, symbols: Collection[str] = ()) -> None:
        """With no symbols, all of them."""
        self.user = user
        self.among = {"instrument__symbol__in": symbols} if symbols else {}

    def panel(self, most: int = MOST_INDICATIONS) -> Rows:
        user = self.user
        live = Indication.objects.live().filter(user.sees("trader"), **self.among)
        if not (shown := list(live.order_by("pk")[:most])):
            return {}
        matches = Match.objects.seen_by(user).filter(ended_at=None, **self.among)
        self.matched = {
            pk: from_invitation
            for *sides, from_invitation in matches.values_list("buy", "sell", "from_invitation")
            for pk in sides
        }
        tis = TargetedInvitation.objects.filter(
            user.sees("indication__trader"), status="active", **self.among
        )
        self.tis = {ti.indication_id: TargetedInvitationView.of(ti) for ti in tis}
        self.iois = Counter(pk for (pk,) in _sighted(user.pk))
        self.invited = {tuple(each) for each in _invited(user.pk)}
        return {each.uid: self._row(each) for each in shown}

    def _row(self, indication: Indication) -> Row:
        pk = indication.pk
        invited = (indication.instrument_id, indication.side) in self.invited or self.matched.get(pk)
        return IndicationView.of(indication) | {
            "own": indication.trader_id == self.user.pk,
            "matched": pk in self.matched,
            "ti": self.tis.get(pk),
            "iois": self.iois[pk],
            "invited": bool(invited or pk in self.tis or pk in self.iois),
        }
