import json
from datetime import timedelta

import quickfix

from tests.scenes import at, refused
from tests.upstairs.feed.vendors import fix_vendor, halted, mid, soon

SET_UP = """
import json
from venue.access import keys
from venue.core.runner import run
def set_up(tx):
    tx.save(Instrument(symbol="MAPL", kind="equity", currency="CAD", previous_close=50))
    users = [User(username="feed", role="feed")]
    dealer = tx.save(Member(name="north", kind="dealer", broker_number="011"))
    for name in ("ash", "oak"):
        member = tx.save(Member(name=name, kind="institution"))
        tx.save(Sponsorship(dealer=dealer, client=member))
        tx.save(MarkerDefaults(member=member, markers={"account": name}))
        users.append(User(username=name, role="trader", member=member))
    return {user.username: keys.issue(tx, ApiKey(user=tx.save(user))) for user in users}
print(json.dumps(run("set_up", None, [], set_up)))
"""


def test_g23_g24_a_real_venue_trades_at_its_feeds_mid_halts_with_it_and_stops_when_it_dies(
    start, migrated_folder, tmp_path
):
    with fix_vendor(tmp_path) as vendor:
        (key := tmp_path / "key").write_text("not issued yet")
        (settings := tmp_path / "feed.toml").write_text('key = { file = "key" }' + vendor.settings())
        migrated_folder(data := tmp_path / "serve")
        venue = start("serve", "--feed", str(settings), data=data)
        venue.keys = json.loads(venue.django(SET_UP))
        opens_at = at(venue.feed.get("hours/")["markets"][0]["next_opens_at"])
        noon = opens_at.replace(hour=12, minute=0)
        venue.sql(f"""UPDATE venue_clock SET "offset" = '{noon}'::timestamptz - clock_timestamp()""")
        key.write_text(venue.keys["feed"])
        request = vendor.subscription("MAPL.TO")

        def now():
            return (venue.now - venue.now.utcoffset() + timedelta(milliseconds=1)).strftime(
                "%Y%m%d-%H:%M:%S.%f"
            )[:-3]

        def quote(bid, ask):
            time = "272={}|273={}".format(*now().split("-"))
            vendor.send(
                f"35=W|262={request}|55=MAPL.TO", f"269=0|270={bid}|{time}", f"269=1|270={ask}|{time}"
            )
            soon(lambda: mid(venue))

        def cross():
            return venue.ash.mid("buy", 25_000) and venue.oak.mid("sell", 25_000)["status"]

        quote("50.00", "50.04")
        assert cross() == "filled"

        vendor.send("35=f|55=MAPL.TO|326=2")
        soon(lambda: halted(venue))
        with refused("halted"):
            cross()
        vendor.send(f"35=f|55=MAPL.TO|326=3|60={now()}")
        soon(lambda: not halted(venue))
        quote("51.00", "51.04")
        assert cross() == "filled"

        quickfix.Session.lookupSession(vendor.session).logout()
        died_at = venue.now
        soon(lambda: mid(venue) is None)
        assert venue.now - died_at < timedelta(seconds=10)  # The venue's own time-out is 30 s.
        assert cross() == "open" and venue.prints() == [(25_000, "50.02"), (25_000, "51.02")]
    assert venue.keys["feed"] not in (data / "logs/feed.log").read_text()
