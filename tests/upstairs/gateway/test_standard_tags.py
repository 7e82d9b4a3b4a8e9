"""Every tag of the standard is used, checked, harmless or refused by name."""

import random
from datetime import date

import pytest

from tests.scenes import MM
from tests.upstairs.gateway.client import pairs
from tests.upstairs.gateway.dialled import Dialled
from tests.upstairs.gateway.standard_dictionary import table_of
from upstairs.gateway import standard
from upstairs.gateway.layouts import MESSAGES, ONLY_SENT, Kind
from upstairs.gateway.reading import read
from upstairs.gateway.tags import LAST_STANDARD_TAG, Tag
from venue.instruments.models import Instrument

MAPL_CUSIP, MAPL_ISIN, LOON_CUSIP, OTHER_ISIN = "780087102", "CA7800871021", "037833100", "US5949181045"
SAMPLES = {
    "UTCTIMESTAMP": "20260302-15:00:00",
    "LOCALMKTDATE": "20260302",
    "BOOLEAN": "Y",
    "MONTHYEAR": "202603",
}


@pytest.fixture
def identified(quoted):
    for symbol, ids in {"MAPL": {"cusip": MAPL_CUSIP}, "LOON": {"cusip": LOON_CUSIP}}.items():
        row = Instrument.objects.get(symbol=symbol)
        quoted.console(f"venue/instrument/{row.pk}/change/", **_form_of(row) | ids)
    return quoted


def _form_of(row):
    names = ("symbol", "kind", "name", "currency", "previous_close", "adv", "long_life_eligible")
    return {name: value for name in names if (value := getattr(row, name))}


def test_our_tables_are_the_standards_and_our_tags_have_its_numbers_and_codes(version):
    assert standard.table_path(version).read_text() == table_of(version)
    fields = standard.in_either().fields
    for tag in (tag for tag in Tag if tag <= LAST_STANDARD_TAG):
        assert (fields[tag].name, set(tag.words) - set(fields[tag].codes)) == (tag.name, set())


def sample_of(number, entry, fields):
    """One tag with a valid value, or a group with one entry that has all its tags."""
    if entry:
        return [
            (number, "1"),
            *(pair for tag in entry.tags for pair in sample_of(tag, entry.tags[tag], fields)),
        ]
    field = fields[number]
    return [(number, field.codes[-1] if field.codes else SAMPLES.get(field.kind, "1"))]


def test_no_tag_that_the_standard_allows_in_a_message_is_rejected_by_the_session(version):
    fields, messages = standard.of(version)
    for kind in (kind for kind in MESSAGES if kind in messages and kind not in ONLY_SENT):
        parts = [messages["header"], messages[kind], messages["trailer"]]
        pairs = [
            pair for part in parts for tag in part.tags for pair in sample_of(tag, part.tags[tag], fields)
        ]
        pairs[2] = (35, kind)
        assert read(pairs).fault is None, kind


def test_every_standard_tag_on_an_order_is_taken_or_refused_by_name_and_none_stops_a_cancel(oms, version):
    north, (fields, messages) = oms("north", version=version), standard.of(version)

    def text_of(kind, tag):
        return "|".join(f"{n}={v}" for n, v in sample_of(tag, messages[kind].tags[tag], fields))

    outcomes = {}
    for tag in messages["D"].tags.keys() - set(MESSAGES[Kind.NewOrderSingle].tags):
        if fields[tag].kind not in ("LENGTH", "DATA"):
            heard = north.order(tag, text_of("D", tag), quantity=0)  # The API refuses what gets so far.
            outcomes[tag] = heard[8113]
            assert f"({tag})" in heard[58] if heard[8113] == "not_an_option" else "(tag 38)" in heard[58]
    assert {outcomes[tag] for tag in (78, 152, 168, 210, 211, 388)} == {"not_an_option"}
    assert {outcomes[tag] for tag in (100, 207, 376)} == {"required"}

    north.order("A").has("150=0")
    own = (11, 41, 37, 55, 54, 48, 65)
    everything = "|".join(text_of("F", tag) for tag in messages["F"].tags if tag not in own)
    north.send(f"35=F|11=B|41=A|55=MAPL|54=1|{everything}").hears("150=4|11=B")


REQUESTS = [
    "35=D|11=?|55=MAPL|54=1|38=500|40=2|44=49.99",
    "35=G|11=?|41=A|38=400|40=P|18=M",
    "35=F|11=?|41=none",
    "35=H|11=A",
    "35=q|11=?|530=1|55=LOON",
    "35=AF|584=?|585=7",
    "35=6|23=?|28=R|26=I",
    "35=6|23=?|28=N|26=I|8101=targeted_invitation",
    "35=AJ|693=?|694=1|23=A",
    "35=V|262=?|263=0|264=1|267=1|269=0|146=1|55=MAPL",
    "35=e|324=?|263=0|55=MAPL",
]


def test_a_request_with_any_of_its_tags_at_odd_values_gets_a_valid_answer(oms, version):
    """An exception would end the session, and the client would then resend its cause for ever."""
    alder, chance = oms("alder", "8121=Y", version), random.Random(version)
    alder.order("A", "40=P|18=M|110=100")
    alder.send("35=6|23=I|28=N|55=MAPL|54=1|27=100000").hears("150=0")
    for number in range(10 * len(REQUESTS)):
        given = dict(pairs(REQUESTS[number % len(REQUESTS)].replace("?", f"id{number}")))
        for tag in chance.sample(MESSAGES[given["35"]].tags, 2):
            codes = standard.in_either().fields[tag].codes if tag <= LAST_STANDARD_TAG else ()
            odd = {"QTY": ["0", "-1", ".5", 40 * "9"], "PRICE": ["0", "-0.", 40 * "9"], "BOOLEAN": "YN"}
            usual = [SAMPLES.get(tag.kind, "0"), "[N/A]" if tag.kind == "STRING" else "1"]
            given[str(int(tag))] = chance.choice([*(codes or odd.get(tag.kind) or usual), "-"])
        alder.send("|".join(map("=".join, given.items())))
        has_no_answer = (version, given["35"]) == ("FIX.4.2", "q")
        assert (alder.inbox or has_no_answer) and not alder.line.closed, given
        alder.inbox.clear()


def test_an_ordinary_omss_order_replace_and_cancel_are_taken(oms, identified):
    north = oms("north")
    header = "347=UTF-8|627=2|628=HUB|629=20260302-15:00:00|628=HUB2|630=7"
    about = f"55=MAPL|48={MAPL_CUSIP}|22=1|207=XTSE|167=CS|460=5|461=ESVUFR|54=1|60=20260302-15:00:00"
    parties = "453=3|448=N|447=D|452=1|448=fund|452=3|802=1|523=x|803=2|448=jo|447=P|452=122"
    terms = f"{about}|{parties}|15=CAD|21=1|63=0|64=20260303|75=20260302|100=XTSE|114=N|376=c|528=A|40=2"
    north.send(f"35=D|{header}|11=A|{terms}|38=500|44=50|99=0|110=0|18=1 B|354=3|355=a\x01b|93=1|89=x")
    north.hears("150=0|99=|110=|18=")
    north.send(f"35=G|11=B|41=A|{terms}|38=400|44=50|99=0.00|110=0").hears("150=5|38=400")
    north.send(f"35=F|11=C|41=B|{about}|{parties}|38=400|58=caf\udce9").hears("150=4")


def test_g2_an_id_names_the_instrument_and_a_tag_that_contradicts_it_is_refused(oms, identified):
    north = oms("north")
    for number, naming in enumerate(
        [
            f"55=-|48={MAPL_CUSIP}|22=1",
            f"55=[N/A]|48={MAPL_ISIN}|22=4",
            f"55=MAPL CN Equity|48={MAPL_CUSIP}|22=1",
            "48=2754383|22=2",  # A SEDOL, which the venue cannot check.
        ]
    ):
        north.order(number, naming).has("150=0|55=MAPL")
    treasury = f"55=USTX|38={MM}|44=99.99"
    north.order("T", f"{treasury}|167=TNOTE|15=USD|423=1|541=20360215|223=4.25").has("150=0")
    contradictions = {
        "167=TBOND": 167,
        "167=FUT": 167,
        f"{treasury}|167=CS": 167,
        "15=USD": 15,
        "120=USD": 120,
        f"48={LOON_CUSIP}|22=1": 48,
        f"48={OTHER_ISIN}|22=4": 48,
        f"454=1|455={LOON_CUSIP}|456=1": 455,
        "460=6": 460,
        "461=OCASPS": 461,
        f"{treasury}|423=9": 423,
        "200=202603": 200,
        "64=20260304": 64,
        "75=20260303": 75,
    }
    for tags, named in contradictions.items():
        assert f"({named})" in north.order("X", tags).has("150=8|39=8|8113=conflicting_options")[58], tags
    for tags in ("65=PR", "55=-|48=2754383|22=2"):
        north.order("X", tags).has("150=8|103=1")
    north.send(f"35=F|11=X|41=0|48={LOON_CUSIP}|22=1").hears("35=9|39=0")
    north.send("35=G|11=X|41=0|38=100|40=2|44=50|15=USD").hears("35=9|39=0|8113=conflicting_options")
    north.send("35=6|23=X|28=N|55=MAPL|15=USD|54=2|27=20000").hears("35=j|8113=conflicting_options")
    north.send("35=q|11=X|530=7|167=CS").hears("35=r|531=0")
    assert identified.depth() == ([(2_000, "50.00")], [])


def test_an_instruction_that_cannot_be_honoured_is_refused_in_words_that_say_what_to_send(
    oms, quoted, version
):
    north, alder = oms("north", version=version), oms("alder", version=version)
    cases = {
        "54=6": "Send 54=5 for a short sale",
        "54=G": "1 (buy), 2 (sell)",
        "18=G": "send 59=4",
        "18=1 6": "ExecInst (18) of '6' cannot be honoured",
        "40=P|18=M R": "Send one peg",
        "59=2": "Send 59=0 in the pre-open",
        "59=5": "3 (ioc)",
        "40=K": "P (pegged)",
        "63=1": "send 63=0",
        "114=Y": "send 114=N",
        "453=1|448=x|452=17": "no named contra",
    }
    for tags, advice in cases.items():
        assert advice in north.order("A", tags).has("150=8|39=8|8113=not_an_option")[58]
    assert quoted.north.rows("orders/") == []
    north.order("A", side=2, price="50.01")
    north.send("35=G|11=B|41=A|54=6|38=100|40=2|44=50.01").hears("35=9|39=0|41=A|8113=not_an_option")
    assert "number of shares" in alder.send("35=6|23=A|28=N|55=MAPL|54=1|27=L").hears("35=j|379=A")[58]
    north.send("35=6|23=I|28=N|55=MAPL|54=2|27=20000|215=1|216=3|217=alder").hears("8113=not_an_option")


def test_a_zero_price_stop_or_minimum_is_none(oms, quoted):
    alder = oms("alder")
    alder.order("market", "40=1|44=0|99=0|110=0").has("150=0|44=|99=|110=")
    alder.hears("150=4")
    alder.order("mid", "40=P|18=1 M|44=0.00|110=0").has("150=0|44=|8101=mid")
    alder.send("35=G|11=B|41=mid|38=600|40=P|18=M|44=0|110=0").hears("150=5|38=600")
    assert "Price (44) is needed" in alder.order("limit", "44=0").has("150=8")[58]
    alder.order("limited", "40=P|18=M|110=200")
    for cleared in ("44=0|110=200", "44=50|110=0"):  # Neither can be taken off, so neither is passed over.
        alder.send(f"35=G|11=C|41=limited|38=600|40=P|18=M|{cleared}").hears("35=9|8113=not_amendable")
    alder.send("35=6|23=I|28=N|55=MAPL|54=1|27=100000|44=0|110=0|25=H|130=Y|199=1|104=L").hears("150=0|44=")
    alder.send("35=6|23=J|28=C|26=I|55=MAPL|54=1|27=L|44=0|199=1|104=A").hears("150=4")


def test_an_expire_date_is_that_days_close(oms):
    north = oms("north")
    north.order("A", "59=6|432=20260304").has("150=0|126=20260304-21:00:00.000")
    for day in (date(2026, 2, 27), date.max):
        north.order("B", f"59=6|432={day:%Y%m%d}").has("150=8|8113=invalid_time")


def test_m3_only_the_desks_client_is_a_customer(oms, quoted, version):
    desk = oms("desk", version=version)
    naming = "453=2|448=jo|452=12|448=birch|452=3" if version == "FIX.4.4" else "109=birch"
    desk.order("A", f"40=P|18=M|{naming}").has("150=0")
    assert quoted.birch.rows("orders/")[0]["client_id"] == "A"


def test_a_logon_with_any_standard_tag_is_taken(quoted):
    key = quoted.keys["north"]
    logon = f"35=A|98=0|108=30|141=Y|383=8192|384=2|372=D|385=S|372=8|385=R|789=1|95={len(key)}|96={key}"
    Dialled("north", key).send(f"{logon}|464=Y").hears("35=A|789=2|96=")


@pytest.mark.parametrize(("tags", "why"), [("98=0|464=Y", "this venue is real"), ("98=1", "must be 0")])
def test_a_logon_that_cannot_be_honoured_is_told_why(quoted, monkeypatch, tags, why):
    monkeypatch.setattr("django.conf.settings.VENUE_MODE", "serve")
    client = Dialled("north", "").send(f"35=A|108=30|{tags}|554={quoted.keys['north']}")
    assert why in client.hears("35=5")[58] and client.line.closed


def test_next_expected_number_brings_what_was_missed_without_a_resend_request(oms, quoted):
    north = oms("north")
    north.order("A")
    north.drop().dial().log_on("789=2").hears("35=8|34=2|43=Y|11=A", "35=4|34=3|36=4")
    north.drop().dial().send(f"35=A|98=0|108=30|789=5|554={north.key}")
    assert "too high" in north.hears("35=5")[58]

    north.seq += 1  # Two of its messages never came. It is told where to start, and is not asked too.
    north.dial().send(f"35=A|98=0|108=30|789=5|554={north.key}").hears("35=A|789=4")
    north.hears_nothing()
    north.send("35=4|43=Y|123=Y|36=7", 4).send("35=1|112=x").hears("35=0|112=x")


def test_a_hubs_tags_come_back_reversed_on_every_answer_and_every_later_report(quoted, version):
    alder = Dialled("alder", quoted.keys["alder"], version=version)
    alder.send(f"35=A|50=gate|98=0|108=30|554={alder.key}").hears("35=A|57=gate")
    ann, bob = "115=FUND|116=desk|50=ann", "115=OTHER|50=bob"
    to_ann, to_bob = "128=FUND|129=desk|57=ann|115=", "128=OTHER|129=|57=bob"
    alder.send(f"35=D|{ann}|11=A|55=MAPL|54=1|38=100|40=2|44=50").hears(f"150=0|{to_ann}")
    alder.send(f"35=D|{bob}|11=B|55=MAPL|54=1|38=100|40=2|44=50").hears(f"150=0|{to_bob}")
    alder.send(f"35=D|{bob}|11=C|55=NOPE|54=1|38=100|40=1").hears(f"150=8|{to_bob}")
    alder.send(f"35=F|{bob}|11=C|41=Z").hears(f"35=9|{to_bob}")
    alder.send(f"35=R|{ann}|131=Q").hears(f"35=j|{to_ann}")
    alder.send(f"35=6|{ann}|23=I|28=N|55=MAPL|54=1|27=100000|8110=Y").hears(f"150=0|{to_ann}")
    alder.send("35=1|112=x").hears("35=0|57=gate|128=")
    alder.drop()
    quoted.south.offer(200, "50.00")
    quoted.north.delete(f"iois/{quoted.north.send_ioi()['id']}/")
    alder.dial().log_on().hears(f"11=A|39=2|{to_ann}", f"11=B|39=2|{to_bob}")
    alder.hears("35=6|28=N|115=north|128=FUND|57=ann", "35=6|28=C|128=FUND")
    alder.send("35=2|7=2|16=2").hears(f"43=Y|11=A|{to_ann}")


def test_d4_an_iois_peg_is_in_its_text_and_a_client_can_ask_for_standard_tags_only(fix, oms, quoted):
    for name in ("alder", "birch", "cedar"):
        getattr(quoted, name).buy("MAPL", 100_000, ioi=True)
    alder, birch, cedar = fix("alder"), oms("birch", "8120=N"), oms("cedar", "8120=N", "FIX.4.2")
    uid = quoted.north.send_ioi(recipients=["alder", "birch", "cedar"], peg="far", note="Natural")["id"]
    alder.hears("35=6|18=|27=20000|58=Pegged far. Natural")
    assert max(birch.hears("35=6|27=L|38=20000")) <= LAST_STANDARD_TAG
    cedar.hears("35=6|27=L|58=Quantity 20000. Pegged far. Natural")
    birch.send(f"35=AJ|693=R|694=1|23={uid}|55=LOON").hears("35=j")
    assert quoted.birch.ioi({"id": uid})["status"] == "live"
