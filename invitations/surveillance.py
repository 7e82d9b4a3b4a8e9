"""Patterns that span mechanisms: looking without trading, and misuse of what a member was shown."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from invitations.iois import surveillance as iois
from invitations.iois.models import Sighting
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications import surveillance as indications
from trading.mid import surveillance as conditionals
from trading.negotiation.models import Match, Proposal
from trading.order_entry import surveillance as orders
from trading.orders.surveillance import displayed, entered_in, placed_at
from trading.trades.models import Fill
from trading.trades.surveillance import TRADED
from venue.alerts.detectors import Day, Figure, Finding, Step, detector, grouped, in_bursts
from venue.alerts.mark_outs import Fade
from venue.alerts.rules import period_text
from venue.money import Side, average_price, price_text


@detector("fishing")
def fishing(day: Day) -> Iterator[Finding]:
    """Each match or TI tells a trader something of other people's interest.

    What the venue does by itself is not the trader's doing: automatic TIs do not count, and an indication
    counts once, however often it is matched again. Nor does a match in which the trader made a proposal.
    """
    tis = TargetedInvitation.objects.filter(sent_at__range=day.span, automatic=False)
    looks = list(
        tis.values_list("sent_at", "uid", "indication__trader__member", "indication__trader__username")
    )
    for side in map(str, Side):
        proposed = Exists(Proposal.objects.filter(match=OuterRef("pk"), side=side))
        matches = Match.objects.filter(~proposed, opened_at__range=day.span).exclude(**{side: None})
        first_of_each = matches.order_by(f"{side}_id", "pk").distinct(f"{side}_id")
        looks += first_of_each.values_list(
            "opened_at", "uid", f"{side}__trader__member", f"{side}__trader__username"
        )
    blocks = Fill.objects.standing().filter(trade__trading_day=day.date, indication__isnull=False)
    traded = set(blocks.values_list("trader__username", flat=True))
    for (member, trader), theirs in grouped(sorted(looks), lambda look: look[2:]).items():
        if len(theirs) >= day.thresholds.fishing and trader not in traded:
            summary = f"{trader} had {len(theirs)} TIs and matches, and traded no block."
            figure = Figure("TIs and matches", len(theirs), day.thresholds.fishing)
            yield Finding(member, summary, [look[1] for look in theirs], who=trader, figures=[figure])


@detector("probing")
def probing(day: Day) -> Iterator[Finding]:
    """The whole day is read only for a member and instrument whose recent requests hold a ladder."""
    limits = day.thresholds
    quick = limits.probing_steps, limits.probing_within
    for member, instrument in indications.busy(day):
        if changes := indications.ladder(day, member, instrument):
            ((term, _),) = Counter(change.term for change in changes).most_common(1)
            did = "re-entered an indication" if term.startswith("re-") else f"changed an indication's {term}"
            steps = [change.step for change in changes]
            yield _ladder(day, member, instrument.pk, "indications", f"It {did} {len(steps)} times", steps)
    for (member, instrument_id, what), recent in orders.probes(
        day, day.recent(limits.probing_within)
    ).items():
        if in_bursts(recent, *quick):
            all_day = orders.probes(day, day.span, member=member, instrument=instrument_id)
            if steps := in_bursts(all_day[member, instrument_id, what], *quick):
                yield _ladder(day, member, instrument_id, what, f"It sent {len(steps)} {what}", steps)


def _ladder(day: Day, member: int, instrument: int, what: str, did: str, steps: list[Step]) -> Finding:
    limits, took = day.thresholds, steps[-1].at - steps[0].at
    least, within = limits.probing_steps, limits.probing_within
    if not in_bursts(steps, least, within):
        least, within = limits.slow_probing_steps, limits.slow_probing_within
    figure = Figure("Steps", f"{len(steps)} in {period_text(took)}", f"{least} in {period_text(within)}")
    summary = f"{did} {f'in {period_text(took)}' if took else 'at once'}."
    return Finding(
        member, summary, [step.uid for step in steps if step.uid], instrument, what, [figure], steps
    )


@detector("trading_after_fading", "D7")
def trading_after_fading(day: Day) -> Iterator[Finding]:
    """A member that learnt of a block, backed away from it, and then traded the block's way."""
    within = day.thresholds.after_fading
    fades = [*iois.fades(day.span, by_any_means=True), *conditionals.fades(day.span, day.now)]
    for (member, instrument), theirs in grouped(
        fades, lambda f: (f.trader.member_id or 0, f.instrument)
    ).items():
        if max(fade.at for fade in theirs) < day.recent(within)[0]:
            continue
        fills = Fill.objects.filter(trade__trading_day=day.date, instrument=instrument, trader__member=member)
        candidates = list(fills.filter(trade__at__gte=min(fade.at for fade in theirs)).order_by("pk"))
        pairs = [(fade, fill) for fade in theirs for fill in _ahead_of(fade, candidates, within)]
        if not pairs:
            continue
        faded = {(fade.uid, fade.at): fade.quantity for fade, _ in pairs}
        trades = list({fill.trade_id: fill.trade for _, fill in pairs}.values())
        quantity = sum(trade.printed_quantity for trade in trades)
        value = sum((trade.printed_quantity * trade.printed_price for trade in trades), Decimal(0))
        (fade, fill), price = pairs[0], round(average_price(value, quantity) or Decimal(0), 4)
        summary = (
            f"It faded on {sum(faded.values()):,} {instrument}, and then {TRADED[fill.side]} {quantity:,} "
            f"at {price_text(price)} ahead of the {fill.side}er."
        )
        figure = Figure("Time from the firm-up to its trade", fill.trade.at - fade.at, within)
        evidence = [uid for fade, fill in pairs for uid in (fade.uid, fill.trade.uid)]
        yield Finding(member, summary, evidence, instrument.pk, figures=[figure])


def _ahead_of(fade: Fade, fills: list[Fill], within: timedelta) -> Iterator[Fill]:
    """Those on the contra's side. A resting order counts only if it is new, and is not half of a quote."""
    soon = [fill for fill in fills if fill.side != fade.side and fade.at <= fill.trade.at <= fade.at + within]
    if not soon:
        return
    since = entered_in((fade.at, fade.at + within)).filter(
        member=fade.trader.member_id, instrument=fade.instrument
    )
    shown = Counter(dict(displayed(since).values_list("side").annotate(Sum("quantity"))))
    quotes_both_sides = 0 < shown[soon[0].side] <= 2 * shown[fade.side]
    for fill in soon:
        is_new = fill.order is None or placed_at(fill.order) >= fade.at
        took_the_far_side = fill.saved is not None and fill.saved <= 0
        if took_the_far_side or (is_new and not (quotes_both_sides and fill.trade.source == "lit")):
            yield fill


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
        figure = Figure(
            "Lit orders that traded",
            len({row[3] for row in theirs}),
            f"1 within {period_text(day.thresholds.just_after)}",
        )
        yield Finding(
            member, summary, [uid for row in theirs for uid in row[2:]], instrument, figures=[figure]
        )
