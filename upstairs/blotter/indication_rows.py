"""The rows of the table of indications. The browser adds what is public: prices, halts and hours."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from django.db.models import Q, QuerySet

from invitations.iois.models import Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.negotiation.models import Match
from upstairs.blotter.rows import Row, Rows
from venue.database.prepared import Prepared, together
from venue.members.models import User

MOST_INDICATIONS = 20_000


@Prepared
def _sighted(trader: int) -> QuerySet[Sighting, Any]:
    return Sighting.objects.filter(trader=trader, until=None).values_list("indication")


@Prepared
def _invited(trader: int) -> QuerySet[Invitation, Any]:
    return Invitation.objects.filter(recipient=trader, status="open").values_list("instrument", "side")


@Prepared
def _own_in(trader: int, symbols: list[str]) -> QuerySet[Indication]:
    return Indication.objects.live().filter(trader=trader, instrument__symbol__among=symbols).order_by("pk")


@Prepared
def _matches_of(indications: list[int]) -> QuerySet[Match, Any]:
    holding = Match.objects.live().filter(Q(buy__among=indications) | Q(sell__among=indications))
    return holding.values_list("buy", "sell", "from_invitation")


@Prepared
def _tis_on(indications: list[int]) -> QuerySet[TargetedInvitation]:
    return TargetedInvitation.objects.filter(indication__among=indications, status="active")


class IndicationRows:
    def __init__(self, user: User, symbols: Collection[str] = ()) -> None:
        """With no symbols, all of them."""
        self.user, self.symbols = user, list(symbols)

    def panel(self, most: int = MOST_INDICATIONS) -> Rows:
        if not (shown := self._indications(most)):
            return {}
        keys = [each.pk for each in shown]
        with together():
            matches, tis = _matches_of(keys), _tis_on(keys)
            sighted, invited = _sighted(self.user.pk), _invited(self.user.pk)
        self.matched = {pk: from_invitation for *sides, from_invitation in matches for pk in sides}
        self.tis = {ti.indication_id: TargetedInvitationView.of(ti) for ti in tis}
        self.iois, self.invited = Counter(pk for (pk,) in sighted), set(invited)
        return {each.uid: self._row(each) for each in shown}

    def _indications(self, most: int) -> list[Indication]:
        if self.symbols and not self.user.supervises:
            return _own_in(self.user.pk, self.symbols)[:most]
        among = {"instrument__symbol__in": self.symbols} if self.symbols else {}
        return list(Indication.objects.live().filter(self.user.sees("trader"), **among).order_by("pk")[:most])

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
