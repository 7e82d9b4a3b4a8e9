"""The quick ways to the database give what the ordinary ones would, whatever fails on the way."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import psycopg
import pytest
from django.db import DataError, IntegrityError, OperationalError, ProgrammingError, connection
from django.db.models import F, Q, QuerySet
from django.db.transaction import atomic

from invitations.models import Ioi, Sighting
from tests.market import statements
from trading.models import Fill, Indication, Match, Order, Trade
from venue.database import session, turns
from venue.database.prepared import fetch, together
from venue.instruments import copies
from venue.models import Instrument, User

ADD = "INSERT INTO scratch VALUES ($1)"


@pytest.fixture
def scratch(market):
    with connection.cursor() as cursor:
        cursor.execute("CREATE TEMP TABLE scratch (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)")
    yield lambda: [n for (n,) in fetch("SELECT n FROM scratch ORDER BY n")]
    session.forget_statements(connection.connection)


@pytest.mark.parametrize(
    ("faulty", "error"),
    [("SELECT 1 / $1", DataError), ("SELEC $1", ProgrammingError), (ADD, IntegrityError)],
    ids=["as it runs", "as it is prepared", "at the commit"],
)
def test_statements_that_go_together_fail_together_and_can_be_run_again(scratch, faulty, error):
    for _ in ("new to the connection", "known"):
        with pytest.raises(error), together():
            fetch(ADD, 0), fetch(faulty, 0), fetch(f"{ADD} RETURNING n", 1)
        assert scratch() == []
    with together():
        fetch(ADD, 0)
        added = fetch(f"{ADD} RETURNING n", 1)
    assert (added, scratch()) == ([(1,)], [0, 1])


def test_a_prepared_statement_that_goes_alone_fails_as_it_runs_at_its_commit_or_with_its_connection(scratch):
    divide = "SELECT 1 / $1"
    end_if = "SELECT CASE WHEN $1 THEN pg_terminate_backend(pg_backend_pid()) AND pg_sleep(5) IS NULL END"
    fetch(ADD, 1), fetch(divide, 1), fetch(end_if, False)
    with pytest.raises(DataError):
        fetch(divide, 0)
    with pytest.raises(IntegrityError):
        fetch(ADD, 1)
    assert (scratch(), fetch(divide, 1)) == ([1], [(1,)])
    with pytest.raises(OperationalError):
        fetch(end_if, True)
    connection.close()
    assert fetch(divide, 1) == [(1,)]


def test_a_transactions_first_statement_is_undone_with_it_and_stays_prepared(scratch):
    for _ in range(2):
        with suppress(KeyError), atomic():
            fetch(ADD, 1)
            raise KeyError
    assert scratch() == []
    assert fetch("SELECT generic_plans FROM pg_prepared_statements WHERE statement = $1", ADD)[-1] == (2,)


def test_an_argument_that_cannot_be_sent_loses_no_statement_before_it(scratch):
    with pytest.raises(DataError), together():
        fetch(ADD, 1), fetch("SELECT $1::text", "\0"), fetch(ADD, 2)
    assert scratch() == [1]


def test_statements_and_answers_that_fill_both_ends_of_the_socket_get_through(market):
    text = 2_000_000 * "x"
    with together():
        answers = [fetch("SELECT $1::text", text) for _ in range(4)]
    assert answers == 4 * [[(text,)]]


def test_a_plan_that_was_made_for_a_small_table_is_made_again_once_it_has_grown(scratch, monkeypatch):
    def whole_scans_by_a_look_up():
        count = "SELECT pg_stat_get_xact_numscans('scratch'::regclass)"
        ((before,),), _, ((after,),) = (
            fetch(count),
            fetch("SELECT FROM scratch WHERE n = $1", 1),
            fetch(count),
        )
        return after - before

    monkeypatch.setattr(session, "CHECK_PLANS_EVERY_S", 1)
    fetch(ADD, 0), fetch("ANALYZE scratch")
    with atomic():
        assert whole_scans_by_a_look_up() == 1
        fetch("INSERT INTO scratch SELECT generate_series(1, 5000)")
        session.Session.of(connection.connection)._checked_at -= 1
        assert whole_scans_by_a_look_up() == 0


def test_a_connection_that_the_server_ends_fails_its_command_and_is_not_lent_again(market):
    def end(pid):
        with psycopg.connect(os.environ["DATABASE_URL"]) as other:
            other.execute("SELECT pg_terminate_backend(%s, 5000)", [pid])

    with pytest.raises(OperationalError), together():
        fetch("SELECT pg_terminate_backend(pg_backend_pid())"), fetch("SELECT 1")
    connection.close()
    ((pid,),) = fetch("SELECT pg_backend_pid()")
    connection.close()
    end(pid)
    assert fetch("SELECT pg_backend_pid()") != [(pid,)]


@pytest.mark.parametrize(
    ("lasts_s", "longest_wait_s", "at_once"),
    [(60, 60, turns.MOST_AT_ONCE), (0, 60, 12), (60, 0, 12)],
    ids=["taking turns", "past those that are stuck", "having waited long enough"],
)
def test_a_burst_shares_a_few_connections_but_nobody_waits_long(
    market, monkeypatch, lasts_s, longest_wait_s, at_once
):
    def borrow(number):
        fetch("SELECT 1")
        holding.add(number)
        all_in.wait(30)
        seen = len(holding)
        all_in.wait(30)
        holding.remove(number)
        connection.close()
        return seen

    monkeypatch.setattr(turns, "TURN_LASTS_S", lasts_s)
    monkeypatch.setattr(turns, "LONGEST_WAIT_S", longest_wait_s)
    connection.close()
    holding, all_in = set(), threading.Barrier(at_once)
    with ThreadPoolExecutor(12) as threads:
        assert set(threads.map(borrow, range(12))) == {at_once}


def whole(row):
    """With the related rows that came with it."""
    if not hasattr(row, "_state"):
        return row
    columns = {name: value for name, value in vars(row).items() if name != "_state"}
    forward = {field.name for field in row._meta.concrete_fields}
    related = {
        name: whole(other) if name in forward else other for name, other in row._state.fields_cache.items()
    }
    return type(row), columns, related


def queries(name, symbol, now):
    user, stock = User.objects.get(username=name), Instrument.objects.get(symbol=symbol)
    orders = Order.objects.filter(instrument=stock)
    yield from (model.objects.order_by("pk") for model in (Ioi, Sighting, Fill, Indication, Match, Trade))
    yield from (orders.order_by(by)[start:end] for by in ("pk", "-pk") for start, end in ((0, 1), (1, 3)))
    yield from (orders.order_by("pk").reverse(), orders.select_related(None).order_by("pk"))
    yield orders.order_by(F("price").desc(nulls_last=True), "pk")
    yield orders.order_by("pk").only("uid", "instrument", "trader")
    yield orders.order_by("pk").values("uid")
    yield from (orders.order_by("pk").values_list("side", flat=flat) for flat in (True, False))
    yield orders.order_by("side").values_list("side").distinct()
    yield from (orders.order_by("pk").values_list(by) for by in ("trader__username", "entered_by__username"))
    yield from (orders.order_by("pk").values_list(f"{by}__name") for by in ("member", "broker"))
    yield Indication.objects.filter(instrument=stock, status="open", entered_at__lte=now).order_by("pk")
    yield Indication.objects.filter(Q(trader=user) | Q(limit__gt=Decimal(1))).order_by("pk")
    yield Indication.objects.filter(trader=user, client_id__in=["100% 'a'", "%s", "$1"]).order_by("pk")
    yield Indication.objects.filter(trader=user, client_id__contains="%").order_by("pk")
    yield Indication.objects.filter(trader=user, pk__in=[])
    yield Match.objects.seen_by(user).filter(instrument__in=orders.values("instrument")).order_by("pk")
    yield User.objects.filter(pk__in=[user.pk, 1, 2])
    yield Instrument.objects.filter(symbol=symbol)


def test_a_remembered_query_has_the_rows_that_django_would_read(quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True, client_id="100% 'a'")
    quoted.birch.sell("MAPL", 50_000, limit="40.00", client_id="%s")
    quoted.birch.sell("LOON", 50_000, client_id="$1")
    ioi = quoted.north.send_ioi()
    quoted.alder.firm_up_ioi(ioi), quoted.north.firm_up_ioi(ioi), quoted.north.send_ioi()
    for price in ("9.00", "9.01", "9.02"):
        quoted.north.bid(100, price), quoted.south.offer(100, f"6{price}", "LOON")
    now, found = quoted.now, 0
    for values in (("alder", "MAPL", now), ("birch", "LOON", now), ("birch", "MAPL", now - timedelta(1))):
        for rows in queries(*values):
            plain = QuerySet(rows.model, rows.query.clone())
            plain._iterable_class, plain._fields = rows._iterable_class, rows._fields
            assert list(map(whole, rows)) == list(map(whole, plain)), rows.query
            found += bool(rows)
    assert found > 70


def test_a_look_up_is_prepared_with_its_indexs_words_but_a_page_is_planned_for_its_values(market):
    with statements() as sent:
        list(Ioi.objects.filter(instrument=1, status="open"))
        list(Ioi.objects.filter(instrument=1).order_by("-pk")[:100])
    assert "$1" in sent[0] and "'open'" in sent[0] and "$" not in sent[1]


def test_a_copy_of_an_instrument_is_its_callers_own_and_is_never_out_of_date(market):
    def maple():
        (found,) = copies.with_symbols(["MAPL"])
        return found

    (first := maple()).former_symbols.append("OLD")
    first.name = "Not saved"
    assert whole(*copies.with_symbols(["MAPL"], shared=True)) == whole(maple())
    assert whole(maple()) == whole(stored := Instrument.objects.get(symbol="MAPL"))
    with suppress(KeyError), atomic():
        for name in ("Undone", "Undone too"):
            Instrument.objects.filter(symbol="MAPL").update(name=name)
            assert maple().name == name
        raise KeyError
    assert maple().name == stored.name
    with statements() as sent:
        maple()
    assert len(sent) == 1
