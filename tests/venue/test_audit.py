from contextlib import contextmanager

import pytest
from django.db import connection

from venue import audit
from venue.core import journal
from venue.models import Chain, Instrument, JournalEntry


def sql(*statements):
    """As somebody with the database's own password could."""
    with connection.cursor() as cursor:
        for statement in (
            "SET session_replication_role = replica",
            *statements,
            "RESET session_replication_role",
        ):
            cursor.execute(statement)


@contextmanager
def tampering(*tables):
    sql(*(f"CREATE TEMP TABLE kept_{each} AS TABLE {each}" for each in tables))
    yield
    for each in tables:
        sql(f"DELETE FROM {each}", f"INSERT INTO {each} TABLE kept_{each}", f"DROP TABLE kept_{each}")


@pytest.fixture
def traded(market):
    market.matched()
    market.alder.propose(500_000, "99")
    market.birch.accept(500_000)
    return market


def test_it_names_the_first_thing_changed_behind_the_venues_back(traded):
    trade, last = traded.feed.rows("tape/")[0]["id"], "(SELECT max(id) FROM venue_journalentry)"
    for table, change, message in [
        (
            "trading_trade",
            "UPDATE {} SET price = 98",
            f"The trade {trade} has price 98.00; the journal says 99.00.",
        ),
        ("trading_trade", "DELETE FROM {}", f"The trade {trade} is in the journal, but not in the tables."),
        (
            "trading_trade",
            "UPDATE {} SET id = 7",
            f"The trade {trade} is in the tables, but not in the journal.",
        ),
        ("venue_user", "UPDATE {} SET role = 'compliance' WHERE role = 'desk'", "has role compliance"),
        ("venue_event", "DELETE FROM {} WHERE seq = 2", "alder's events have a gap in their numbers."),
        (
            "venue_journalentry",
            f"UPDATE {{}} SET actor = 'elm' WHERE id = {last}",
            "Entry 4 of ACME31's journal has been altered.",
        ),
        (
            "venue_journalentry",
            f"DELETE FROM {{}} WHERE id = {last} - 1",
            "Entry 3 of ACME31's journal is missing.",
        ),
        ("venue_journalentry", f"DELETE FROM {{}} WHERE id = {last}", "ACME31's journal ends at entry 3"),
    ]:
        with tampering(table):
            sql(change.format(table))
            with pytest.raises(audit.Difference) as found:
                audit.verify()
        assert message in str(found.value)


def test_heads_that_were_kept_elsewhere_catch_a_chain_that_was_rewritten_whole(traded):
    kept = audit.verify().heads
    traded.alder.propose(500_000, "99")
    assert audit.verify(kept).heads["ACME31"].seq == 5

    chain, previous = Instrument.objects.get(symbol="ACME31").pk, ""
    for entry in JournalEntry.objects.filter(chain=chain).order_by("seq"):
        entry.actor = "elm"
        previous = journal.hash_of(entry, previous)
        sql(f"UPDATE venue_journalentry SET actor = 'elm', hash = '{previous}' WHERE id = {entry.pk}")
    Chain.objects.filter(pk=chain).update(head=previous)
    audit.verify()
    with pytest.raises(audit.Difference, match="ACME31's journal no longer has the earlier head, entry 4"):
        audit.verify(kept)
