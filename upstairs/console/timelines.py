"""A record's timeline: which rows belong to its story, and what the journal says became of them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Model, Q

from invitations.equities.models import OneWayInvitation, TwoWay
from invitations.iois.models import Ioi
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications.models import Indication
from trading.negotiation.models import Match
from trading.orders.models import Order
from trading.trades.models import Trade
from upstairs.console.sentences import NARRATORS, Change
from upstairs.formatting import price
from venue.alerts import mentions
from venue.core.models import JournalEntry
from venue.money import price_text

KINDS = {
    "trading.order": "Order",
    "trading.trade": "Trade",
    "trading.indication": "Indication",
    "trading.match": "Match",
    "invitations.targetedinvitation": "TI",
    "invitations.onewayinvitation": "One-way TI",
    "invitations.invitation": "Invitation",
    "invitations.ioi": "IOI",
}
MOST_ROWS = 300
STARTS = ("entered_at", "sent_at", "opened_at", "at")  # When a record began. A released name.


class Line(NamedTuple):
    entry: JournalEntry
    text: str
    uid: str | None = None
    row: Any = None
    change: Change | None = None

    @property
    def kind(self) -> str:
        return kind_of(self.row)


def kind_of(subject: Model) -> str:
    return KINDS[subject._meta.label_lower]


def find(uid: str) -> Any:
    """The record with this public id. A fill stands for its trade."""
    for label in KINDS:
        if found := apps.get_model(label)._default_manager.filter(uid=uid).first():
            return found
    return Trade.objects.filter(fills__uid=uid).first()


def find_all(uids: Sequence[str]) -> list[Any]:
    """The records with these public ids, in the same order."""
    found = dict[str, Any]()
    for label in KINDS:
        found |= apps.get_model(label)._default_manager.in_bulk(uids, field_name="uid")
    return [found[uid] for uid in uids if uid in found]


def describe(record: Any) -> str:
    """A record in a few words, for a title or a link."""
    match record:
        case Trade():
            return f"Trade of {record.quantity:,} {record.instrument} at {price(price_text(record.price))}"
        case Order() | Indication():
            what = kind_of(record).lower()
            return f"{record.trader}'s {what} to {record.side} {record.quantity:,} {record.instrument}"
        case Ioi():
            return f"{record.dealer}'s IOI to {record.side} {record.quantity:,} {record.instrument}"
        case Match():
            return (
                f"Match of {' and '.join(str(each.trader) for each in record.parties)} in {record.instrument}"
            )
        case TargetedInvitation():
            return f"{record.indication.trader}'s TI to {record.indication.side} {record.instrument}"
        case Invitation():
            return f"Invitation to {record.recipient} in {record.instrument}"
    return f"{kind_of(record)} in {record.instrument}"


class Timeline:
    def __init__(self, subject: Any, rows: Iterable[Model] | None = None) -> None:
        """`rows` takes the place of the subject's own story. All of them are in its instrument."""
        self.instrument_id = subject.instrument_id
        self.rows: dict[tuple[str, Any], Any] = {}
        self.cut = False
        for row in records_of(subject) if rows is None else rows:
            if len(self.rows) == MOST_ROWS:
                self.cut = True
                break
            self.rows.setdefault((row._meta.label_lower, row.pk), row)

    def lines(self) -> list[Line]:
        lines, images = [], dict[tuple[str, Any], Any]()
        for entry in self.entries():
            told = []
            for written in entry.changes:
                if (key := (written["model"], written["pk"])) in self.rows and written["row"]:
                    row, change = self.rows[key], Change(images.get(key), written["row"])
                    for text in NARRATORS[key[0]](row, change):
                        rank = place(key[0], text, new=change.new, actor=entry.actor)
                        told.append((rank, Line(entry, text, getattr(row, "uid", None), row, change)))
                    images[key] = written["row"]
            lines += [line for _, line in sorted(told, key=lambda each: each[0])]
            if entry.refusal and isinstance(entry.request, dict):
                lines.append(Line(entry, f"{entry.actor} was refused: {entry.refusal['detail']}"))
            elif isinstance(entry.request, dict) and (reason := entry.request.get("reason")):
                lines.append(Line(entry, f"{entry.actor} gave the reason: {reason}"))
        return lines

    def entries(self) -> Iterable[JournalEntry]:
        uids = [row.uid for row in self.rows.values() if hasattr(row, "uid")]
        keys = [*(mentions.key_of(*key) for key in self.rows), *map(mentions.key_of_id, uids)]
        wrote = (Q(changes__contains=[{"model": model, "pk": pk}]) for model, pk in self.rows)
        theirs = Q(Q(request__id__in=uids), *wrote, _connector=Q.OR)
        return mentions.among(JournalEntry.objects.filter(theirs, chain=self.instrument_id), keys)


def place(model: str, sentence: str, *, new: bool, actor: str) -> int:
    """Within one command: what its actor did, then what that began, then what it changed or ended."""
    stage = list(NARRATORS).index(model)
    if new and not sentence.startswith("The "):
        return stage
    its_own_deed = sentence.startswith(f"{actor} ") and not sentence.startswith(f"{actor} was ")
    return -1 if its_own_deed else 2 * len(NARRATORS) - stage


def records_of(subject: Any) -> Iterator[Model]:
    match subject:
        case Invitation():
            yield from records_of(subject.ti or subject.one_way)
        case OneWayInvitation():
            yield from _of_order(subject.order)
        case Order():
            yield from _made_by(subject)
        case TargetedInvitation():
            yield from _of_ti(subject)
        case Indication():
            yield subject
            for ti in TargetedInvitation.objects.filter(indication=subject):
                yield from _of_ti(ti)
            yield from _of_matches(Match.objects.filter(**{subject.side: subject}))
            yield from Trade.objects.filter(fills__indication=subject)
        case Match():
            yield from _of_matches([subject])
        case Ioi():
            yield from (subject, *subject.sightings.all())
            if firm_up := getattr(subject, "firm_up", None):
                yield from filter(None, (firm_up, firm_up.trade))
        case Trade():
            yield subject
            for fill in subject.fills.all():
                yield from records_of(fill.order or fill.indication)


def _made_by(order: Order) -> Iterator[Model]:
    """A TI's order, or an IOI's, is part of that larger story."""
    if terms := TwoWay.objects.filter(order=order).first():
        return _of_ti(terms.ti)
    if order.book == "ioi":
        return records_of(Ioi.objects.get(firm_up__trade__fills__order=order))
    return _of_order(order)


def _of_order(order: Order) -> Iterator[Model]:
    yield from (order, *order.firm_up_requests.all())
    for sent in OneWayInvitation.objects.filter(order=order):
        yield from (sent, *sent.invitations.all())
    yield from _of_matches(Match.objects.filter(order=order))
    yield from Trade.objects.filter(fills__order=order).order_by("pk")[:MOST_ROWS]


def _of_ti(ti: TargetedInvitation) -> Iterator[Model]:
    yield from (ti, *ti.invitations.all())
    if terms := getattr(ti, "two_way", None):
        yield terms
        yield from _of_order(terms.order) if terms.order else ()
    yield from _of_matches(
        Match.objects.filter(**{ti.indication.side: ti.indication}, opened_at__gte=ti.sent_at)
    )


def _of_matches(matches: Iterable[Match]) -> Iterator[Model]:
    for match in matches:
        yield from (match, *match.proposals.all())
        trades = Trade.objects.filter(source="negotiation", at__gte=match.opened_at)
        for party in match.parties:
            trades = trades.filter(**{f"fills__{party._meta.model_name}": party})
        yield from trades.filter(at__lte=match.ended_at) if match.ended_at else trades
