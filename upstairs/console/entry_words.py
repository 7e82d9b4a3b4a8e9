"""Each entry of the journal in words: who did what to what, and what changed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist
from django.db.models import DecimalField, DurationField
from django.utils.dateparse import parse_duration
from django.utils.text import Truncator, capfirst

from upstairs.console import timelines
from upstairs.console.sentences import NARRATORS, Change, markers_in_words
from upstairs.formatting import words
from venue.alerts import mentions
from venue.alerts.rules import period_text
from venue.core import journal
from venue.core.models import JournalEntry
from venue.money import price_text

MOST_LINKS = 4  # The rows of one entry that are told. The rest are counted.
MOST_COLUMNS = 6
UNTOLD = (*mentions.UNINDEXED, "invitations.mute", "trading.cooloff", "trading.correction", "trading.cross")
UNTOLD_COLUMNS = ("id", "uid", "last_login", "evidence", "steps", "figures", "terms")

# What its actor did, for a command whose rows do not say it all; and what they asked for, if it was refused.
DEEDS = {
    "console.view": "looked at {page}",
    "quotes.post": "posted quotes",
    "user.connect": "connected",
    "user.disconnect": "disconnected",
    "user.sign_in": "signed in by {by}, from {address}",
    "user.sign_in_failed": "refused to sign in “{id}”, from {address}",
    "user.sign_out": "signed out",
    "user.sign_out_everywhere": "signed out everywhere",
    "user.end_session": "ended a session",
    "user.password": "changed their password",
    "user.password_by_link": "set their password from a link",
    "user.second_factor": "added a second factor",
    "user.remove_second_factor": "removed a second factor",
    "user.recovery_codes": "made new recovery codes",
    "user.reset_second_factor": "reset the second factor of {id}",
    "user.invite": "made a sign-in link for {id}",
    "user.unlock": "unlocked {id}",
    "member.kill_switch": "used a kill switch",
    "member.release": "released the kill switch of {id}",
    "risk.set": "set the limits of {id}",
    "instrument.halt": "halted it",
    "instrument.resume": "resumed it",
    "trade.bust": "busted a trade",
    "trade.correct": "corrected a trade",
    "order.staff_cancel": "cancelled a member's order",
    "orders.batch": "sent a batch of orders",
    "indications.sync": "synced their OMS's list",
    "session.open": "opened the day",
    "session.close": "closed the day",
    "case.export": "exported the case “{title}”",
    "records.ask": "asked for the records of {since} to {until}",
    "records.finish": "finished an archive of records",
    "approval.ask": "asked for a second officer's approval",
    "approval.approve": "approved a request",
    "approval.reject": "rejected a request",
    "regulator.read": "read the regulator's stream",
    "regulator.file": "took the regulator's daily file",
    "clearing.read": "read clearing records",
    "cli.django": "ran a Django command",
    "approval.use": "set out to do what needs a second officer",
    "cli.backup": "took a backup",
    "cli.restore": "restored a backup",
    "cli.verify": "verified the journal",
}


class _Terms(dict[str, Any]):
    def __missing__(self, name: str) -> str:
        return "(not recorded)"


def lines_of(entries: Sequence[JournalEntry]) -> list[dict[str, Any]]:
    """A page of entries costs a few queries for each kind of row, and one for all their earlier images."""
    told = [[each for each in entry.changes if each["model"] not in UNTOLD] for entry in entries]
    shown = [(entry, each) for entry, its in zip(entries, told, strict=True) for each in _chief(its)]
    images = mentions.images_before([(entry.pk, each["model"], each["pk"]) for entry, each in shown])
    rows = {
        label: model._default_manager.in_bulk([each["pk"] for _, each in shown if each["model"] == label])
        for label in {each["model"] for _, each in shown}
        if (model := _model(label))
    }
    sentences: dict[int, list[tuple[int, dict[str, Any]]]] = {entry.pk: [] for entry in entries}
    for (entry, written), before in zip(shown, images, strict=True):
        label = written["model"]
        row = rows.get(label, {}).get(written["pk"])
        for text in _sentences(label, row, before, written["row"]):
            place = (
                timelines.place(label, text, new=before is None, actor=entry.actor)
                if label in NARRATORS
                else 0
            )
            link = row.uid if row and label in timelines.KINDS else None
            sentences[entry.pk].append((place, {"text": text, "uid": link}))
    return [
        {
            "entry": entry,
            "deed": _deed(entry, bool(sentences[entry.pk])),
            "sentences": [each for _, each in sorted(sentences[entry.pk], key=lambda each: each[0])],
            "more": _counted([each for each in its if each not in _chief(its)]),
            "reason": entry.request.get("reason") if isinstance(entry.request, dict) else None,
        }
        for entry, its in zip(entries, told, strict=True)
    ]


def _chief(changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Trades first, since they matter most."""
    return sorted(changes, key=lambda each: each["model"] != "trading.trade")[:MOST_LINKS]


def _model(label: str) -> Any:
    try:
        return apps.get_model(label)
    except LookupError:  # A table that an earlier version had.
        return None


def _counted(changes: list[dict[str, Any]]) -> str:
    counts = Counter(model._meta for each in changes if (model := _model(each["model"])))
    return ", ".join(
        f"{count:,} more {meta.verbose_name if count == 1 else meta.verbose_name_plural}"
        for meta, count in counts.most_common()
    )


def _deed(entry: JournalEntry, is_told: bool) -> str:
    asked = _Terms(entry.request if isinstance(entry.request, dict) else {})
    who = entry.actor or (
        f"{asked['operator']}, at the command line," if "operator" in asked else "The venue"
    )
    thing, _, verb = entry.command.rpartition(".")
    if entry.refusal and "commands" not in entry.refusal and entry.actor:
        terms = [
            f"{words(name)} {_text(value)}"
            for name, value in asked.items()
            if value and not name.endswith("id")
        ]
        listed = f" ({', '.join(terms[:MOST_COLUMNS])})" if terms else ""
        return f"{who} asked to {words(verb)}: {words(thing)}{listed}."
    if entry.command in DEEDS:
        return f"{who} {DEEDS[entry.command].format_map(asked)}."
    return (
        ""
        if is_told
        else f"{who} ran “{words(verb)}” on {words(thing) or 'the venue'}, which changed no record."
    )


def _sentences(
    label: str, row: Any, before: dict[str, Any] | None, after: dict[str, Any] | None
) -> Iterator[str]:
    if (model := _model(label)) is None:
        return
    kind = str(model._meta.verbose_name)
    if label in NARRATORS:
        yield from NARRATORS[label](row, Change(before, after)) if row and after else ()
    elif label == "venue.alertnote":
        yield from [f"On the alert “{row.alert}”: {row.text}"] if row else ()
    elif label == "venue.approval":
        yield from [row.summary] if row else ()
    elif label == "venue.alert":
        if row and after and (before is None or before["summary"] != after["summary"]):
            row.summary = after["summary"]
            yield f"Alert, {row.pattern.title.lower()}: {row.sentence}"
    else:
        is_settings = row is not None and str(row).lower() == kind.lower()
        named = capfirst(kind) + ("" if is_settings or row is None else f" “{row}”")
        if after is None:
            yield f"{named} was deleted."
        elif before is None and not is_settings:
            yield f"{named} was added."
        elif edits := edits_of(model, before, after):
            yield f"{named}: {edits}."


def edits_of(model: Any, before: dict[str, Any] | None, after: dict[str, Any]) -> str:
    """Settings that were never saved before are compared with their defaults."""
    before = journal.image(model()) if before is None else before
    edits = []
    for name in (name for name in after if name in before and name not in UNTOLD_COLUMNS):
        if before[name] != after[name]:
            try:
                field = model._meta.get_field(name)
            except FieldDoesNotExist:
                continue
            edits.append(
                f"{field.verbose_name} from {_column(field, before[name])} to {_column(field, after[name])}"
            )
    more = f", and {len(edits) - MOST_COLUMNS} more" if edits[MOST_COLUMNS:] else ""
    return ", ".join(edits[:MOST_COLUMNS]) + more


def _column(field: Any, value: Any) -> str:
    if value and field.is_relation:
        return str(field.related_model._default_manager.filter(pk=value).first())
    if value and isinstance(field, DurationField) and (period := parse_duration(value)):
        return period_text(period)
    return price_text(Decimal(value)) if value and isinstance(field, DecimalField) else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, dict):
        return markers_in_words(value) or "none"
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value or "")
    return Truncator(text).chars(80) or "none"
