"""The rows of the table of indications."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from invitations.bonds.routing import opted_in
from invitations.iois.models import Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from trading.indication_entry.lists import MAX_ROWS
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication
from trading.indications.visible import IndicationView
from trading.negotiation.models import Match
from venue.bonds.yields import yield_at
from venue.calendars.models import calendars
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.quotes import nbbo


class IndicationRows:
    def __init__(self, user: User, now: datetime, symbols: Sequence[str]) -> None:
        """With no symbols, all of them."""
        self.user, self.now, self.reader = user, now, Reader()
        self.among = {"instrument__symbol__in": symbols} if symbols else {}
        self.open = {name: calendar.is_open(now) for name, calendar in calendars().items()}
        matches = Match.objects.seen_by(user).filter(ended_at=None, **self.among)
        self.matches = {match.indication(match.side_of(user)).pk: match for match in matches}
        active = TargetedInvitation.objects.filter(
            user.sees("indication__trader"), status="active", **self.among
        )
        self.tis = {ti.indication_id: TargetedInvitationView.of(ti) for ti in active}
        self.iois = Counter(
            Sighting.objects.filter(trader=user, until=None).values_list("indication", flat=True)
        )
        self.invited = set(
            Invitation.objects.filter(recipient=user, status="open").values_list("instrument", "side")
        )

    def panel(self) -> dict[str, Any]:
        live = Indication.objects.live().filter(self.user.sees("trader"), **self.among)
        shown = list(live.order_by("-pk")[:MAX_ROWS])[::-1]
        prices = nbbo.reference_prices([each.instrument for each in shown if each.instrument.bond])
        rows = [self._row(each) | self._terms(each.instrument, prices.get(each.instrument)) for each in shown]
        return {"rows": rows, "most": MAX_ROWS, "with_trader": self.user.supervises}

    def _row(self, indication: Indication) -> dict[str, Any]:
        instrument, state, pk = indication.instrument, self._state(indication), indication.pk
        from_invitation = pk in self.matches and self.matches[pk].from_invitation
        invited = (instrument.pk, indication.side) in self.invited or from_invitation
        return IndicationView.of(indication) | {
            "name": instrument.name,
            "names": " ".join([*instrument.identifiers, instrument.name, instrument.issuer]).lower(),
            "is_equity": instrument.kind == Kind.EQUITY,
            "of_adv": f"{indication.working_quantity / instrument.adv:.1%}" if instrument.adv else "–",
            "state": state,
            "tone": state.lower().replace(" ", "-"),
            "own": indication.trader_id == self.user.pk,
            "ti": self.tis.get(pk),
            "can_invite": self._can_invite(indication, state),
            "iois": self.iois[pk],
            "invited": invited or pk in self.tis or pk in self.iois,
        }

    def _terms(self, instrument: Instrument, price: Decimal | None) -> dict[str, Any]:
        """What bonds are filtered by."""
        terms = instrument.terms
        return {
            "coupon": terms.coupon,
            "due": terms.year,
            "market_yield": yield_at(instrument, price, self.now),
        }

    def _can_invite(self, indication: Indication, state: str) -> bool:
        if indication.instrument.kind == Kind.BOND:
            return state == "In pool" and opted_in(self.user)
        return state in ("In pool", "Out of pool") and bool(
            self.user.member and self.user.member.sends_two_way
        )

    def _state(self, indication: Indication) -> str:
        instrument = indication.instrument
        states = {
            "Filled": indication.used_up,
            "Matched": indication.pk in self.matches,
            "Inviting": indication.pk in self.tis,
            "Stopped": self.user.stopped,
            "Halted": instrument.halted,
            "Out of pool": not indication.in_pool,
            "Placed away": not indication.working_quantity,
            "Too small": indication.working_quantity < minimum_match_size(self.reader, instrument),
            "Awaits open": not self.open[instrument.calendar],
        }
        return next((state for state, holds in states.items() if holds), "In pool")
