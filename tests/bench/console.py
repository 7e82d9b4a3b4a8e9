"""The console's pages, beside a journal of a million entries and one of 100,000.

Both begin and end with the same real commands. Between them are made-up orders of one dealer, 20,000 a day,
so a search for anything else has to get past them all. Their rows have only the columns that are searched.
"""

from statistics import median

from tests.bench import stored
from tests.bench.results import Result, took_ms

setting = stored.setting

SIZES = (1_000_000, 100_000)
ROUNDS, TIMES = 3, 3
TABLES = ("venue_journalentry", "venue_mention", "venue_mentionprogress")
COLUMNS = "chain, seq, at, command, command_id, actor, request, refusal, changes, hash"
FILL = f"""
    INSERT INTO venue_journalentry ({COLUMNS})
    SELECT {COLUMNS} FROM public.venue_journalentry WHERE id <= %(early)s ORDER BY id;
    INSERT INTO venue_journalentry ({COLUMNS})
    SELECT %(chain)s, n, %(until)s - (%(size)s - n) * interval '1 day' / 20000,
           'order.enter', 'c' || n, 'maker', jsonb_build_object('client_id', 'm' || n), NULL,
           jsonb_build_array(jsonb_build_object('model', 'trading.order', 'pk', 1000000 + n, 'row',
               jsonb_build_object('uid', 'u' || n, 'trader_id', %(trader)s, 'member_id', %(member)s))), ''
    FROM generate_series(1, %(size)s) AS n;
    INSERT INTO venue_journalentry ({COLUMNS})
    SELECT {COLUMNS} FROM public.venue_journalentry WHERE id > %(early)s ORDER BY id
"""


def play(venue):
    """A dealer fades and trades ahead; and two months later, others trade. Returns the dealer's order."""
    from venue.models import JournalEntry

    venue.quote("MAPL", "49.98", "50.02")
    venue.south.offer(50_000, "50.01")
    venue.alder.buy("MAPL", 500_000, ioi=True)
    venue.alder.firm_up_ioi(venue.north.send_ioi(400_000))
    venue.advance(seconds=2)
    order = venue.north.bid(50_000, "50.01", client_id="old")
    venue.alerts()
    early = JournalEntry.objects.latest("pk").pk
    venue.advance(days=63)
    venue.quote("LOON", "9.98", "10.02")
    for _ in range(30):
        venue.birch.bid(100, "10.00", "LOON")
        venue.cedar.offer(100, "10.00", "LOON")
    venue.alerts()
    return order, early


def lists(venue):
    from datetime import timedelta

    from django.db import connection

    from venue.alerts import mentions
    from venue.models import Alert, Instrument, User

    def execute(sql, values=None):
        with connection.cursor() as cursor:
            cursor.execute(connection.ops.compose_sql(sql, values))

    order, early = play(venue)
    maker, north = (User.objects.get(username=name) for name in ("maker", "north"))
    stocks = Instrument.objects.in_bulk(field_name="symbol")
    filler = {"chain": stocks["FLOW"].pk, "trader": maker.pk, "member": maker.member_id}
    for size in SIZES:
        execute(f"CREATE SCHEMA s{size}; SET search_path = s{size}, public")
        for table in TABLES:
            execute(f"CREATE UNLOGGED TABLE {table} (LIKE public.{table} INCLUDING ALL)")
        execute(FILL, {"size": size, "early": early, "until": venue.now - timedelta(days=2), **filler})
        execute("ANALYZE venue_journalentry")
        while mentions.indexed() < size:
            mentions.catch_up()
        execute(f"ANALYZE {', '.join(TABLES)}")

    day, browser = (venue.now - timedelta(days=4)).date(), venue.browser("compliance")
    pages = {
        "Today": "",
        "The queue of alerts": "venue/alert/",
        "An old alert": f"venue/alert/{Alert.objects.get(kind='trading_after_fading').pk}/change/",
        "The audit trail": "trail/",
        "The trail of a quiet member": "trail/?member=north",
        "The trail of a busy user": "trail/?trader=maker",
        "The trail of a quiet instrument": "trail/?symbol=MAPL",
        "The trail of one day": f"trail/?since={day}T00:00&until={day}T23:59",
        "The trail of an old client id": "trail/?id=old",
        "An old timeline": f"timeline/{order['id']}/",
        "A member's page": f"members/{north.member_id}/",
        "An instrument's page, two months back": f"instruments/{stocks['MAPL'].pk}/?at=2026-03-02T10:00:01",
        "The list of trades": "trading/trade/",
    }

    def load_ms(page, size):
        execute(f"SET search_path = s{size}, public")
        answers = []
        taken = took_ms(lambda: answers.append(browser.get(f"/console/{page}")))
        assert answers[0].status_code == 200 and b"Nothing matches" not in answers[0].content, page
        return taken

    for name, page in pages.items():
        for size in SIZES:
            load_ms(page, size)
        timed = [[[load_ms(page, size) for size in SIZES] for _ in range(TIMES)] for _ in range(ROUNDS)]
        ours, theirs = ([median(turn[at] for turn in each) for each in timed] for at in (0, 1))
        yield Result(f"{name}, with 1,000,000 entries", "ms", ours, "100,000", theirs, at_most=2)
    execute("RESET search_path")


MEASURES = {"console": lists}
