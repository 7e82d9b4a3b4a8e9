"""Misuse of what a trader was shown, by any mechanism."""

from collections.abc import Iterator
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from invitations.iois.models import Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.negotiation.models import Match
from trading.trades.models import Fill
from venue.alerts.detectors import Day, Finding, detector, grouped
from venue.money import Side


@detector("fishing")
def fishing(day: Day) -> Iterator[Finding]:
    """Each match or TI tells a trader something of other people's interest. Automatic TIs do not count."""
    tis = TargetedInvitation.objects.filter(sent_at__range=day.span, automatic=False)
    matches = Match.objects.filter(opened_at__range=day.span)
    looks = [
        look
        for rows, at, trader in [
            (tis, "sent_at", "indication__trader"),
            *((matches.exclude(**{side: None}), "opened_at", f"{side}__trader") for side in map(str, Side)),
        ]
        for look in rows.values_list(at, "uid", f"{trader}__member", f"{trader}__username")
    ]
    blocks = Fill.objects.standing().filter(trade__trading_day=day.date, indication__isnull=False)
    traded = set(blocks.values_list("trader__username", flat=True))
    for (member, trader), theirs in grouped(sorted(looks), lambda look: look[2:]).items():
        if len(theirs) >= day.thresholds.fishing and trader not in traded:
            summary = f"{trader} had {len(theirs)} TIs and matches, and traded no block."
            yield Finding(member, summary, [look[1] for look in theirs], who=trader)


@detector("trading_after_seeing")
def trading_after_seeing(day: Day) -> Iterator[Finding]:
    """A lit order that traded, entered just after anybody at the firm was shown something in that stock."""

    def just_seen(rows: QuerySet[Any], viewer: str, at: str, uid: str) -> Subquery:
        entered_at = OuterRef("order__entered_at")
        when = {f"{at}__lte": entered_at, f"{at}__gte": entered_at - day.thresholds.just_after}
        seen = rows.filter(instrument=OuterRef("instrument"), **{viewer: OuterRef("order__member")}, **when)
        return Subquery(seen.order_by("-pk").values(uid)[:1])

    seen = Coalesce(
        just_seen(Invitation.objects.all(), "recipient__member", "shown_at", "uid"),
        just_seen(Sighting.objects.all(), "trader__member", "since", "ioi__uid"),
    )
    fills = Fill.objects.filter(
        trade__trading_day=day.date, order__book="lit", order__member__kind="institution"
    )
    rows = fills.annotate(seen=seen).filter(seen__isnull=False).order_by("pk")
    pairs = rows.values_list("order__member", "instrument", "seen", "order__uid")
    for (member, instrument), theirs in grouped(pairs, lambda row: row[:2]).items():
        summary = "It traded in the lit book just after seeing an invitation or an IOI."
        yield Finding(member, summary, [uid for row in theirs for uid in row[2:]], instrument)
