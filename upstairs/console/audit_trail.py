"""Searching the journal, and exporting what is found."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

from django import forms
from django.db.models import OuterRef, Q, QuerySet, Subquery

from upstairs.console.entry_words import MOST_LINKS, lines_of  # noqa: F401 - released names.
from upstairs.console.search import records_named
from venue.alerts import mentions
from venue.alerts.mentions import OWNERS
from venue.core.journal import canonical
from venue.core.models import JournalEntry
from venue.instruments.models import Instrument, by_identifier
from venue.members.models import Member, User

ROUTINE = ("quotes.post", "user.connect", "user.disconnect", "console.view")
COLUMNS = ("at", "symbol", "seq", "command", "command_id", "actor", "request", "refusal", "changes", "hash")
CSV_COLUMNS = (*COLUMNS, "part", "parts")
MOST_IN_A_CELL = 32_000  # A spreadsheet cuts a cell short at 32,767 characters.


def _moment() -> forms.DateTimeField:
    return forms.DateTimeField(
        required=False, widget=forms.DateTimeInput({"type": "datetime-local", "step": 1})
    )


def _wrote(**columns: Any) -> Q:
    return Q(changes__contains=[{"row": columns}])


def _wrote_row(row: Any) -> Q:
    return Q(changes__contains=[{"model": row._meta.label_lower, "pk": row.pk}])


def _key_of(row: Any) -> str:
    return mentions.key_of(row._meta.label_lower, row.pk)


class Search:
    """Conditions on the journal. Those that its index can serve also give the keys to look under."""

    def __init__(self, entries: QuerySet[JournalEntry]) -> None:
        symbol = Subquery(Instrument.objects.filter(pk=OuterRef("chain")).values("symbol"))
        self.entries: QuerySet[Any] = entries.annotate(symbol=symbol)
        self.keys: list[str] = []
        self.order = "pk"

    def narrow(self, condition: Q, keys: Iterable[str]) -> None:
        """The last keys given are used, so the narrowest condition comes last."""
        self.entries, self.keys = self.entries.filter(condition), list(keys)

    def in_instrument(self, instrument: Instrument) -> None:
        self.entries, self.order = self.entries.filter(chain=instrument.pk), "seq"

    def of_member(self, member: Member) -> None:
        users = list(member.users.all())
        named = [member.name, *(user.username for user in users)]
        theirs = (
            _concerning(users) | _wrote(member_id=member.pk) | _wrote_row(member) | Q(request__id__in=named)
        )
        self.narrow(theirs, [_key_of(member)])

    def of_user(self, user: User) -> None:
        self.narrow(_concerning([user]) | Q(request__id=user.username), [_key_of(user)])

    def with_id(self, id: str) -> None:
        records = records_named(id)
        uids = [id, *(row.uid for row in records)]
        named = Q(request__id__in=uids) | Q(request__client_id=id) | Q(command_id=id) | _wrote(uid=id)
        keys = [*map(_key_of, records), *map(mentions.key_of_id, uids)]
        self.narrow(Q(named, *map(_wrote_row, records), _connector=Q.OR), keys)

    def found(
        self, *, newest_first: bool = False, before: int | None = None, most: int | None = None
    ) -> Iterable[Any]:
        """`most` is only a promise to read no more than that."""
        if self.keys:
            return mentions.among(self.entries, self.keys, before=before, newest_first=newest_first)
        entries = self.entries.filter(pk__lt=before) if before else self.entries
        entries = entries.order_by("-" * newest_first + self.order)
        return entries[:most] if most else entries.iterator(mentions.CHUNK)


def _concerning(users: Iterable[User]) -> Q:
    """What they did, and what was done to them or to anything of theirs."""
    concerning = Q(pk__in=[])
    for user in users:
        owned = (_wrote(**{name: user.pk}) for name in OWNERS)
        concerning |= Q(Q(actor=user.username), _wrote_row(user), *owned, _connector=Q.OR)
    return concerning


class Whose(forms.Form):
    member = forms.ModelChoiceField(
        Member.objects.all(), to_field_name="name", required=False, empty_label="any"
    )
    symbol = forms.CharField(required=False, max_length=40, label="Instrument")

    def clean_symbol(self) -> Instrument | None:
        name = self.cleaned_data["symbol"]
        instrument = by_identifier([name]).get(name)
        if name and instrument is None:
            raise forms.ValidationError("No instrument has that name.")
        return instrument


class TrailForm(Whose):
    field_order = ["id", "member", "trader", "symbol"]

    id = forms.CharField(required=False, max_length=64, label="Id or client id")
    trader = forms.ModelChoiceField(
        User.objects.all(), to_field_name="username", required=False, empty_label="any", label="User"
    )
    since = _moment()
    until = _moment()
    routine = forms.BooleanField(
        required=False, label="Routine too", help_text="Quotes, connections and staff's views"
    )
    before = forms.IntegerField(required=False, widget=forms.HiddenInput, min_value=1, max_value=2**62)

    def entries(self) -> QuerySet[JournalEntry]:
        """The same entries as `search` finds, without the help of the index."""
        return self.search().entries

    def search(self) -> Search:
        asked, entries = self.cleaned_data, JournalEntry.objects.all()
        bounds = {"at__gte": asked["since"], "at__lte": asked["until"]}
        entries = entries.filter(**{name: bound for name, bound in bounds.items() if bound})
        search = Search(entries if asked["routine"] else entries.exclude(command__in=ROUTINE))
        conditions: dict[str, Any] = {
            "symbol": search.in_instrument,
            "member": search.of_member,
            "trader": search.of_user,
            "id": search.with_id,
        }
        for name, narrow in conditions.items():
            if asked[name]:
                narrow(asked[name])
        return search


def exported(entries: Iterable[Any]) -> Iterator[list[Any]]:
    return ([getattr(entry, name) for name in COLUMNS] for entry in entries)


def for_a_spreadsheet(entries: Iterable[Any]) -> Iterator[list[Any]]:
    """An entry that is too large for a row takes several, numbered in `part`: one for each of its records."""
    for entry in entries:
        cells = list(zip_longest(*map(_pieces, (entry.request, entry.refusal, entry.changes))))
        same = [getattr(entry, name) for name in COLUMNS[:6]]
        for part, pieces in enumerate(cells, start=1):
            yield [*same, *pieces, entry.hash, part, len(cells)]


def _pieces(value: Any) -> list[Any]:
    """A long list's items, each as a list of one. Anything else that is too long, in slices of its text."""
    if len(text := canonical(value)) <= MOST_IN_A_CELL:
        return [value]
    if isinstance(value, list) and value[1:]:
        return [piece for item in value for piece in _pieces([item])]
    return [text[start : start + MOST_IN_A_CELL] for start in range(0, len(text), MOST_IN_A_CELL)]
