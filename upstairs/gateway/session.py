"""FIX's session layer, for one connection. It does no I/O, and the time is an argument.

Its caller stores the numbers and `kept`, and only then writes `outbox` to the socket.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from upstairs.gateway import routing, standard, wire
from upstairs.gateway.dialects import Dialect
from upstairs.gateway.layouts import ADMINISTRATIVE, PERISHABLE, Kind
from upstairs.gateway.reading import Fault, Message, Reason
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields, Pairs

VENUE = "UPSTAIRS"
CLOCK_SKEW = timedelta(seconds=120)
LOGOUT_WAIT = timedelta(seconds=2)
MAX_HEARTBEAT_S = 3_600
MAX_EARLY = 500  # Messages held beyond a gap. Any more are dropped, and asked for again.
TEST_AFTER, DROP_AFTER = 1.2, 2  # Heartbeats of silence.


class Sent(NamedTuple):
    seq: int
    kind: str
    at: datetime
    body: Pairs


def why_not_a_logon(message: Message, now: datetime) -> str | None:
    """What makes a connection's first message unworthy of an answer."""
    header, version = message.header, message.header.get(Tag.BeginString)
    faults = {
        f"BeginString is not {' or '.join(standard.VERSIONS)}": version not in standard.VERSIONS,
        "the first message is not a Logon": message.kind != Kind.Logon,
        f"TargetCompID is not {VENUE}": header.get(Tag.TargetCompID) != VENUE,
        f"the Logon is malformed ({message.fault})": message.fault is not None,
        "SendingTime is over two minutes out": _is_skewed(message, now),
    }
    return next((why for why, holds in faults.items() if holds), None)


def _is_skewed(message: Message, now: datetime) -> bool:
    return abs(message.header.get(Tag.SendingTime, now) - now) > CLOCK_SKEW


class Session:
    def __init__(self, peer: str, *, next_in: int, next_out: int, now: datetime) -> None:
        self.peer, self.next_in, self.next_out = peer, next_in, next_out
        self.dialect = Dialect()  # The Logon sets this and the next.
        self.usual_route: Fields = {}  # For a message that has no way back of its own.
        self.outbox: list[bytes] = []
        self.kept: list[Sent] = []  # Application messages, which may be asked for again.
        self.was_reset = False  # Those stored earlier are void.
        self.resending = range(0)  # Numbers that were asked for. Give their messages to `resend`.
        self.closed = False
        self._interval = LOGOUT_WAIT
        self._heard_at = self._spoke_at = self._asked_at = now
        self._testing = False
        self._early: dict[int, Message | None] = {}  # None: acted on already, so only its number counts.
        self._asked_up_to = 0
        self._leave_by: datetime | None = None

    @property
    def open(self) -> bool:
        """Whether business can still be done."""
        return not self.closed and self._leave_by is None

    # Sending

    def send(self, kind: str, body: Fields, now: datetime, *, header: Fields | None = None) -> None:
        """A hub's routing tags may be in `body`. They are kept with it, so that a resend has them too."""
        if (translated := self.dialect.outgoing(kind, body)) is None:
            return
        kind, body = translated
        route = {tag: body[tag] for tag in routing.WAY_BACK if body.get(tag)}
        rest = {tag: value for tag, value in body.items() if tag not in routing.WAY_BACK}
        pairs = wire.spell(self.usual_route | route) + wire.spell(rest)
        self._write(kind, self.next_out, pairs, now, header or {})
        if kind not in ADMINISTRATIVE and kind not in PERISHABLE:
            self.kept.append(Sent(self.next_out, kind, now, pairs))
        self.next_out += 1

    def resend(self, stored: Sequence[Sent], now: datetime, *, more: bool) -> None:
        """`stored` are the first application messages in `resending`. The numbers between are gap-filled."""
        seq, stop = self.resending.start, self.resending.stop
        for each in stored:
            self._fill_gap(seq, each.seq, now)
            self._write(each.kind, each.seq, each.body, now, _as_duplicate(each.at))
            seq = each.seq + 1
        self.resending = range(seq, stop) if more else range(0)
        if not more:
            self._fill_gap(seq, stop, now)
        self._mind_the_gap(now)

    def log_out(self, text: str | None, now: datetime, *, wait: bool = False) -> None:
        if self.open:
            self.send(Kind.Logout, {Tag.Text: text}, now)
        self.resending, self._leave_by, self.closed = range(0), now + LOGOUT_WAIT, not wait

    def _fill_gap(self, seq: int, following: int, now: datetime) -> None:
        if seq < following:
            body = wire.spell({Tag.NewSeqNo: following, Tag.GapFillFlag: True})
            self._write(Kind.SequenceReset, seq, body, now, _as_duplicate(now))

    def _write(self, kind: str, seq: int, body: Pairs, now: datetime, header: Fields) -> None:
        names = {Tag.SenderCompID: VENUE, Tag.TargetCompID: self.peer}
        header = header | names | {Tag.MsgSeqNum: seq, Tag.SendingTime: now}
        self.outbox.append(wire.encode(kind, header, body, self.dialect.version))
        self._spoke_at = now

    def _reject(self, message: Message, fault: Fault, now: datetime) -> None:
        body = {
            Tag.RefSeqNum: message.seq,
            Tag.Text: fault.text,
            Tag.RefTagID: fault.tag,
            Tag.RefMsgType: message.kind,
            Tag.SessionRejectReason: fault.code,
        }
        self.send(Kind.Reject, body | routing.fields_of(routing.way_back(message.header)), now)

    # Time

    @property
    def due_at(self) -> datetime:
        """When `tick` next has something to do."""
        if self._leave_by:
            return self._leave_by
        if self._testing:
            return self._heard_at + DROP_AFTER * self._interval
        return min(self._heard_at + TEST_AFTER * self._interval, self._spoke_at + self._interval)

    def tick(self, now: datetime) -> None:
        if self.closed or now < self.due_at:
            return
        if self._leave_by or self._testing:
            self.closed = True
        elif now >= self._heard_at + TEST_AFTER * self._interval:
            # If we are late in asking, the peer still gets its time to answer.
            self._testing, self._heard_at = True, now - TEST_AFTER * self._interval
            self.send(Kind.TestRequest, {Tag.TestReqID: "TEST"}, now)
        else:
            self.send(Kind.Heartbeat, {}, now)

    # Receiving

    def adopt(self, logon: Message) -> None:
        """From now on, speak as this Logon does."""
        version, asked = logon.header[Tag.BeginString], logon.body
        self.dialect = Dialect(version, asked.get(Tag.OwnTags, True), asked.get(Tag.BackOffice, False))
        self.usual_route = routing.fields_of(routing.way_back(logon.header))

    def objection_to(self, logon: Message) -> str | None:
        """What stops a sound Logon, whose sender is known."""
        body = logon.body
        reset = body.get(Tag.ResetSeqNumFlag)
        expected, awaited = 1 if reset else self.next_in, body.get(Tag.NextExpectedMsgSeqNum, 0)
        if not 1 <= body[Tag.HeartBtInt] <= MAX_HEARTBEAT_S:
            return f"HeartBtInt must be from 1 to {MAX_HEARTBEAT_S}"
        if body[Tag.EncryptMethod] != "none":
            return "EncryptMethod must be 0: for secrecy, use TLS"
        if logon.seq < expected:
            return _too_low(expected, logon)
        if awaited > self.next_out and not reset:
            return f"NextExpectedMsgSeqNum too high, expecting at most {self.next_out} but received {awaited}"
        return None

    def log_on(self, logon: Message, now: datetime) -> None:
        """For a sound Logon, whose sender is known."""
        self.adopt(logon)
        if objection := self.objection_to(logon):
            self.log_out(objection, now)
            return
        seconds, reset = logon.body[Tag.HeartBtInt], logon.body.get(Tag.ResetSeqNumFlag) or None
        if reset:
            self.next_in = self.next_out = 1
            self.was_reset, self.kept, self._early, self._asked_up_to = True, [], {}, 0
        self._interval = timedelta(seconds=seconds)
        self._count(logon)
        reply = {Tag.EncryptMethod: "none", Tag.HeartBtInt: seconds, Tag.ResetSeqNumFlag: reset}
        if awaited := logon.body.get(Tag.NextExpectedMsgSeqNum, 0):
            reply[Tag.NextExpectedMsgSeqNum] = self.next_in
        missed = 0 < awaited < self.next_out
        self.send(Kind.Logon, reply, now)
        if missed:
            self.resending = range(awaited, self.next_out)
        if awaited and self._early and self.dialect.version == standard.FIX_4_4:
            # Our reply has told the peer where to resend from, so it is asked only if it then stalls.
            self._asked_up_to, self._asked_at = max(self._early), now
        self._mind_the_gap(now)

    def receive(self, message: Message, now: datetime) -> Message | None:
        """Returns it, if it is for the application and its turn has come."""
        self._heard_at, self._testing = now, False
        if not self.open:
            if message.kind == Kind.Logout:
                self._count(message)
                self.closed = True
            return None
        taken = self._sort(message, now) if self._is_trusted(message, now) else None
        self._mind_the_gap(now)
        return taken

    @property
    def has_waiting(self) -> bool:
        """The gap before an early message has closed."""
        return self.open and self.next_in in self._early

    def release(self, now: datetime) -> Message | None:
        """Like `receive`, for that message."""
        message = self._early.pop(self.next_in)
        if message is None:
            self.next_in += 1
        taken = self._take(message, now) if message else None
        self._mind_the_gap(now)
        return taken

    def _is_trusted(self, message: Message, now: datetime) -> bool:
        """If not, the session is ending."""
        header = message.header
        names = header.get(Tag.SenderCompID, self.peer), header.get(Tag.TargetCompID, VENUE)
        sent_at = header.get(Tag.SendingTime, now)
        first_sent_at = header.get(Tag.OrigSendingTime, sent_at) if header.get(Tag.PossDupFlag) else sent_at
        text = None
        if header.get(Tag.BeginString) != self.dialect.version:
            text = "Incorrect BeginString"
        elif Tag.MsgSeqNum not in header:
            text = "MsgSeqNum is missing, or is not a number"
        elif names != (self.peer, VENUE):
            self._reject(message, Fault(Reason.COMP_ID), now)
        elif _is_skewed(message, now) or first_sent_at > sent_at:
            self._reject(message, Fault(Reason.SENDING_TIME), now)
        else:
            return True
        self._count(message)
        self.log_out(text, now, wait=True)
        return False

    def _sort(self, message: Message, now: datetime) -> Message | None:
        """Four messages act whatever their number: each may be the way out of a disagreement over numbers."""
        kind, body = None if message.fault else message.kind, message.body
        if kind == Kind.Logout:
            self._count(message)
            self.log_out(None, now)
        elif kind == Kind.Logon and body.get(Tag.ResetSeqNumFlag):
            self.log_on(message, now)
        elif kind == Kind.SequenceReset and not body.get(Tag.GapFillFlag):
            self._skip(message, now)
        elif kind == Kind.ResendRequest:
            self._count(message)
            self._plan_resend(message, now)
        elif message.seq == self.next_in:
            return self._take(message, now)
        elif message.seq > self.next_in:
            self._hold(message.seq, message)
        elif not message.header.get(Tag.PossDupFlag):
            self.log_out(_too_low(self.next_in, message), now)
        elif fault := _undated_duplicate(message):
            self._reject(message, fault, now)
        return None

    def _take(self, message: Message, now: datetime) -> Message | None:
        self._early.pop(self.next_in, None)
        self.next_in, self._asked_at = self.next_in + 1, now
        if fault := message.fault or _undated_duplicate(message):
            self._reject(message, fault, now)
        elif message.kind == Kind.TestRequest:
            self.send(Kind.Heartbeat, message.body, now)
        elif message.kind == Kind.SequenceReset:
            self._skip(message, now)
        elif message.kind == Kind.Logon:
            self.log_out("Already logged on", now)
        elif message.kind not in ADMINISTRATIVE:
            return message
        return None

    def _count(self, message: Message) -> None:
        """For one that is acted on out of turn."""
        seq = message.header.get(Tag.MsgSeqNum, 0)
        if seq == self.next_in:
            self._early.pop(seq, None)
            self.next_in += 1
        elif seq > self.next_in:
            self._hold(seq, None)

    def _hold(self, seq: int, message: Message | None) -> None:
        if len(self._early) < MAX_EARLY:
            self._early.setdefault(seq, message)

    def _skip(self, reset: Message, now: datetime) -> None:
        if reset.body[Tag.NewSeqNo] < self.next_in:
            self._reject(reset, Fault(Reason.OUT_OF_RANGE), now)
        else:
            self.next_in = reset.body[Tag.NewSeqNo]
            self._early = {seq: each for seq, each in self._early.items() if seq >= self.next_in}

    def _plan_resend(self, request: Message, now: datetime) -> None:
        first, last = request.body[Tag.BeginSeqNo], request.body[Tag.EndSeqNo]
        if first < 1 or 0 < last < first:
            self._reject(request, Fault(Reason.OUT_OF_RANGE, Tag.EndSeqNo if first else Tag.BeginSeqNo), now)
        else:
            self.resending = range(first, min(last + 1, self.next_out) if last else self.next_out)

    def _mind_the_gap(self, now: datetime) -> None:
        """Ask once for what is missing, and again only if the answer stalls for a heartbeat."""
        if not self._early or self.has_waiting or self.resending or not self.open:
            return
        if self.next_in > self._asked_up_to or now >= self._asked_at + self._interval:
            self._asked_up_to, self._asked_at = max(self._early), now
            self.send(Kind.ResendRequest, {Tag.BeginSeqNo: self.next_in, Tag.EndSeqNo: 0}, now)


def _as_duplicate(first_sent_at: datetime) -> Fields:
    return {Tag.PossDupFlag: True, Tag.OrigSendingTime: first_sent_at}


def _undated_duplicate(message: Message) -> Fault | None:
    """A gap fill stands for other messages, so it has no first time of its own."""
    undated = message.header.get(Tag.PossDupFlag) and Tag.OrigSendingTime not in message.header
    return (
        Fault(Reason.MISSING, Tag.OrigSendingTime) if undated and message.kind != Kind.SequenceReset else None
    )


def _too_low(expected: int, message: Message) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {message.seq}"
