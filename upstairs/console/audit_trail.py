"""Searching the journal."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.db.models import OuterRef, Q, QuerySet, Subquery

from upstairs.console import timelines
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument, by_identifier
from venue.members.models import Member, User

ROUTINE = ("quotes.post", "user.connect", "user.disconnect", "console.view")
OWNERS = ("trader_id", "recipient_id", "sender_id")
MOST_LINKS = 4
COLUMNS = ("at", "symbol", "seq", "command", "command_id", "actor", "request", "refusal", "changes", "hash")


def _moment() -> forms.DateTimeField:
    return forms.DateTimeField(
        required=False, widget=forms.DateTimeInput({"type": "datetime-local", "step": 1})
    )


def _wrote(**columns: Any) -> Q:
    return Q(changes__contains=[{"row": columns}])


class TrailForm(forms.Form):
    member = forms.ModelChoiceField(
        Member.objects.all(), to_field_name="name", required=False, empty_label="any"
    )
    trader = forms.ModelChoiceField(
        User.objects.all(), to_field_name="username", required=False, empty_label="any", label="User"
    )
    symbol = forms.CharField(required=False, max_length=40, label="Instrument")
    id = forms.CharField(required=False, max_length=64, label="Id or client id")
    since = _moment()
    until = _moment()
    routine = forms.BooleanField(required=False, label="With quotes, connections and staff's views")
    before = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def clean_symbol(self) -> Instrument | None:
        name = self.cleaned_data["symbol"]
        instrument = by_identifier([name]).get(name)
        if name and instrument is None:
            raise forms.ValidationError("No instrument has that name.")
        return instrument

    def entries(self) -> QuerySet[JournalEntry]:
        asked = self.cleaned_data
        symbol = Subquery(Instrument.objects.filter(pk=OuterRef("chain")).values("symbol"))
        entries = JournalEntry.objects.annotate(symbol=symbol)
        if member := asked["member"]:
            entries = entries.filter(
                _concerning(member.users.all()) | _wrote(member_id=member.pk) | Q(request__id=member.name)
            )
        if asked["trader"]:
            entries = entries.filter(_concerning([asked["trader"]]))
        if id := asked["id"]:
            entries = entries.filter(
                _wrote(uid=id)
                | _wrote(client_id=id)
                | Q(request__id=id)
                | Q(request__client_id=id)
                | Q(command_id=id)
            )
        bounds = {"chain": asked["symbol"] and asked["symbol"].pk, "pk__lt": asked["before"]}
        bounds |= {"at__gte": asked["since"], "at__lte": asked["until"]}
        entries = entries.filter(**{name: bound for name, bound in bounds.items() if bound})
        return entries if asked["routine"] else entries.exclude(command__in=ROUTINE)


def _concerning(users: Iterable[User]) -> Q:
    """What they did, and what was done to anything of theirs."""
    concerning = Q(pk__in=[])
    for user in users:
        concerning |= Q(actor=user.username) | Q(
            *(_wrote(**{name: user.pk}) for name in OWNERS), _connector=Q.OR
        )
    return concerning


def lines_of(entries: Iterable[Any]) -> list[dict[str, Any]]:
    lines = []
    for entry in entries:
        records = [
            (timelines.KINDS[change["model"]], change["row"]["uid"])
            for change in entry.changes
            if change["row"] and change["model"] in timelines.KINDS
        ]
        asked = entry.request if isinstance(entry.request, dict) else {}
        said = asked.get("reason") or asked.get("page") or ""
        lines.append(
            {"entry": entry, "records": records[:MOST_LINKS], "more": len(records[MOST_LINKS:]), "said": said}
        )
    return lines


def exported(entries: QuerySet[Any]) -> Iterator[tuple[Any, ...]]:
    return entries.order_by("pk").values_list(*COLUMNS).iterator(chunk_size=200)
