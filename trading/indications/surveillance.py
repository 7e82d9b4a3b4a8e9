"""Ladders of changes to an indication, which measure a contra by finding where a match opens or ends.

They are read from the journal, which has what was asked even if it was refused or found nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Count, F, Func, JSONField, Max, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Cast

from trading.indications.models import Indication
from venue.alerts.detectors import Day, Span, Step, in_bursts
from venue.alerts.models import SurveillanceSettings
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.members.models import User
from venue.money import Side

SINGLE = ("indication.enter", "indication.change")
COMMANDS = (*SINGLE, "indications.sync", "indications.import", "indications.bulk")
TERMS = ("quantity", "placed_away", "tolerance", "limit", "in_pool")
# An OMS works an order down all day, and takes slices back. This long after the last change, a quantity that
# is no more than it has been is no step.
WORKING_PAUSE = timedelta(seconds=20)


class Change(NamedTuple):
    step: Step
    side: str
    term: str
    nearer: bool  # It can only open a match, and never end one.


@dataclass(frozen=True)
class _Asked:
    at: datetime
    terms: dict[str, Any]
    most_before: int = 0

    @property
    def offered(self) -> int:
        return self.terms.get("quantity", 0) - self.terms.get("placed_away", 0)


def busy(day: Day) -> Iterator[tuple[int, Instrument]]:
    """Each member and instrument with enough recent requests to hold a ladder, and with a new one."""
    limits = day.thresholds
    its_member = Subquery(User.objects.filter(username=OuterRef("actor")).order_by().values("member"))
    requests = _requests(day.recent(limits.slow_probing_within))
    counts = (
        requests.filter(chain__in=_requests(day.recent()).values("chain"))
        .values_list(its_member, "chain")
        .annotate(count=Count("pk"), latest=Max("at"))
        .filter(count__gte=min(limits.probing_steps, limits.slow_probing_steps), latest__gte=day.recent()[0])
    )
    pairs = sorted((member, chain) for member, chain, *_ in counts if member)
    instruments = Instrument.objects.in_bulk({chain for _, chain in pairs})
    return ((member, instruments[chain]) for member, chain in pairs if chain in instruments)


def ladder(day: Day, member: int, instrument: Instrument) -> list[Change]:
    """The member's changes that are part of a quick ladder, or of a slow and steady one.

    The whole day is read only if the recent requests could hold one.
    """
    limits = day.thresholds
    for span in dict.fromkeys([day.recent(limits.slow_probing_within), day.span]):
        if not (
            found := _in_ladders(list(_changes(span, member, instrument, whole=span == day.span)), limits)
        ):
            break
    return found


def _in_ladders(changes: list[Change], limits: SurveillanceSettings) -> list[Change]:
    steps = set[int]()
    for side in Side:
        theirs = [change for change in changes if change.side == side]
        found = in_bursts([each.step for each in theirs], limits.probing_steps, limits.probing_within)
        # Entering again with the same terms neither adds to a run nor breaks it.
        moves = (each for each in theirs if each.term != "re-entered indications")
        for nearer, run in groupby(moves, key=lambda change: change.nearer):
            slow = [change.step for change in run] if nearer else []
            found += in_bursts(slow, limits.slow_probing_steps, limits.slow_probing_within)
        steps.update(map(id, found))  # Under a stopped clock, two steps can be equal.
    return [change for change in changes if id(change.step) in steps]


def _requests(span: Span) -> QuerySet[JournalEntry]:
    return JournalEntry.objects.filter(at__range=span, command__in=COMMANDS)


def _changes(span: Span, member: int, instrument: Instrument, *, whole: bool) -> Iterator[Change]:
    """Unless the span is the `whole` day, a first request may have been a change, and so counts as one."""
    traders = dict(User.objects.filter(member=member).values_list("username", "pk"))
    path = Cast(Value('$[*] ? (@.model == "trading.indication").row'), _JsonPath())
    rows = Func(F("changes"), path, function="jsonb_path_query_array", output_field=JSONField())
    entries = _requests(span).filter(chain=instrument.pk, actor__in=traders).order_by("seq")
    last = dict[tuple[str, str], _Asked]()
    for at, actor, command, request, refusal, images in entries.values_list(
        "at", "actor", "command", "request", "refusal", rows
    ):
        own = [row for row in images if row and row["trader_id"] == traders[actor] and not row["ended_at"]]
        for row in own if command not in SINGLE and not refusal else _as_asked(request, own, instrument):
            before = last.get((actor, row["side"]))
            given = {name: row[name] for name in ("uid", *TERMS) if name in row}
            now = _Asked(
                at,
                {**(before.terms if before else {}), **given},
                max(before.offered, before.most_before) if before else 0,
            )
            entered = command == "indication.enter" or (
                before and before.terms.get("uid") != now.terms.get("uid")
            )
            if found := _difference(before, now, row["side"], instrument, entered=bool(entered)):
                term, text, nearer = found
                refused = f": refused ({refusal['code'].replace('_', ' ')})" if refusal else ""
                step = Step(at, f"{actor}, to {row['side']}: {text}{refused}", now.terms.get("uid", ""))
                yield Change(step, row["side"], term, nearer)
            elif before is None and not whole:
                yield Change(Step(at, ""), row["side"], "", nearer=True)
            if found or before is None or now.terms != before.terms:
                last[actor, row["side"]] = now


class _JsonPath(JSONField):
    def db_type(self, connection: Any) -> str:
        return "jsonpath"


def _as_asked(
    request: Any, written: list[dict[str, Any]], instrument: Instrument
) -> Iterator[dict[str, Any]]:
    """The rows as the request wanted them."""
    for terms in request if isinstance(request, list) else [request or {}]:
        asked = {name: value for name, value in terms.items() if value is not None or name == "limit"}
        if "id" in asked:
            named = Indication.objects.filter(uid=asked["id"]).values("uid", "side")
            row = next((each for each in written if each["uid"] == asked["id"]), None) or named.first()
        else:
            row = next((each for each in written if each["side"] == asked.get("side")), None)
        wanted = {**(row or {}), **asked}
        if "side" in wanted and wanted.get("symbol", instrument.symbol) in (
            instrument.symbol,
            *instrument.former_symbols,
        ):
            yield wanted


def _difference(
    before: _Asked | None, now: _Asked, side: str, instrument: Instrument, *, entered: bool
) -> tuple[str, str, bool] | None:
    """The term that moved, the move in words, and whether it is towards a match. None if it tells nothing."""
    if before is None:
        return None
    old, new, again = before.terms, now.terms, "entered again with " if entered else ""
    is_working = now.offered <= now.most_before and now.at - before.at >= WORKING_PAUSE
    if is_working and now.offered < before.offered:
        return None  # Its tolerance and limit may follow it down.
    if now.offered != before.offered and not is_working:
        return (
            "quantity",
            f"{again}quantity {before.offered:,} → {now.offered:,}",
            now.offered > before.offered,
        )
    if (was := old.get("tolerance")) and new["tolerance"] != was:
        return "tolerance", f"{again}tolerance {was:,} → {new['tolerance']:,}", new["tolerance"] < was
    # An equity's limit is compared with the mid, and not with the contra's, so it measures nothing (N4).
    if instrument.kind == Kind.BOND and (was := old.get("limit")) != (limit := new.get("limit")):
        nearer = not limit or bool(was and (Decimal(limit) > Decimal(was)) == (side == Side.BUY))
        return "limit", f"{again}limit {was or 'none'} → {limit or 'none'}", nearer
    if entered or (new.get("in_pool") and old.get("in_pool") is False):
        return "re-entered indications", "entered again" if entered else "put back in the pool", False
    return None
