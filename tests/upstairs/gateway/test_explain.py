"""`upstairs fix explain`, and the console's FIX pages."""

import subprocess

import pytest

from tests.scenes import MM
from tests.stack import UPSTAIRS
from tests.upstairs.gateway.client import frame
from tests.upstairs.gateway.dialled import Dialled
from upstairs.gateway import message_log
from upstairs.gateway.explain import explain
from upstairs.gateway.models import FixDroppedLogon, FixLogEntry, FixSession
from venue.refusals import Invalid

ORDER = "35=D|11=A|55=MAPL|54=1|38=500|40=2|44=50.00"
KEY = "ups_" + 43 * "k"


def test_the_command_needs_no_venue_and_reads_a_line_of_a_log():
    header = "35=D|34=2|49=north|52=20260302-15:00:00|56=UPSTAIRS"
    line = b"10:00:00.123 : " + frame(f"{header}|{ORDER[5:]}|207=XTSE|15=CAD", version="FIX.4.2") + b"\n"
    done = subprocess.run([UPSTAIRS, "fix", "explain"], input=line, capture_output=True, check=True)
    rows = [row.split() for row in done.stdout.decode().splitlines()]
    assert ["54", "Side", "1", "(buy)", "used"] in rows and ["15", "Currency", "CAD", "checked"] in rows
    assert ["207", "SecurityExchange", "XTSE", "harmless"] in rows
    assert b'Taken as POST orders/ {"price":"50.00","quantity":"500"' in done.stdout


def test_it_says_of_each_message_what_the_gateway_then_does(oms):
    north = oms("north")
    for text in [
        ORDER,
        f"{ORDER}|114=Y",
        f"{ORDER}|167=TBOND",
        f"{ORDER}|99=49",
        f"{ORDER}|9999=x",
        ORDER.replace("MAPL", "NOPE"),
        ORDER.replace("500", "1.5"),
        f"35=D|11=A|55=USTX|54=1|38={MM}|40=B|44=99|15=USD",
        "35=6|23=I|28=N|55=MAPL|54=2|27=L|8107=potential",
        "35=R|131=Q",
    ]:
        said = explain(f"49=north|{text}", on_a_venue=True)
        heard = north.send(text.replace("11=A", f"11={north.seq}")).hears("")
        assert said.is_taken == (heard.get(150) == "0"), text
        if 8113 in heard or heard[35] == "3":
            assert heard[58].partition(" (tag")[0].partition(" (rule")[0] in said.text


@pytest.mark.parametrize(
    ("pasted", "saying"),
    [
        (f"35=A|98=0|108=30|554={KEY}|553={KEY}", "Taken, if its key"),
        (f"35=A|98=0|108=0|95=47|96={KEY}", "Logged out: HeartBtInt"),
        (f"35=A^A49={KEY}^A98=0^A108=30", "has no key"),
        (frame("35=0|34=1", checksum="000").decode(), "CheckSum (10) should be"),
        (frame("35=0|34=1", longer_by=1).decode(), "BodyLength (9) should be 10"),
    ],
)
def test_it_names_a_sessions_fault_and_shows_no_key(pasted, saying):
    said = explain(pasted, on_a_venue=False).text
    assert saying in said and KEY not in said


@pytest.mark.parametrize("pasted", ["", "hello", "11=A|55=MAPL"])
def test_what_is_not_a_message_is_refused(pasted):
    with pytest.raises(Invalid):
        explain(pasted, on_a_venue=False)


def test_the_console_shows_sessions_messages_and_dropped_logons_and_no_key(oms, quoted):
    north, key = oms("north"), quoted.keys["south"]
    oms("alder", version="FIX.4.2").drop()
    north.order("<b>A</b>", f"58={north.key}")
    for name in ("south2", "south2", key):
        Dialled(name, key).send(f"35=A|98=0|108=30|554={key}")
    Dialled("south", key).send(f"35=A|98=0|108=0|554={key}")

    staff = quoted.browser("compliance")
    sessions, messages, own, dropped = (
        staff.get(f"/console/invitations/{page}").content.decode().replace("<wbr>", "")
        for page in (
            "fixsession/",
            "fixlogentry/",
            f"fixlogentry/?session__user__exact={north.line.user.pk}",
            "fixdroppedlogon/",
        )
    )
    assert "FIX.4.2" in sessions and sessions.count('alt="True"') == 1 and 'next_expected">3<' in sessions
    assert "554=***" in messages and "96=***" in messages and "11=&lt;b&gt;A" in messages
    assert "|150=0|" in own and "alder" not in own
    assert "is not a live key of &#x27;south2" in dropped and "HeartBtInt must be" in dropped
    assert FixDroppedLogon.objects.get(sender="south2").tries == 2
    assert "ups_" not in str([*FixLogEntry.objects.values(), *FixDroppedLogon.objects.values()])
    for model in (FixSession, FixLogEntry, FixDroppedLogon):
        page = f"/console/invitations/{model._meta.model_name}/{model.objects.first().pk}/change/"
        assert staff.get(page).status_code == 200
        assert quoted.browser("north").get(page).status_code in (302, 403)


def test_neither_log_grows_without_end(oms, quoted, monkeypatch):
    for name, value in {"MOST_ENTRIES": 4, "TRIM_EVERY": 0, "MOST_DROPPED": 2}.items():
        monkeypatch.setattr(message_log, name, value)
    north = oms("north")
    for number in range(4):
        north.order(number)
        Dialled(f"nobody{number}", "").send("35=A|98=0|108=30|554=x")
    assert [entry.name for entry in FixLogEntry.objects.order_by("pk")] == 2 * [
        "NewOrderSingle",
        "ExecutionReport",
    ]
    assert sorted(FixDroppedLogon.objects.values_list("sender", flat=True)) == ["nobody2", "nobody3"]
