"""R5: numbers the regulator's records.

One counter for all trading would make every instrument wait for every other. So commands know nothing of
this stream, and whoever reads it first copies the traders' new events into it, under one lock.
"""

from collections.abc import Iterator
from heapq import merge

from django.db.transaction import atomic
from django.utils.timezone import localdate
from more_itertools import chunked

from trading.reporting import rules
from trading.reporting.models import RegulatoryPosition, RegulatoryRecord
from trading.reporting.rules import Entry
from venue.celery import app
from venue.core import journal, storage
from venue.database.prepared import many, together
from venue.events.models import Event, EventCounter
from venue.events.visible import rows_after
from venue.members.models import User
from venue.members.rules import Role

EVENTS_AT_ONCE = 2_000  # Of each user.


def last_seq() -> int:
    return RegulatoryRecord.objects.order_by("-seq").values_list("seq", flat=True).first() or 0


def catch_up() -> None:
    while copy_some():
        pass


@app.task(name="regulate")
def keep_up() -> None:
    """So that a read has little to do. A venue with no regulator stores nothing twice."""
    if User.objects.filter(role=Role.REGULATOR, is_active=True).exists():
        catch_up()


@atomic
def copy_some() -> bool:
    """Returns whether more may be waiting."""
    position = RegulatoryPosition.objects.select_for_update().get_or_create(pk=1)[0]
    # The desk is told of its customers' orders too, and has no member.
    counters = EventCounter.objects.filter(user__member__isnull=False).select_related("user__member")
    reached = {each: position.reached.get(str(each.pk), 0) for each in counters}
    with together():
        unread = {
            counter: rows_after(counter.pk, seq, most=EVENTS_AT_ONCE)
            for counter, seq in reached.items()
            if counter.last > seq
        }
    users, pages, cut_after = {}, [], set()
    for counter, theirs in unread.items():
        # The counters are of one moment. What has come since then waits for the next copy.
        pages.append(page := [each for each in theirs if each.seq <= counter.last])
        users[counter.pk] = counter.user
        cut_after |= {each.pk for each in page[-1:] if each.seq < counter.last}
    events, more = [], False
    for event in merge(*pages, key=lambda each: (each.at, each.pk)):
        position.reached[str(event.user_id)] = event.seq
        if event.type.startswith(rules.THINGS):
            events.append(event)
        if more := event.pk in cut_after:  # That user's next event may be earlier than the others' next.
            break
    if pages:
        for some in chunked(_numbered(_records(events, users)), storage.ROWS_PER_WRITE):
            storage.save_rows(RegulatoryRecord, journal.canonical(list(map(journal.values_of, some))))
        position.save()
    return more


def _records(events: list[Event], users: dict[int, User]) -> list[RegulatoryRecord]:
    subjects = [rules.subject_of(users[event.user_id].username, event.data) for event in events]
    earlier = RegulatoryRecord.objects.filter(subject__among=list(set(subjects))).order_by("subject", "-seq")
    last = {each.subject: Entry(each.type, each.data) for each in many(earlier.distinct("subject"))}
    records: list[RegulatoryRecord] = []
    for event, subject in zip(events, subjects, strict=True):
        user = users[event.user_id]
        who = {"member": str(user.member), "trader": user.username, "subject": subject, "at": event.at}
        for entry in rules.entries_for(Entry(event.type, event.data), last.get(subject)):
            last[subject] = entry
            record = RegulatoryRecord(**who, **entry._asdict())
            implied = entry.type == "order.amended" != event.type
            records.insert(_before_its_fills(records, record) if implied else len(records), record)
    return records


def _before_its_fills(records: list[RegulatoryRecord], amendment: RegulatoryRecord) -> int:
    """An order's owner hears of its fills first, and only then of the order with its new terms."""
    place, trades = len(records), set()
    for index in reversed(range(len(records))):
        record = records[index]
        if record.at != amendment.at or record.subject == amendment.subject:
            break
        if record.data.get("order") == amendment.data["id"]:
            trades.add(record.data["trade"])
        if record.data.get("trade") in trades:
            place = index
    return place


def _numbered(records: list[RegulatoryRecord]) -> Iterator[RegulatoryRecord]:
    last = RegulatoryRecord.objects.order_by("-seq").first()
    for record in records:
        record.seq = last.seq + 1 if last else 1
        record.day = max(localdate(record.at), last.day) if last else localdate(record.at)
        yield (last := record)
