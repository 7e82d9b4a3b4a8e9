"""All that compliance knows of one member."""

from collections import Counter, defaultdict
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from django.db.models import Count, Exists, F, OuterRef, Q, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.timezone import localdate

from invitations.api.mark_outs import mark_outs_of
from invitations.iois.models import Ending, Ioi
from invitations.iois.visible import COUNTS
from trading.mid.models import FirmUpRequest
from trading.negotiation.models import Match, Outcome, Proposal
from trading.trades.models import Fill
from upstairs.console.audit_trail import ROUTINE, Search
from upstairs.console.bases import actions_for, show
from upstairs.console.entry_words import lines_of
from upstairs.console.overview import MECHANISMS, bars
from upstairs.console.sentences import markers_in_words
from venue.access import sessions
from venue.alerts import mentions
from venue.alerts.models import Alert
from venue.calendars.models import calendars
from venue.calendars.rules import span_of
from venue.core import clock
from venue.core.models import JournalEntry
from venue.core.reference import Reader
from venue.events import presence
from venue.instruments.models import ExchangeRate
from venue.instruments.rules import CalendarName, notional
from venue.markers.models import MarkerDefaults
from venue.members.models import ApiKey, Member, Sponsorship
from venue.money import Side
from venue.risk.exposure import in_cad, stored_use
from venue.risk.fades import Suspension

PERIODS = {"1": "Today", "5": "5 days", "20": "20 days"}
MOST_ALERTS = 10
MOST_ENTRIES = 8


class Rate(NamedTuple):
    name: str
    part: int
    whole: int

    @property
    def percent(self) -> int:
        return 100 * self.part // self.whole


def member_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    member, now = get_object_or_404(Member, pk=pk), clock.now()
    days = asked if (asked := request.GET.get("days", "")) in PERIODS else "5"
    today = localdate(now)
    first = calendars()[CalendarName.TSX].look_back_start(today, int(days) - 1)
    alerts = Alert.objects.in_full().filter(member=member)
    sockets = Counter(presence.logged_in().filter(user__member=member).values_list("user", flat=True))
    mentions.catch_up()
    search = Search(JournalEntry.objects.exclude(command__in=ROUTINE))
    search.of_member(member)
    return show(
        request,
        "member",
        member.legal_name or member.name,
        member=member,
        periods=PERIODS,
        days=days,
        first=first,
        today=today,
        actions=actions_for(member),
        clearing_file=f"/api/v1/clearing/file/?date={today}&broker={member.broker_number}",
        volume=_volume(member, first, today),
        rates=[rate for rate in _rates(member, span_of(first, today)) if rate.whole],
        mark_outs=[
            (MECHANISMS.get(row.mechanism, row.mechanism), row)
            for row in mark_outs_of(Q(member=member), first, today)
        ],
        markers=[
            (each, markers_in_words(each.markers))
            for each in MarkerDefaults.objects.filter(member=member).order_by(F("user").asc(nulls_first=True))
        ],
        limits=_limits(member, now),
        users=[(user, sockets[user.pk]) for user in member.users.all()],
        sessions=[(user, each) for user in member.users.all() for each in sessions.signed_in(user)],
        sign_ins=_sign_ins(member),
        suspensions=Suspension.objects.filter(member=member, day=today),
        keys=ApiKey.objects.filter(user__member=member, revoked=False)
        .select_related("user", "use")
        .order_by("pk"),
        sponsorships=Sponsorship.objects.filter(Q(dealer=member) | Q(client=member)).select_related(
            "dealer", "client"
        ),
        alerts=alerts.order_by(F("closed_at").desc(nulls_first=True), "-pk")[:MOST_ALERTS],
        open_alerts=alerts.filter(closed_at=None).count(),
        lines=lines_of(list(islice(search.found(newest_first=True), MOST_ENTRIES))),
    )


def _sign_ins(member: Member) -> list[JournalEntry]:
    """Failed ones too. They are few among its users' entries, so the index has them under its own key."""
    entries = JournalEntry.objects.filter(command__in=mentions.SIGN_INS)
    theirs = entries.filter(request__id__in=list(member.users.values_list("username", flat=True)))
    found = mentions.among(theirs, [mentions.key_of("sign-ins", member.pk)], newest_first=True)
    return list(islice(found, MOST_ENTRIES))


def _volume(member: Member, first: date, last: date) -> dict[str, Any]:
    rates, fills, by_source = ExchangeRate.table(), Counter[str](), defaultdict[str, Decimal](Decimal)
    theirs = Fill.objects.standing().filter(trader__member=member, trade__trading_day__range=(first, last))
    totals = theirs.values_list("trade__source", "instrument__kind", "instrument__currency").annotate(
        count=Count("pk"), value=Sum(F("trade__quantity") * F("trade__price"))
    )
    for source, kind, currency, count, value in totals:
        fills[source] += count
        by_source[source] += notional(kind, 1, value) * rates.get(currency, 0)
    rows = [
        {**bar, "name": MECHANISMS.get(bar["label"], bar["label"]), "trades": fills[bar["label"]]}
        for bar in sorted(bars(by_source), key=lambda bar: -bar["value"])
    ]
    return {"rows": rows, "fills": fills.total(), "notional": round(sum(by_source.values()))}


def _rates(member: Member, span: tuple[datetime, datetime]) -> list[Rate]:
    shown = acted = 0
    for side in map(str, Side):
        matches = Match.objects.filter(opened_at__range=span, **{f"{side}__trader__member": member})
        action = Proposal.objects.filter(Q(side=side) | Q(outcome=Outcome.ACCEPTED), match=OuterRef("pk"))
        shown, acted = shown + matches.count(), acted + matches.filter(Exists(action)).count()
    iois = Ioi.objects.filter(firm_up__at__range=span)
    as_dealer = iois.filter(dealer=member).aggregate(**COUNTS)
    as_client = iois.filter(firm_up__indication__trader__member=member)
    stood = as_client.exclude(ending__in=[Ending.CLIENT_CANCELLED, Ending.OMS_CUT])
    invited = FirmUpRequest.objects.filter(order__member=member, asked_at__range=span, excused=False)
    return [
        Rate("Matches in which it proposed or accepted", acted, shown),
        Rate("Its IOIs that it firmed up when asked", as_dealer["firmed_up"], as_dealer["asked"]),
        Rate("Its firm-ups of IOIs that it stood by", stood.count(), as_client.count()),
        Rate(
            "Its conditionals that firmed up when invited",
            invited.filter(quantity__gt=0).count(),
            invited.count(),
        ),
    ]


def _limits(member: Member, now: datetime) -> list[dict[str, Any]]:
    use, reader, limits = stored_use(member.pk, now), Reader(), []
    for controls in member.risk_controls.select_related("set_by").order_by("pk"):
        used = round(sum(in_cad(reader, controls, use)))
        percent = min(100, 100 * used // controls.daily_notional) if controls.daily_notional else None
        limits.append({"controls": controls, "used": used, "percent": percent})
    return limits
