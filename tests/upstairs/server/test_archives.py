import json
import zipfile
from datetime import date

import pytest
from django.db import DatabaseError

from tests.stack import eventually
from tests.venue.test_audit import sql, tampering
from trading.models import RegulatoryRecord
from upstairs.server import archives
from upstairs.server.launcher import LaunchError
from venue import audit
from venue.alerts import mentions
from venue.alerts.models import Mention
from venue.events.visible import events_after
from venue.models import Instrument, JournalEntry, NbboBlock, Seal, User
from venue.quotes import history

TUESDAY, WEDNESDAY = date(2026, 3, 3), date(2026, 3, 4)


def trade_a_day(market):
    for cents in (1, 2, 3):
        market.quote("MAPL", "49.98", f"50.0{cents}")
    market.alder.buy("MAPL", 100_000)
    market.north.pull(market.north.bid(100, "49.00"))
    market.north.bid(200, "50.00", time_in_force="gtc")
    market.south.offer(100, "50.00")
    market.advance(days=1)


@pytest.fixture
def monday(market, tmp_path, monkeypatch):
    """The file that holds Monday, on Wednesday."""
    monkeypatch.setattr(history, "BLOCK_BYTES", 1)
    trade_a_day(market)
    market.mondays_heads = audit.verify().heads
    trade_a_day(market)
    archives.seal(path := tmp_path / "monday.zip", TUESDAY)
    return path


def lines_in(path, name):
    with zipfile.ZipFile(path) as archive:
        return [json.loads(line) for line in archive.read(name).splitlines()]


def test_sealing_drops_nothing_and_an_audit_can_start_from_the_seal(market, monday):
    whole, quick = audit.verify(), audit.verify(from_seal=True)
    entries = lines_in(monday, archives.JOURNAL)
    assert {entry["at"][:10] for entry in entries} == {"2026-03-02"} and monday.stat().st_mode & 0o077 == 0
    assert (quick.entries, quick.rows, quick.heads) == (whole.entries - len(entries), whole.rows, whole.heads)
    with pytest.raises(DatabaseError, match="append-only"):
        JournalEntry.objects.filter(pk=entries[0]["id"]).delete()


def test_each_dropped_row_is_in_one_file_and_the_venue_goes_on(market, monday, tmp_path):
    stock, events = Instrument.objects.get(symbol="MAPL").pk, market.north.rows("events/")
    entries, blocks = JournalEntry.objects.count(), NbboBlock.objects.count()
    standing = history.nbbo_at(stock, market.now)
    eventually(lambda: mentions.catch_up() or Mention.objects.exists())
    archives.seal(tuesday := tmp_path / "tuesday.zip", WEDNESDAY)
    with pytest.raises(LaunchError, match=r"monday\.zip has not been"):
        archives.drop(tuesday)
    for path in (monday, tuesday, tuesday):
        archives.drop(path)

    def archived(name):
        return lines_in(monday, name) + lines_in(tuesday, name)

    assert len(archived(archives.JOURNAL)) + JournalEntry.objects.count() == entries + 3
    assert not JournalEntry.objects.filter(at__date__lt=WEDNESDAY).exists()
    assert not Mention.objects.exclude(entry__in=JournalEntry.objects.values("pk")).exists()
    assert (len(archived(archives.NBBOS)), NbboBlock.objects.count()) == (blocks, 1)
    assert history.nbbo_at(stock, market.now) == standing
    north = [each for each in archived(archives.EVENTS) if each["data"].get("trader") == "north"]
    assert [each["data"] for each in north] == [each["data"] for each in events]
    # What a FIX session may still need: each trade, and the last word on each order that is open or traded.
    assert market.north.events() == ["trade.executed", "order.accepted", "trade.executed", "order.filled"]
    first, *others = market.north.rows("events/")
    assert market.north.rows(f"events/?after={first['seq']}") == others
    assert events_after(User.objects.get(username="north"), first["seq"], most=2) == others[:2]
    assert RegulatoryRecord.objects.filter(type="order.cancelled").count() == 2
    with pytest.raises(DatabaseError, match="append-only"):
        JournalEntry.objects.all().delete()
    trade_a_day(market)
    assert audit.verify().sealed_before == WEDNESDAY


def test_what_is_changed_behind_a_seal_is_still_found(market, monday, tmp_path):
    archives.drop(monday)
    for table, change, message in [
        ("trading_trade", "UPDATE {} SET price = 98", "is not as it was when its journal was sealed"),
        ("trading_fill", "DELETE FROM {} WHERE id = 1", "is in the journal, but not in the tables"),
        ("venue_sealedimages", "DELETE FROM {} WHERE id = 1", "sealed in monday.zip has been altered"),
        ("venue_seal", "UPDATE {} SET sha256 = 'another'", "has sha256 another"),
        ("venue_event", "DELETE FROM {} WHERE at > '2026-03-03' AND type = 'order.accepted'", "have a gap"),
    ]:
        with tampering(table), pytest.raises(audit.Difference, match=message):
            sql(change.format(table))
            audit.verify()

    with tampering("venue_journalentry"), pytest.raises(audit.Difference, match="has been altered"):
        sql("UPDATE venue_journalentry SET actor = 'elm'")
        archives.seal(tmp_path / "tuesday.zip", WEDNESDAY)
    assert Seal.objects.count() == 1 and list(tmp_path.iterdir()) == [monday]
    monday.write_bytes(monday.read_bytes() + b" ")
    with pytest.raises(audit.Difference, match="has been altered"):
        archives.check(monday)


def test_heads_from_a_dropped_day_are_checked_in_its_file(market, monday, tmp_path):
    archives.seal(tuesday := tmp_path / "tuesday.zip", WEDNESDAY)
    for path in (monday, tuesday):
        archives.drop(path)
    with pytest.raises(audit.Difference, match="give its file with --archive"):
        archives.verify(market.mondays_heads)
    with pytest.raises(audit.Difference, match=r"tuesday\.zip is needed too"):
        archives.verify(market.mondays_heads, archives=[monday])
    archives.verify(market.mondays_heads, archives=[monday, tuesday])
    with pytest.raises(audit.Difference, match="no longer has the earlier head"):
        archives.verify({"MAPL": audit.Head(1, 64 * "0")}, archives=[monday, tuesday])

    for path, day, message in [
        (monday, date(2026, 3, 5), "has not begun"),
        (tmp_path / "again.zip", WEDNESDAY, "sealed already, in tuesday.zip"),
    ]:
        with pytest.raises(LaunchError, match=message):
            archives.seal(path, day)
