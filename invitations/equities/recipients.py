"""E4–E6: who receives an equity TI. It takes the same six queries however many members and days there are."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, Max, OuterRef, Q, Subquery
from django.db.models.expressions import Combinable
from django.db.models.functions import Coalesce
from django.db.models.lookups import GreaterThanOrEqual

from invitations.equities import rules
from invitations.equities.rules import Candidate, Criterion, Evidence
from invitations.targeted.models import Invitation, InvitationStatus
from trading.indications import history
from trading.indications.commands import minimum_match_size
from trading.indications.models import Indication, IndicationState
from trading.negotiation.models import Match, Proposal
from trading.trades.models import Fill
from venue.calendars import sessions
from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction
from venue.corporate_actions.splits import in_todays_shares
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import Side


class Search:
    def __init__(self, tx: Transaction, stock: Instrument, sender: User, side: str, look_back: int) -> None:
        self.tx, self.stock, self.sender, self.side = tx, stock, sender, Side(side)
        calendar = sessions.calendar_of(tx, stock)
        self.since: date = calendar.look_back_start(calendar.today(tx.now), look_back)
        self.smallest = minimum_match_size(tx, stock)
        # No other member's history is read at all.
        self.eligible = User.objects.filter(
            is_active=True,
            member__opted_in=True,
            member__qualifying=True,
            member__qualification_ended=False,
            member__stopped=False,
        ).exclude(member=sender.member_id)

    def recipients(self, most: int, only: Iterable[str] = ()) -> list[Candidate]:
        found = rules.candidates([*self._indications(), *self._executions(), *self._invitations()], only)
        return sorted(self._not_excluded(found), key=lambda each: each.rank, reverse=True)[:most]

    def _size(self, column: str, day_column: str = "trading_day") -> Combinable:
        return in_todays_shares(self.tx, self.stock, column, day_column)

    def _indications(self) -> Iterator[Evidence]:
        """E4 (a) and (b): opposite indications. Each has its own search, and so its own latest time."""
        for criterion, column, size_of in (
            (Criterion.INDICATION, "available_quantity", lambda past: past.most_available),
            (Criterion.PLACED_AWAY, "placed_away", lambda past: past.most_placed_away),
        ):
            large_enough = GreaterThanOrEqual(self._size(column), self.smallest)
            having = Q(large_enough, trader__in=self.eligible.values("pk"))
            for past in history.search(
                self.stock,
                self.side.opposite,
                since=self.since,
                having=having,
                now=self.tx.now,
                size_of=self._size,
            ):
                yield Evidence(past.trader_id, criterion, past.last_held_at, size_of(past))

    def _executions(self) -> Iterator[Evidence]:
        """E4 (c) and (d): trades on the opposite side, and trades against the sender."""
        traded = self._size("trade__quantity", "trade__trading_day")
        fills = Fill.objects.standing().filter(
            GreaterThanOrEqual(traded, self.smallest),
            trade__instrument=self.stock,
            trade__trading_day__gte=self.since,
            trader__in=self.eligible.values("pk"),
        )
        with_sender = Exists(Fill.objects.filter(trade=OuterRef("trade"), trader=self.sender))
        grouped = fills.annotate(with_sender=with_sender).values_list("trader", "side", "with_sender")
        for trader, side, against, at, size in grouped.annotate(Max("trade__at"), size=Max(traded)):
            if side != self.side:
                yield Evidence(trader, Criterion.EXECUTION, at, size)
            if against:
                yield Evidence(trader, Criterion.EXECUTED_AGAINST_ME, at, size)

    def _invitations(self) -> Iterator[Evidence]:
        """(e): a first proposal, or a TI of either kind, that the sender saw today."""
        today, eligible = local_midnight(self.tx.now), self.eligible.values("pk")
        to_sender = Q(side="sell", match__buy__trader=self.sender) | Q(
            side="buy", match__sell__trader=self.sender
        )
        proposed = Proposal.objects.filter(
            to_sender, instrument=self.stock, made_at__gte=today, counter=False
        )
        for side, buyer, seller, at in proposed.filter(
            Q(match__buy__trader__in=eligible) | Q(match__sell__trader__in=eligible)
        ).values_list("side", "match__buy__trader", "match__sell__trader", "made_at"):
            yield Evidence(buyer if side == Side.BUY else seller, Criterion.INVITED_ME, at, 0)
        invited = Invitation.objects.filter(instrument=self.stock, recipient=self.sender, shown_at__gte=today)
        by = invited.annotate(by=Coalesce("ti__indication__trader", "one_way__order__trader"))
        for trader, at in by.filter(by__in=eligible).values_list("by", "shown_at"):
            yield Evidence(trader, Criterion.INVITED_ME, at, 0)

    def _not_excluded(self, found: dict[int, Candidate]) -> Iterator[Candidate]:
        """E5: leave out who is on the sender's side, is in a match, or has dismissed a TI today."""
        trader = OuterRef("pk")

        def latest_day(side: Side) -> Any:
            states = IndicationState.objects.filter(trader=trader, instrument=self.stock, side=side)
            return Subquery(states.order_by("-id").values("trading_day")[:1])

        matched = Match.objects.live().filter(
            Q(buy__trader=trader) | Q(sell__trader=trader), instrument=self.stock
        )
        dismissed = Invitation.objects.filter(
            instrument=self.stock,
            recipient=trader,
            status=InvitationStatus.DISMISSED,
            shown_at__gte=local_midnight(self.tx.now),
        )
        live = Indication.objects.live().filter(
            instrument=self.stock, trader=trader, side=self.side.opposite, status="open"
        )
        rows = (
            User.objects.filter(~Exists(matched), ~Exists(dismissed), pk__in=found)
            .annotate(same=latest_day(self.side), opposite=latest_day(self.side.opposite), live=Exists(live))
            .values_list("pk", "same", "opposite", "live")
        )
        for pk, same, opposite, has_live_indication in rows:
            if not rules.is_on_the_senders_side(same, opposite, self.since):
                found[pk].has_live_indication = has_live_indication
                yield found[pk]
