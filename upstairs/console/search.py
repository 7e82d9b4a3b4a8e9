"""One box that takes any id, client id, symbol, member or user."""

from typing import Any, NamedTuple

from django.db.models import Q
from django.urls import reverse
from django.utils.http import urlencode

from invitations.iois.models import Ioi
from invitations.targeted.models import TargetedInvitation
from trading.indications.models import Indication
from trading.orders.models import Order
from upstairs.console import timelines
from venue.alerts.models import Alert, Case
from venue.instruments.models import Instrument, by_identifier
from venue.members.models import Member, User

MOST = 20


class Found(NamedTuple):
    kind: str
    text: str
    url: str
    exact: bool = True


def records_named(id: str) -> list[Any]:
    """By a public id, or by the client id that any user gave it."""
    if found := timelines.find(id):
        return [found]
    orders = Order.objects.filter(
        trader__in=list(User.objects.values_list("pk", flat=True))
    )  # For its index.
    tables: list[Any] = [orders, Indication.objects, Ioi.objects, TargetedInvitation.objects]
    return [row for rows in tables for row in list(rows.filter(client_id=id).order_by())[:MOST]] if id else []


def search(text: str) -> list[Found]:
    """What has that very name, and then what only has it in its name."""
    found = [
        Found(timelines.kind_of(row), timelines.describe(row), reverse("admin:timeline", args=[row.uid]))
        for row in records_named(text)
    ]
    for alert in Alert.objects.filter(uid=text):
        found.append(Found("Alert", alert.sentence, reverse("admin:venue_alert_change", args=[alert.pk])))
    for case in Case.objects.filter(Q(uid=text) | Q(title__icontains=text)).order_by("-pk")[:MOST]:
        found.append(Found("Case", case.title, reverse("admin:case", args=[case.pk]), case.uid == text))
    named = by_identifier([text]).get(text)
    like = Instrument.objects.filter(Q(symbol__istartswith=text) | Q(name__icontains=text)).order_by("symbol")
    for each in dict.fromkeys([*filter(None, [named]), *like[:MOST]]):
        url = reverse("admin:instrument", args=[each.pk])
        found.append(Found("Instrument", f"{each} {each.name}", url, each == named))
    name = text.lower()
    numbered = Q(name__contains=name) | Q(legal_name__icontains=text) | Q(broker_number=text)
    for member in Member.objects.filter(numbered)[:MOST]:
        url = reverse("admin:member", args=[member.pk])
        found.append(Found("Member", f"{member} {member.legal_name}", url, member.name == name))
    for user in User.objects.filter(username__contains=name)[:MOST]:
        url = f"{reverse('admin:trail')}?{urlencode({'trader': user.username})}"
        is_exact = user.username == name and str(user.member) != name  # Else the member's page lists them.
        found.append(Found("User", f"{user}, {user.role} at {user.member or 'the venue'}", url, is_exact))
    return sorted(found, key=lambda each: not each.exact)
