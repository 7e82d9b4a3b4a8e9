"""Finding the journal's entries about a record, a user or a member, however long the journal is.

An index on the entries themselves would slow every command, so this one is made in the background. What it
has not reached yet is searched entry by entry, and so no search ever misses anything.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from django.db import connection
from django.db.models import Max, QuerySet
from django.db.transaction import atomic

from venue.alerts.models import Mention, MentionProgress
from venue.core.models import JournalEntry

ENTRIES_AT_ONCE = 20_000
CHUNK = 200
OWNERS = ("trader_id", "recipient_id", "sender_id", "user_id")
SIGN_INS = ("user.sign_in", "user.sign_in_failed")
# Rows that most commands write, and that nobody looks for.
UNINDEXED = (
    *("venue.quote", "venue.feed", "venue.namedsource"),
    *("trading.bookstate", "trading.indicationstate", "trading.fill"),
)

_INDEX = """
    WITH entry AS NOT MATERIALIZED (
        SELECT * FROM venue_journalentry WHERE id > %(after)s AND id <= %(until)s
    ), written AS (
        SELECT entry.id, change->>'model' AS model, change->>'pk' AS pk,
               change->'row'->>'member_id' AS member,
               coalesce({owners}, CASE change->>'model' WHEN 'venue.user' THEN change->>'pk' END) AS owner
        FROM entry, jsonb_array_elements(changes) AS change
    ), person AS (
        SELECT entry.id, venue_user.id AS pk, member_id FROM entry JOIN venue_user ON username = actor
        UNION SELECT entry.id, venue_user.id, member_id
        FROM entry JOIN venue_user ON username = request->>'id'
        UNION SELECT entry.id, NULL, venue_member.id FROM entry JOIN venue_member ON name = request->>'id'
        UNION SELECT written.id, venue_user.id, member_id
        FROM written JOIN venue_user ON venue_user.id::text = owner
    ), mention (key, entry) AS (
        SELECT model || ' ' || pk, id FROM written WHERE model <> ALL (%(unindexed)s)
        UNION ALL SELECT 'venue.member ' || member, id FROM written
        UNION ALL SELECT unnest(ARRAY['venue.user ' || pk, 'venue.member ' || member_id]), id FROM person
        UNION ALL SELECT 'sign-ins ' || member_id, entry.id
        FROM entry JOIN venue_user ON username = request->>'id' WHERE command = ANY (%(sign_ins)s)
        UNION ALL SELECT 'id ' || unnest(ARRAY[request->>'id', request->>'client_id', command_id]), id
        FROM entry
    )
    INSERT INTO venue_mention (key, entry)
    SELECT DISTINCT left(key, 100), entry FROM mention WHERE key IS NOT NULL ON CONFLICT DO NOTHING
""".format(owners=", ".join(f"change->'row'->>'{name}'" for name in OWNERS))

# A new transaction id, and the oldest that is still running, which is that one if there is no other.
_TRANSACTIONS = """
    SELECT pg_current_xact_id()::text::bigint, pg_snapshot_xmin(pg_current_snapshot())::text::bigint
"""

_IMAGES_BEFORE = """
    SELECT (
        SELECT jsonb_path_query_first(changes, '$[*] ? (@.model == $model && @.pk == $pk).row', asked.row)
        FROM venue_journalentry AS earlier
        WHERE id = coalesce(
            (SELECT max(id) FROM venue_journalentry
             WHERE id > %(indexed)s AND id < asked.entry AND changes @> jsonb_build_array(asked.row)),
            (SELECT entry FROM venue_mention
             WHERE key = asked.key AND entry < asked.entry AND EXISTS (
                 SELECT FROM venue_journalentry WHERE id = entry AND changes @> jsonb_build_array(asked.row)
                 OFFSET 0
             )
             ORDER BY entry DESC LIMIT 1)
        )
    )::text
    FROM ROWS FROM (jsonb_to_recordset(%(asked)s::jsonb) AS (entry bigint, key varchar, "row" jsonb))
        WITH ORDINALITY AS asked (entry, key, "row", place)
    ORDER BY place
"""


def key_of(model: str, pk: Any) -> str:
    """A user's key is also on what they did and own, and a member's on all that its users' keys are on."""
    return f"{model} {pk}"[:100]


def key_of_id(text: str) -> str:
    """For a command's own id, and for an id or client id that its request named."""
    return key_of("id", text)


def catch_up() -> None:
    """Index more entries, unless another process is doing so."""
    MentionProgress.objects.get_or_create(pk=1)
    newest = JournalEntry.objects.aggregate(newest=Max("pk", default=0))["newest"]
    with connection.cursor() as cursor:
        cursor.execute(_TRANSACTIONS)
        next_to_begin, oldest_running = cursor.fetchone()
    with atomic():
        if (progress := MentionProgress.objects.select_for_update(skip_locked=True).first()) is None:
            return
        # Keys are not committed in order. None can still come below a key that was seen, once every
        # transaction that had begun by then has ended. A restored database numbers its transactions anew.
        settled = progress.indexed
        if not oldest_running < progress.seen_before <= next_to_begin:
            settled = newest if oldest_running == next_to_begin else progress.seen
            progress.seen, progress.seen_before = newest, next_to_begin
        if (until := min(settled, progress.indexed + ENTRIES_AT_ONCE)) > progress.indexed:
            with connection.cursor() as cursor:
                lists = {"unindexed": [*UNINDEXED], "sign_ins": [*SIGN_INS]}
                cursor.execute(_INDEX, {"after": progress.indexed, "until": until, **lists})
            progress.indexed = until
        progress.save()


def indexed() -> int:
    return MentionProgress.objects.values_list("indexed", flat=True).first() or 0


def among(
    entries: QuerySet[JournalEntry],
    keys: Sequence[str],
    *,
    before: int | None = None,
    newest_first: bool = False,
) -> Iterator[JournalEntry]:
    """The entries, in order, where it is known that each of them has one of these keys."""
    order, edge = "-" * newest_first, indexed()
    entries = entries.order_by(f"{order}pk")
    unindexed = entries.filter(pk__gt=edge, **({"pk__lt": before} if before else {})).iterator(CHUNK)
    if newest_first:
        yield from unindexed
    mentions = Mention.objects.filter(key__in=keys, entry__lt=min(edge + 1, before or edge + 1))
    left = rest = mentions.order_by(f"{order}entry").values_list("entry", flat=True).distinct()
    while chunk := list(left[:CHUNK]):
        yield from entries.filter(pk__in=chunk)
        left = rest.filter(**{"entry__lt" if newest_first else "entry__gt": chunk[-1]})
    if not newest_first:
        yield from unindexed


def images_before(rows: Sequence[tuple[int, str, Any]]) -> list[dict[str, Any] | None]:
    """For each entry, model and key: the row as the last entry before that one had left it."""
    asked = [
        {"entry": entry, "key": key_of(model, pk), "row": {"model": model, "pk": pk}}
        for entry, model, pk in rows
    ]
    edge = indexed()
    with connection.cursor() as cursor:
        cursor.execute(_IMAGES_BEFORE, {"asked": json.dumps(asked), "indexed": edge})
        return [json.loads(image or "null") for (image,) in cursor.fetchall()]
