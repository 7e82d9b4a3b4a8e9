"""E1: who qualifies, by the venue's own records of the last two quarters."""

from collections import Counter, defaultdict
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial

from django.conf import settings
from django.db.models import Count, Exists, F, Max, OuterRef, Q
from django.db.models.functions import Coalesce
from django.utils.timezone import localdate

from invitations.equities import rules
from invitations.equities.models import EquityInvitationSettings, QuarterFigures
from trading.indications.models import IndicationState
from trading.negotiation.models import Match, Outcome, Proposal
from venue.calendars.models import calendars
from venue.celery import app
from venue.core import clock
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.instruments.models import ExchangeRate
from venue.instruments.rules import CalendarName, notional
from venue.members.models import Member
from venue.members.rules import MemberKind
from venue.membership.commands import save_member
from venue.money import Side


@app.task(name="qualify")
def qualify() -> None:
    """Each minute. It finds work only when a quarter has turned or a member has joined."""
    institutions = Member.objects.filter(kind=MemberKind.INSTITUTION)
    for quarter in rules.previous_quarters(localdate(clock.now())):
        done = QuarterFigures.objects.filter(quarter=quarter, computed=True).values("member")
        if lacking := list(institutions.exclude(pk__in=done)):
            for figures in compute(quarter, lacking):
                run("member.qualify", None, [], partial(_keep, figures=figures))
    for member in institutions:
        if _earned(member, clock.now()) != member.qualifying:
            run("member.qualify", None, [], partial(requalify, member_id=member.pk))


def _keep(tx: Transaction, figures: QuarterFigures) -> None:
    if not QuarterFigures.objects.filter(member=figures.member, quarter=figures.quarter, computed=True):
        tx.save(figures)


def requalify(tx: Transaction, member_id: int) -> None:
    member = Member.objects.get(pk=member_id)
    if (earned := _earned(member, tx.now)) != member.qualifying:
        member.qualifying = earned
        save_member(tx, member)


def counting_now(member: Member, now: datetime) -> list[QuarterFigures]:
    quarters = rules.previous_quarters(localdate(now))
    return list(QuarterFigures.objects.filter(member=member, quarter__in=quarters).order_by("quarter", "pk"))


def _earned(member: Member, now: datetime) -> bool:
    if member.qualifying and settings.VENUE_MODE != "serve":
        return True  # A cast's qualification never lapses.
    thresholds = EquityInvitationSettings.current()
    return any(figures.passes(thresholds) for figures in counting_now(member, now))


def compute(quarter: date, members: list[Member]) -> list[QuarterFigures]:
    calendar, end = calendars()[CalendarName.TSX], rules.next_quarter(quarter)
    days = sum(1 for n in range((end - quarter).days) if calendar.session_on(quarter + timedelta(days=n)))
    liquidity = _liquidity_usd(quarter, end)
    shown, acted = _matches(calendar.at(quarter, time.min), calendar.at(end, time.min))
    return [
        QuarterFigures(
            member=member,
            quarter=quarter,
            liquidity_usd=Decimal(int(100 * liquidity[member.pk] / max(days, 1))) / 100,  # Never rounded up.
            matches_shown=shown[member.pk],
            matches_acted_on=acted[member.pk],
            computed=True,
        )
        for member in members
    ]


def _liquidity_usd(start: date, end: date) -> dict[int, Decimal]:
    """A trader's interest in an instrument and side counts once a day, at its largest."""
    in_cad: dict[int, Decimal] = defaultdict(Decimal)
    rates = ExchangeRate.table()
    peaks = (
        IndicationState.objects.filter(trading_day__gte=start, trading_day__lt=end, in_pool=True)
        .values("trader", "instrument", "side", "trading_day")
        .annotate(peak=Max("working_quantity"), at=Max(Coalesce("price", F("instrument__previous_close"))))
        .values_list("trader__member", "instrument__kind", "instrument__currency", "peak", "at")
    )
    for member, kind, currency, peak, price in peaks.iterator():
        if price and currency in rates:
            in_cad[member] += notional(kind, peak, price) * rates[currency]
    usd = rates.get("USD")
    return defaultdict(Decimal, {member: total / usd for member, total in in_cad.items()} if usd else {})


def _matches(start: datetime, end: datetime) -> tuple[Counter[int], Counter[int]]:
    """For each member, the matches that it was shown, and those in which it proposed or accepted."""
    shown, acted = Counter[int](), Counter[int]()
    for side in Side:
        action = Proposal.objects.filter(Q(side=side) | Q(outcome=Outcome.ACCEPTED), match=OuterRef("pk"))
        matches = Match.objects.filter(opened_at__gte=start, opened_at__lt=end).exclude(**{side.value: None})
        totals = matches.values_list(f"{side}__trader__member").annotate(
            shown=Count("pk"), acted=Count("pk", filter=Q(Exists(action)))
        )
        for member, were_shown, were_acted_on in totals:
            shown[member] += were_shown
            acted[member] += were_acted_on
    return shown, acted
