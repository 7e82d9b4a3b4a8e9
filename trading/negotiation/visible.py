"""N4, N5: neither side learns who the contra is, nor its size, nor why a match ended."""

from dataclasses import dataclass
from typing import Any

from rest_framework import serializers

from trading.negotiation.models import Match
from venue.api.fields import Choice, Rate, Time, View
from venue.bonds.yields import yield_at
from venue.markers.fields import MarkersView
from venue.money import Side, price_text


@dataclass(frozen=True)
class MatchSide:
    """A match, from one side."""

    match: Match
    side: Side

    @property
    def own(self) -> Any:
        return self.match.indication(self.side)

    @property
    def status(self) -> str:
        return "ended" if self.match.ended_at else "live"

    @property
    def proposal(self) -> dict[str, Any] | None:
        proposal = self.match.proposal
        if proposal is None:
            return None
        mine = proposal.side == self.side
        price = "mid" if proposal.price is None else price_text(proposal.price)
        seen: dict[str, Any] = {"mine": mine, "price": price, "expires_at": proposal.expires_at}
        if (rate := yield_at(self.match.instrument, proposal.price, proposal.made_at)) is not None:
            seen["yield"] = rate
        if proposal.benchmark:
            seen |= {"spread": proposal.spread, "benchmark": proposal.benchmark.symbol}
        if mine:
            seen |= {"quantity": proposal.quantity, "markers": proposal.every_marker}
            seen |= {"broker": proposal.markers["broker"]} if proposal.clearer_id else {}
        return seen

    @property
    def withdrawn_because(self) -> str:
        """There is no such field but on the event that tells a proposer of the gate's withdrawal."""
        if self.match.withdrawn is None or self.match.withdrawn.side != self.side:
            raise AttributeError
        return self.match.withdrawn.reason


class ProposalView(View):
    mine = serializers.BooleanField()
    price = serializers.CharField(
        help_text="A decimal, or `mid`. For a spread, what it came to when proposed."
    )
    yield_ = Rate(required=False, help_text="Y4: of that price, in a bond that has one.")
    spread = Rate(required=False, help_text="Y5: in basis points, if it was proposed as a spread.")
    benchmark = serializers.CharField(required=False)
    expires_at = Time()
    quantity = serializers.IntegerField(required=False, help_text="Only on your own.")
    markers = MarkersView(required=False, help_text="R1: only on your own.")
    broker = serializers.CharField(
        required=False, help_text="R3: on your own, if a sponsor's limits bind it."
    )


class MatchView(View):
    id = serializers.CharField(source="match.uid")
    symbol = serializers.CharField(source="match.instrument.symbol")
    side = Choice(Side, help_text="Your own.")
    indication = serializers.CharField(source="own.uid")
    status = Choice(["live", "ended"])
    from_invitation = serializers.BooleanField(source="match.from_invitation")
    proposal = ProposalView(allow_null=True)
    withdrawn_because = serializers.CharField(
        required=False, help_text="G14: on `match.proposal_withdrawn`, if the venue withdrew your proposal."
    )
    opened_at = Time(source="match.opened_at")
    idle_until = Time(
        source="match.idle_until", allow_null=True, help_text="When it ends if nobody proposes."
    )
