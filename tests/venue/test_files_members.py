import pytest

from tests.scenes import refused
from venue.models import JournalEntry, Member, User

MEMBERS = """\
Firm,Legal name,Type,Broker #,Sponsor,Opted in,Trader,Role
Oak,"Oak Capital, Inc.",Buy side,,west; north,yes,Oak1,
oak,,,,,,oak.risk,Supervisor
west,Société Ouest,Dealer,44,,,west1,trader
"""


def load(market, content, query=""):
    return market.compliance.call("POST", f"members/import/{query}", content.encode())


def counts(report):
    return [report[name] for name in ("created", "updated", "unchanged")]


def test_g1_members_load_with_their_sponsors_and_traders_and_can_trade(market):
    preview = load(market, MEMBERS, "?dry_run=true")
    assert not Member.objects.filter(name="oak").exists()
    assert load(market, MEMBERS) == {**preview, "dry_run": False}
    assert (counts(preview), preview["skipped"]) == ([3, 0, 0], [])
    users = User.objects.filter(member__name__in=["oak", "west"])
    assert [(str(user), user.role, user.member.broker_number) for user in users] == [
        ("oak.risk", "supervisor", ""),
        ("oak1", "trader", ""),
        ("west1", "trader", "044"),
    ]
    assert not any(user.has_usable_password() for user in users)

    oak = market.person("oak1", market.issue_key("oak1"))
    market.north.offer(100, "50.00")
    oak.bid(100, "50.00")
    assert oak.rows("tape/")[0]["buy_broker"] == "044"

    entries = JournalEntry.objects.count()
    assert counts(load(market, MEMBERS)) == [0, 0, 3]
    assert JournalEntry.objects.count() == entries


def test_g1_a_row_that_breaks_a_rule_is_skipped_whole(market):
    rows = {
        "birch,,,,alder2,": "never changes firm",
        "birch,,,,compliance,": "a user of the venue",
        "birch,,,,boss,compliance": "neither a trader nor a supervisor",
        ",,,,stray,": "names no member",
        "alder,dealer,,,,": "kind never changes",
        "new1,dealer,,,u1,": "A dealer has a broker number",
        "new2,institution,055,,u2,": "an institution has none",
        "new3,dealer,11,,u3,": "north has the broker number 011",
        "new4,dealer,001,,u4,": "from 002 to 999",
        "new5,institution,,cedar,u5,": "'cedar' is not a dealer",
        "new6,dealer,066,maker,u6,": "Only an institution has a sponsor",
        "new7,,,,u7,": "institution or a dealer",
        "New Firm,institution,,,u8,": "not a short name",
        "new9,institution,,,,trader": "no user",
    }
    before = Member.objects.count(), User.objects.count()
    report = load(market, "\n".join(["Member,Kind,Broker number,Sponsor,User,Role", *rows]))
    for words, skipped in zip(rows.values(), report["skipped"], strict=True):
        assert words in skipped["reason"]
    assert (Member.objects.count(), User.objects.count()) == before

    twice = load(market, "Member,Broker,User\nwest,44,w1\nwest,45,w2\nwest,44,w1")
    assert [row["reason"] for row in twice["skipped"]] == [
        "'w2': Line 2 gives west another Broker.",
        "'w1': Line 2 already has the user w1.",
    ]


def test_b1_an_imported_opt_out_ends_the_members_ti_and_a_leavers_key_stops(market):
    market.bond_invitation("birch")
    report = load(market, "Member,Opted in,Sponsor,User,Active\nalder,no,maker,alder2,no")
    assert report["rows"][0]["was"] == {"opted_in": True, "sponsors": "north, south", "active": True}
    assert market.birch.rows("invitations/")[0]["status"] == "unavailable"
    assert Member.objects.get(name="alder").carrier().name == "north"
    with refused("authentication_failed"):
        market.alder2.get("me/")


def test_g1_only_compliance_loads_members_and_never_a_password(market):
    for user in (market.alder, market.desk, market.person("north-risk", market.keys["north-risk"])):
        with refused("forbidden"):
            user.call("POST", "members/import/", MEMBERS.encode())
    for header in ("Member,User,Initial Password", "Member,User,pwd", "Maison,Nom,Password"):
        with refused("password_in_file", saying="Line 1", layout=None):
            load(market, f"{header}\nalder,new,hunter-two")
    with refused("kind_needed", field="kind"):
        load(market, "Member\noak")
    assert counts(load(market, "Member\noak\nnorth", "?kind=institution")) == [1, 0, 1]
    with pytest.raises(User.DoesNotExist):
        User.objects.get(username="new")
