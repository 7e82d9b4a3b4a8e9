"""FIX 4.4's session test cases, on the pure layer. A name starts with the case's number in the standard."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.upstairs.gateway.client import Client, frame, stamp
from upstairs.gateway import wire
from upstairs.gateway.reading import read
from upstairs.gateway.session import MAX_EARLY, Session, why_not_a_logon
from upstairs.gateway.tags import Tag

START = datetime(2026, 3, 2, 15, tzinfo=UTC)
ORDER = "35=D|11=A|55=MAPL|54=1|40=1"
AGAIN = f"43=Y|122={stamp(START)}"


class Peer(Client):
    """The application behind it answers each request with one message, which names the request's number."""

    now = START

    def __init__(self, next_in=1, next_out=1):
        super().__init__("north", "key")
        self.session = Session("north", next_in=next_in, next_out=next_out, now=START)
        self.framer, self.greeted = wire.Framer(), False

    def write(self, data):
        session = self.session
        self.framer.buffer += data
        while not session.closed and (raw := self.framer.take()) is not None:
            if not (fields := wire.decode(raw)):
                continue
            if self.greeted:
                self.apply(session.receive(read(fields), self.now))
            else:
                self.greeted = True
                session.log_on(read(fields), self.now)
            while session.resending:  # In pages of two.
                page = [each for each in session.kept if each.seq in session.resending][:2]
                session.resend(page, self.now, more=len(page) == 2)
            while session.has_waiting:
                self.apply(session.release(self.now))

    def apply(self, message):
        if message:
            answer = {Tag.RefSeqNum: message.seq, Tag.RefMsgType: "D", Tag.BusinessRejectReason: "other"}
            self.session.send("j", answer, self.now)

    def read(self):
        data, self.session.outbox = b"".join(self.session.outbox), []
        self.take(data)
        return bool(data)

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        self.session.tick(self.now)
        return self

    def is_expected_at(self, seq):
        self.hears_nothing()
        self.send("35=1|112=there", seq).hears("35=0|112=there")


@pytest.fixture
def peer():
    return Peer().log_on()


def first_message(raw):
    return read(wire.decode(raw))


def test_1a_a_logon_is_answered_with_a_logon_and_the_header_is_in_order_of_tag():
    answer = Peer().send("35=A|98=0|108=17|553=north|554=key").hears("35=A")
    assert answer.text == "35=A|34=1|49=UPSTAIRS|52=20260302-15:00:00.000|56=north|98=0|108=17"


def test_1a_a_logon_ahead_of_its_number_is_taken_and_the_gap_asked_for():
    peer = Peer().send("35=A|98=0|108=30", 5)
    peer.hears("35=A|34=1", "35=2|34=2|7=1|16=0")
    peer.send(f"35=4|{AGAIN}|36=5|123=Y", 1).is_expected_at(6)


def test_a_logon_behind_its_number_is_logged_out_unless_it_resets():
    peer = Peer(next_in=8, next_out=4).send("35=A|98=0|108=30")
    peer.hears("35=5|34=4|58=MsgSeqNum too low, expecting 8 but received 1")
    assert peer.session.closed
    peer = Peer(next_in=8, next_out=4).send("35=A|98=0|108=30|141=Y")
    peer.hears("35=A|34=1|141=Y")
    peer.is_expected_at(2)


@pytest.mark.parametrize("seconds", [0, -1, 3601])
def test_l11_a_session_cannot_do_without_heartbeats(seconds):
    Peer().send(f"35=A|98=0|108={seconds}").hears("35=5|58=HeartBtInt must be from 1 to 3600")


@pytest.mark.parametrize(
    ("text", "version", "why"),
    [
        ("35=A|56=NOBODY|98=0|108=30", "FIX.4.4", "TargetCompID is not UPSTAIRS"),
        ("35=A|52=20010101-00:00:00|98=0|108=30", "FIX.4.4", "SendingTime is over two minutes out"),
        ("35=A|98=0|108=30", "FIX.4.3", "BeginString is not FIX.4.4 or FIX.4.2"),
        ("35=A|98=0|108=30", "FIX.4.2", None),
        ("35=A|98=0", "FIX.4.4", "the Logon is malformed (Required tag missing: 108)"),
        ("35=0", "FIX.4.4", "the first message is not a Logon"),
        ("35=A|98=0|108=30", "FIX.4.4", None),
    ],
)
def test_1c_1d_1e_a_first_message_must_be_a_sound_logon(text, version, why):
    assert why_not_a_logon(first_message(Peer().message(text, version=version)), START) == why


def test_2b_a_gap_is_asked_for_once_and_what_came_early_acts_in_order(peer):
    peer.send(ORDER, 4).send("35=1|112=last", 5).hears("35=2|7=2|16=0")
    peer.send(ORDER, 2).send(ORDER, 3).hears("35=j|45=2", "35=j|45=3", "35=j|45=4", "35=0|112=last")
    peer.send(f"{ORDER[:4]}|{AGAIN}|{ORDER[5:]}", 4).is_expected_at(6)


def test_2b_a_gap_that_stays_open_for_a_heartbeat_is_asked_for_again(peer):
    peer.send("35=0", 3).hears("35=2|7=2")
    peer.wait(29).send("35=0", 4).hears_nothing()
    peer.wait(1).send("35=0", 5).hears("35=0", "35=2|7=2")


def test_2b_only_so_many_early_messages_are_held_and_the_rest_are_asked_for(peer):
    for seq in range(3, MAX_EARLY + 10):
        peer.send("35=0", seq)
    peer.send("35=0", 2).send("35=0", MAX_EARLY + 10).hears("35=2|7=2", f"35=2|7={MAX_EARLY + 3}")


def test_2c_a_number_that_was_used_before_ends_the_session(peer):
    peer.send("35=0").send("35=0", 2).hears("35=5|58=MsgSeqNum too low, expecting 3 but received 2")
    assert peer.session.closed


@pytest.mark.parametrize(
    "garbled",
    [
        lambda peer: peer.message(ORDER, 2, checksum="256"),
        lambda peer: peer.message(ORDER, 2, checksum="0"),
        lambda peer: peer.message(ORDER, 2, longer_by=-30),
        lambda peer: peer.message(f"{ORDER}|4x9=1", 2),
        lambda peer: peer.message(f"{ORDER}|10=000|38=100", 2),
        lambda peer: frame(f"34=2|35=0|49=north|52={stamp(START)}|56=UPSTAIRS"),
        lambda peer: b"35=0\x018=FIX.4.4\x019=4\x0134=2\x0110=121\x01",
        lambda peer: bytes(range(256)),
    ],
)
def test_2d_2m_2t_3b_3c_a_garbled_message_is_ignored_and_takes_no_number(peer, garbled):
    peer.write(garbled(peer))
    peer.is_expected_at(2)


def test_2m_a_length_that_is_too_long_takes_the_next_message_with_it(peer):
    peer.send(ORDER, 2, longer_by=12).send(ORDER, 3).is_expected_at(2)


def test_a_message_may_come_a_byte_at_a_time(peer):
    for byte in peer.message("35=1|112=slow"):
        peer.write(bytes([byte]))
    peer.hears("35=0|112=slow")


@pytest.mark.parametrize("start", [b"8=FIX.4.4\x019=70000\x01", b"8=FIX.4.4\x019=50\x01" + 70_000 * b"x"])
def test_an_oversized_message_is_known_without_waiting_for_its_end(peer, start):
    with pytest.raises(wire.Oversized):
        peer.write(start)


def test_2e_a_duplicate_acts_only_if_its_first_never_came(peer):
    peer.send("35=1|112=one").hears("35=0|112=one")
    peer.send(f"35=1|{AGAIN}|112=one", 2).send(f"35=1|{AGAIN}|112=two", 3).hears("35=0|112=two")


def test_2f_a_duplicate_older_than_its_original_is_rejected_and_logged_out(peer):
    peer.send("35=0").send(f"35=0|43=Y|122={stamp(START + timedelta(seconds=10))}", 2)
    peer.hears("35=3|45=2|58=SendingTime accuracy problem|371=|373=10", "35=5|58=")


@pytest.mark.parametrize(("seq", "following"), [(2, 3), (3, 4)])
def test_2g_a_duplicate_without_its_first_time_is_rejected(peer, seq, following):
    peer.send("35=0").send("35=0|43=Y", seq).hears(f"35=3|45={seq}|371=122|373=1")
    peer.is_expected_at(following)


def test_2i_another_version_is_logged_out_and_dropped_whether_or_not_it_answers(peer):
    peer.send("35=1|112=x", version="FIX.4.1").hears("35=5|58=Incorrect BeginString")
    peer.send(ORDER).hears_nothing()
    assert not peer.wait(1.999).session.closed
    assert peer.wait(0.001).session.closed


@pytest.mark.parametrize(
    ("field", "reason"),
    [
        ("49=south", 9),
        ("56=NOBODY", 9),
        (f"52={stamp(START - timedelta(seconds=121))}", 10),
        (f"52={stamp(START + timedelta(seconds=121))}", 10),
    ],
)
def test_2k_2o_a_wrong_name_or_time_is_rejected_and_logged_out(peer, field, reason):
    peer.send(f"35=D|{field}|{ORDER[5:]}").hears(f"35=3|45=2|372=D|373={reason}", "35=5")
    peer.send("35=5").hears_nothing()
    assert (peer.session.closed, peer.session.next_in) == (True, 4)


def test_a_message_without_a_number_is_logged_out(peer):
    peer.send("35=0|34=-").hears("35=5|58=MsgSeqNum is missing, or is not a number")


def test_4a_6_silence_brings_a_heartbeat_then_a_test_request_then_the_end(peer):
    peer.wait(29.999).hears_nothing()
    peer.wait(0.001).hears("35=0|112=")
    peer.wait(6).hears("35=1|112=TEST")
    peer.send("35=0|112=TEST").wait(30).hears("35=0")
    peer.wait(6).hears("35=1")
    assert not peer.wait(23.999).session.closed
    assert peer.wait(0.001).session.closed
    peer.hears_nothing()


def test_7_a_reject_takes_a_number_and_needs_no_answer(peer):
    peer.send("35=3|45=1").is_expected_at(3)


def test_8_a_resend_repeats_business_and_fills_over_the_rest(peer):
    for text in ("35=1|112=x", ORDER, ORDER, "35=1|112=x", "35=1|112=x", ORDER, "35=1|112=x"):
        peer.send(text).hears("")
    peer.wait(5).send("35=2|7=1|16=0").hears(
        "35=4|34=1|43=Y|36=3|123=Y",
        f"35=j|34=3|{AGAIN}|45=3|52={stamp(peer.now)}",
        "35=j|34=4|43=Y",
        "35=4|34=5|36=7",
        "35=j|34=7|43=Y",
        "35=4|34=8|36=9",
    )
    peer.send("35=2|7=4|16=5").hears("35=j|34=4", "35=4|34=5|36=6")
    peer.send("35=2|7=9|16=99").send("35=1|112=x").hears("35=0|34=9")


def test_8_a_resend_request_is_served_even_with_an_old_number_but_not_with_a_senseless_range(peer):
    peer.send("35=2|7=1|16=0", 1).hears("35=4|34=1|36=2")
    peer.send("35=2|7=0|16=0").hears("35=3|371=7|373=5")
    peer.send("35=2|7=2|16=1").hears("35=3|371=16|373=5")


def test_10_a_gap_fill_keeps_to_its_turn(peer):
    peer.send("35=4|36=20|123=Y", 2).is_expected_at(20)
    peer.send(f"35=4|{AGAIN}|36=50|123=Y", 1).is_expected_at(21)
    peer.send("35=4|36=22|123=Y", 22).hears("35=3|373=5")
    peer.send("35=4|36=40|123=Y", 30).hears("35=2|7=23")
    peer.send("35=4|36=50|123=Y", 1).hears("35=5|58=MsgSeqNum too low, expecting 23 but received 1")


def test_11_a_reset_ignores_its_own_number_and_never_goes_back(peer):
    peer.send("35=4|36=25", 0).is_expected_at(25)
    peer.send("35=4|36=26|123=N", 0).is_expected_at(26)
    peer.send("35=4|36=1", 0).hears("35=3|45=0|371=|372=4|373=5")
    peer.is_expected_at(27)


def test_a_logon_that_resets_may_come_in_mid_session_and_no_other_may(peer):
    peer.send(ORDER).hears("35=j|34=2")
    peer.send("35=A|98=0|108=30|141=Y", 1).hears("35=A|34=1|141=Y")
    assert (peer.session.was_reset, peer.session.kept) == (True, [])
    peer.send("35=A|98=0|108=30", 2).hears("35=5|34=2|58=Already logged on")


@pytest.mark.parametrize(("seq", "following"), [(2, 3), (9, 2), (1, 2)])
def test_13_a_logout_is_answered_whatever_its_number_and_a_gap_waits_for_the_next_logon(peer, seq, following):
    peer.send("35=5", seq).hears("35=5|34=2|58=")
    peer.hears_nothing()
    assert (peer.session.closed, peer.session.next_in) == (True, following)


@pytest.mark.parametrize(
    ("text", "tag", "reason"),
    [
        ("35=0|999=x", 999, 0),
        ("35=0|0=x", 0, 0),
        ("35=0|-1=x", -1, 0),
        ("35=0|5000=x", 5000, 0),
        ("35=0|56=-", 56, 1),
        ("35=D|11=A|54=1|40=1", 55, 1),
        ("35=0|55=MAPL", 55, 2),
        ("35=0|56=", 56, 4),
        (f"{ORDER}|21=4", 21, 5),
        (f"{ORDER}|167=BOO", 167, 5),
        (f"{ORDER}|38=+200", 38, 6),
        (f"{ORDER}|44=1e3", 44, 6),
        (f"{ORDER}|126=20260302", 126, 6),
        (f"{ORDER}|126=20261302-10:00:00", 126, 6),
        (f"{ORDER}|7735=yes", 7735, 6),
        (f"{ORDER}|1=a\0b", 1, 6),
        (f"{ORDER}|1=\udcff", 1, 6),
        ("35=*", "", 11),
        (f"{ORDER}|40=2", 40, 13),
        (f"{ORDER}|34=2", 34, 14),
        (f"{ORDER}|386=3|336=A|336=B", 386, 16),
    ],
)
def test_2q_14_a_malformed_message_is_rejected_by_name_and_takes_its_number(peer, text, tag, reason):
    peer.send(text).hears(f"35=3|45=2|371={tag}|373={reason}")
    peer.is_expected_at(3)


def test_15_21_fields_may_come_in_any_order_and_a_group_may_be_empty(peer):
    peer.send("35=D|56=UPSTAIRS|34=2|40=1|386=0|54=1|38=002000.00|55=MAPL|11=A").hears("35=j|45=2")


def test_20_when_both_sides_ask_for_a_resend_theirs_is_served_first(peer):
    peer.send(ORDER).hears("35=j|34=2")
    peer.send("35=2|7=2|16=0", 5).hears("35=j|34=2|43=Y", "35=2|34=3|7=3")
    peer.send(f"35=4|{AGAIN}|36=5|123=Y", 3).is_expected_at(6)


def test_a_resent_message_that_is_rejected_still_closes_its_gap(peer):
    peer.send("35=1|112=early", 3).hears("35=2|7=2")
    peer.send(f"35=D|{AGAIN}|{ORDER[5:]}|126=soon", 2).hears("35=3|371=126", "35=0|112=early")


def test_a_reject_goes_back_the_way_that_its_message_came(peer):
    peer.send("35=0|115=A|116=B|144=C|55=X").hears("35=3|128=A|129=B|145=C|115=")
    peer.send("35=0|128=A|129=B|145=").hears("35=3|115=A|116=B|144=|371=145|373=4")


FIELD = st.tuples(
    st.sampled_from([*map(int, Tag), 95, 96, 354, 355]),
    st.sampled_from(["", "0", "1", "2", "Y", "N", "-5", "9" * 19, "é", "=", stamp(START)]),
)


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from("012345ADFG6jq"), st.integers(0, 5), st.lists(FIELD, max_size=4))))
def test_no_run_of_nonsense_raises_or_spends_a_number_twice(messages):
    peer = Peer().log_on()
    for kind, seq, fields in messages:
        peer.send("|".join([f"35={kind}", *(f"{tag}={value}" for tag, value in fields)]), seq)
    peer.read()
    numbers = [int(each[34]) for each in peer.inbox if 43 not in each]
    assert peer.session.was_reset or numbers == list(range(2, 2 + len(numbers)))
