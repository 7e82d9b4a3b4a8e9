"""D4–D7, D10: what the dealer sees, what a trader sees, and the little that is the same."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Count, Q, QuerySet
from rest_framework import serializers

from invitations.iois import onboarding, rules
from invitations.iois.models import FADES, Ending, FirmUp, Ioi, IoiStatus, Sighting, iois_with_keys
from invitations.iois.rules import Liquidity, Peg
from venue.api.fields import Choice, OptionalText, Price, Time, View
from venue.database.prepared import Prepared
from venue.markers.fields import MarkedView
from venue.members.models import User
from venue.money import Side

LONGEST_FIRM_UP = timedelta(minutes=1)  # The dealer's second, and any wait for its answer's turn (S6).

# Each learns that the other went away, and not how.
AS_THE_TRADER_HEARS: dict[str, str] = dict.fromkeys(
    [Ending.KILL_SWITCH, Ending.NOT_ONBOARDED, Ending.USER_DISABLED, Ending.RESTRICTED, Ending.SUSPENDED],
    "declined",
)
AS_THE_DEALER_HEARS: dict[str, str] = dict.fromkeys(
    [Ending.OMS_CUT, Ending.CLIENT_STOPPED, Ending.CLIENT_BARRED], "client_cancelled"
)


class GoneView(View):
    """D6: the same whether it was taken, cancelled or expired, or no longer fits."""

    id = serializers.CharField(source="uid")
    symbol = serializers.CharField(source="instrument.symbol")
    dealer = serializers.CharField(source="dealer.name")
    side = Choice(Side, help_text="The dealer's.")


class TermsView(GoneView):
    """D4. Its expiry is not among them, or a trader could tell that another had taken it."""

    quantity = serializers.IntegerField()
    limit = Price(allow_null=True)
    peg = OptionalText()
    liquidity = Choice(Liquidity)
    note = OptionalText()
    status = Choice(IoiStatus)


class FirmUpView(View):
    """D7: for the dealer and for the trader who firmed up."""

    client = serializers.CharField(source="indication.trader.member.name")
    quantity = serializers.IntegerField()
    answer_by = Time()
    executed_quantity = serializers.IntegerField(source="trade.quantity", allow_null=True)
    price = Price(source="trade.price", allow_null=True)


class OwnFirmUpView(FirmUpView, MarkedView):
    """Its markers are for the trader alone."""

    limit = Price(allow_null=True, required=False, help_text="For the trader alone.")
    peg = OptionalText(required=False, help_text=f"For the trader alone: {', '.join(Peg)}.")


class SentView(TermsView, MarkedView):
    """Its markers are for the dealer alone."""

    client_id = OptionalText(required=False, help_text="For the dealer.")
    recipients = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="For the dealer."
    )
    sent_at = Time(required=False, help_text="For the dealer.")
    expires_at = Time(required=False, help_text="For the dealer.")


class SightingView(View):
    indication = serializers.CharField(source="indication.uid", required=False, help_text="For a trader.")
    seen_at = Time(source="since", required=False, help_text="For a trader.")
    pop_up_until = Time(required=False, help_text="For a trader.")


class IoiView(SentView, SightingView):
    """The schema's name for both parties' views."""

    firm_up = OwnFirmUpView(allow_null=True)
    reason = OptionalText(help_text="Why it was cancelled.")


def _reason(ioi: Ioi, as_heard: dict[str, str]) -> str | None:
    return as_heard.get(ioi.ending, str(ioi.ending)) or None


def for_dealer(ioi: Ioi) -> dict[str, Any]:
    firm_up = getattr(ioi, "firm_up", None)
    reason = _reason(ioi, AS_THE_DEALER_HEARS)
    return SentView.of(ioi) | {"firm_up": firm_up and FirmUpView.of(firm_up), "reason": reason}


def for_trader(ioi: Ioi, sighting: Sighting) -> dict[str, Any]:
    """For a trader who sees it now, or who firmed it up."""
    firm_up = getattr(ioi, "firm_up", None)
    reason = (firm_up and firm_up.reason) or _reason(ioi, AS_THE_TRADER_HEARS)
    seen = {"indication": sighting.indication, "since": sighting.since}
    return (
        TermsView.of(ioi)
        | SightingView.of({**seen, "pop_up_until": sighting.since + rules.POP_UP_LASTS})
        | {"firm_up": firm_up and OwnFirmUpView.of(firm_up), "reason": reason}
    )


def seen_by(user: User) -> QuerySet[Ioi]:
    if not user.at_institution:
        return Ioi.objects.filter(user.sees("sender"))
    return _seen_by_trader(user.pk)


def _seen_by_trader(trader: int) -> QuerySet[Ioi]:
    return Ioi.objects.filter(Q(pk__in=_seen_now(trader)) | Q(firm_up__indication__trader=trader))


@Prepared
def one_seen_by_trader(trader: int, uid: str) -> QuerySet[Ioi]:
    return _seen_by_trader(trader).filter(uid=uid)


def on_screen(trader: User, now: datetime) -> list[Ioi]:
    """Those of `seen_by` that stand, or that have ended within a pop-up's time."""
    ended_since = now - rules.POP_UP_LASTS
    keys = _on_screen(trader.pk, ended_since, ended_since - LONGEST_FIRM_UP)
    return iois_with_keys([pk for (pk,) in keys]) if keys else []


@Prepared
def _on_screen(trader: int, ended_since: datetime, firmed_up_since: datetime) -> QuerySet[Any, Any]:
    """Each part has an index, so that none reads the trader's history."""
    theirs = FirmUp.objects.filter(indication__trader=trader).values_list("ioi")
    return _seen_now(trader).union(
        theirs.filter(ioi__ended_at=None),
        theirs.filter(at__gt=firmed_up_since, ioi__ended_at__gt=ended_since),
    )


def _seen_now(trader: int) -> QuerySet[Sighting, Any]:
    return Sighting.objects.filter(trader=trader, until=None, ioi__ended_at=None).values_list("ioi")


def views_for(user: User, iois: Iterable[Ioi]) -> list[dict[str, Any]]:
    if not user.at_institution:
        return [for_dealer(ioi) for ioi in iois]
    iois = list(iois)
    latest = latest_sightings(user, iois)
    return [for_trader(ioi, latest[ioi.pk]) for ioi in iois]


def latest_sightings(trader: User, iois: list[Ioi]) -> dict[int, Sighting]:
    """By the IOI's key."""
    return {each.ioi_id: each for each in _sightings(trader.pk, [ioi.pk for ioi in iois])}


@Prepared
def _sightings(trader: int, iois: list[int]) -> QuerySet[Sighting]:
    sightings = Sighting.objects.filter(trader=trader, ioi__among=iois)
    return sightings.select_related("indication").order_by("pk")


class RateView(View):
    """D10: for a trader, a dealer's towards their own firm. For a dealer, its own."""

    dealer = serializers.CharField()
    asked = serializers.IntegerField(help_text="Firm-ups that were the dealer's to answer.")
    firmed_up = serializers.IntegerField()
    percent = serializers.IntegerField(allow_null=True, help_text="Rounded down. Null until the first.")


COUNTS = {
    "asked": Count("pk", filter=Q(status="filled") | Q(ending__in=FADES)),
    "firmed_up": Count("pk", filter=Q(status="filled")),
}


def _totals(iois: QuerySet[Ioi]) -> QuerySet[Ioi, Any]:
    return iois.values_list("dealer__name").annotate(**COUNTS)


@Prepared
def _totals_towards(client: int) -> QuerySet[Ioi, Any]:
    return _totals(Ioi.objects.filter(firm_up__indication__trader__member=client))


def rates_for(user: User) -> list[dict[str, Any]]:
    if user.member is None:
        return []
    if user.at_institution:
        dealers, totals = onboarding.dealers_of(user.member_id), _totals_towards(user.member_id)
    else:
        dealers, totals = [user.member.name], list(_totals(Ioi.objects.filter(dealer=user.member)))
    counts = dict.fromkeys(dealers, (0, 0)) | {name: (asked, done) for name, asked, done in totals}
    return RateView.all(
        {"dealer": name, "asked": asked, "firmed_up": done, "percent": 100 * done // asked if asked else None}
        for name, (asked, done) in sorted(counts.items())
    )
