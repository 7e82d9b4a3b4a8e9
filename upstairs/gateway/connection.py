"""One connection's work, a step at a time.

A step is one database transaction: the message taken, its command, the reports and the numbers all commit
together, and only then is anything sent. So a crash at any moment loses nothing and repeats nothing.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.transaction import atomic

from upstairs.gateway import drop_copy, message_log, negotiation, negotiation_messages, wire
from upstairs.gateway.market_data import MarketData
from upstairs.gateway.masking import without_keys
from upstairs.gateway.models import FixMessage, FixSession
from upstairs.gateway.reading import Message, read
from upstairs.gateway.reports import PAGE, Reporter
from upstairs.gateway.requests import Request
from upstairs.gateway.session import Sent, Session, why_not_a_logon
from upstairs.gateway.tags import Tag
from venue.access import keys
from venue.events import presence
from venue.events.models import Connection
from venue.events.visible import last_seq
from venue.members.models import User
from venue.members.rules import Scope
from venue.refusals import quoted

log = logging.getLogger(__name__)

LOGON_WITHIN = timedelta(seconds=10)
LOOK_EVERY = timedelta(seconds=1)  # In case a wake-up is lost.
# A client that drops and dials again at once can overtake the end of its last connection.
PATIENCE, TRY_EVERY = timedelta(seconds=1), timedelta(milliseconds=100)


class Superseded(Exception):
    """This connection was thought dead, and another has the session now."""


class FixConnection:
    session: Session
    state: FixSession
    user: User

    def __init__(self, address: str, now: datetime) -> None:
        self.address = address
        self.closed = False
        self.wants_input = True  # All that it was fed has been dealt with.
        self.presence_row: Connection | None = None
        self.watched: list[int] = []  # The users whose events concern it.
        self.market_data = MarketData()
        self.due_at = self._give_up_at = now + LOGON_WITHIN
        self._framer = wire.Framer()
        self._logon: Message | None = None
        self._secret = ""
        self._negotiates = self._owes_negotiations = False
        self._log = message_log.MessageLog()
        self._claimed = ""  # The SenderCompID of its first message.
        self._seen_at, self._announced_twice = now, False

    def feed(self, data: bytes) -> None:
        self._framer.buffer += data
        self.wants_input = False

    def step(self, now: datetime) -> bytes:
        """Returns what to send. Call it again at `due_at`, or sooner. If it raises, hang up."""
        return self._work(now) if self.presence_row else self._greet(now)

    def stop(self, now: datetime) -> bytes:
        if not self.presence_row or self.closed:
            return b""
        with self._commit(now):
            self.session.log_out("The gateway is stopping", now)
        return self._outgoing()

    def hang_up(self) -> None:
        """Record the end of the connection, whatever ended it, for cancel on disconnect (L11)."""
        self.closed = True
        if self.presence_row:
            presence.leave(self.presence_row)

    # Before the logon

    def _greet(self, now: datetime) -> bytes:
        if self._logon is None:
            try:
                frame = self._framer.take()
            except wire.Oversized:
                return self._turn_away("the first message is too long", now)
            if frame is None:
                self.wants_input = True
                return self._turn_away("no Logon came in time", now) if now >= self._give_up_at else b""
            if (pairs := wire.decode(frame)) is None:
                return self._turn_away("the first message is garbled", now)
            self._logon, self._give_up_at = read(pairs), now + PATIENCE
            self._claimed = without_keys(self._logon.header.get(Tag.SenderCompID, ""))
            self._log.heard(pairs)
        if why := why_not_a_logon(self._logon, now):
            return self._turn_away(why, now)
        name, body = self._logon.header[Tag.SenderCompID], self._logon.body
        carrier = Tag.RawData if Tag.RawData in body and Tag.Password not in body else Tag.Password
        self._secret = body.get(carrier, "")
        if not self._secret:
            return self._turn_away("the Logon has no key, in Password (554) or RawData (96)", now)
        if not self._recognise() or self.user.username != name:
            why = f"{carrier.name} is not a live key of {quoted(self._claimed)} with the scope 'read'"
            return self._turn_away(why, now)
        return self._log_on(self._logon, now)

    def _log_on(self, logon: Message, now: datetime) -> bytes:
        version = logon.header[Tag.BeginString]
        with atomic():
            self.state, _ = FixSession.objects.select_for_update().get_or_create(
                user=self.user, defaults={"reported": last_seq(self.user), "version": version}
            )
            if presence.logged_in().filter(pk=self.state.connection or 0).exists():
                self.due_at, self.wants_input = now + TRY_EVERY, True
                late = now >= self._give_up_at
                return self._turn_away(f"{self.user} is already logged on", now) if late else b""
            numbers = {"next_in": self.state.next_in, "next_out": self.state.next_out}
            self.session = Session(self.user.username, now=now, **numbers)
            self.session.adopt(logon)
            with self._commit(now):
                if objection := self._objection_to(logon):
                    self.session.log_out(objection, now)
                    message_log.note_dropped(self.address, self._claimed, objection, now)
                else:
                    self.session.log_on(logon, now)
                    self._arrive(logon)
        self.due_at = now
        return self._outgoing()

    def _objection_to(self, logon: Message) -> str | None:
        """The sender has proved who they are, so they are told in a Logout."""
        changes_version = logon.header[Tag.BeginString] != self.state.version
        if changes_version and not logon.body.get(Tag.ResetSeqNumFlag) and self.state.messages.exists():
            return f"This session last spoke {self.state.version}: to change version, log on with 141=Y"
        if logon.body.get(Tag.TestMessageIndicator) and settings.VENUE_MODE == "serve":
            return "TestMessageIndicator is Y, but this venue is real: send 464=N, or test in a sandbox"
        return self.session.objection_to(logon)

    def _arrive(self, logon: Message) -> None:
        if self.state.copied is None:  # It only finds where to start, before the client can act.
            drop_copy.copy_some(self.state, self.user, lambda *_: None)
        self.watched = [self.user.pk, *drop_copy.followed_by(self.user).values_list("pk", flat=True)]
        self.presence_row = presence.arrive(self.user, by_key=True)
        self.state.connection, self.state.version = self.presence_row.pk, self.session.dialect.version
        self._negotiates = self._owes_negotiations = logon.body.get(Tag.Negotiates, False)
        self.market_data.most_bytes = logon.body.get(Tag.MaxMessageSize) or wire.MAX_BYTES

    def _turn_away(self, why: str, now: datetime) -> bytes:
        """In silence: a stranger learns nothing, and cannot spend a number of somebody's session."""
        log.warning("A FIX connection from %s was turned away: %s.", self.address, why)
        self.closed = True
        message_log.note_dropped(self.address, self._claimed, why, now)
        return b""

    def _recognise(self) -> bool:
        key = keys.recognise(self._secret)
        if key is None or Scope.READ not in key.usable_scopes:
            return False
        self.user = key.user
        return True

    # After the logon

    def _work(self, now: datetime) -> bytes:
        session, busy = self.session, False
        self._stay(now)
        with self._commit(now):
            if not self._recognise():
                session.log_out("The key was revoked, or its user disabled", now)
            elif session.resending:
                self._resend(now)
                busy = True
            else:
                busy = self._converse(now)
        busy = busy or session.has_waiting or bool(session.resending)
        self.due_at = now if busy else min(session.due_at, now + LOOK_EVERY, self.market_data.due_at)
        return self._outgoing()

    def _converse(self, now: datetime) -> bool:
        """Reports first, so that an answer never overtakes what happened before it. True if more wait."""
        session = self.session
        reporter = Reporter(
            self.state,
            self.user,
            lambda kind, body: session.send(kind, body, now),
            negotiates=self._negotiates,
        )
        behind = session.open and (
            reporter.report_some() or drop_copy.copy_some(self.state, self.user, reporter.send)
        )
        if not behind:
            if self._owes_negotiations and session.open:
                self._owes_negotiations = False
                for thing, view in negotiation.live(self.user):
                    reporter.tell_of_negotiation(
                        view, negotiation_messages.of_status(self.user.pk, thing, view)
                    )
            if session.open:  # Before a request, whose locks are held until the commit.
                self.market_data.publish(reporter.send, now)
            if message := session.release(now) if session.has_waiting else self._receive(now):
                Request(message, reporter, self._secret, self.market_data).answer()
            session.tick(now)
        reporter.order_states.save()
        return behind

    def _receive(self, now: datetime) -> Message | None:
        try:
            while (frame := self._framer.take()) is not None:
                if pairs := wire.decode(frame):
                    self.wants_input = not self._framer.buffer
                    self._log.heard(pairs)
                    return self.session.receive(read(pairs), now)
        except wire.Oversized:
            self.session.log_out(f"A message can be at most {wire.MAX_BYTES:,} bytes", now)
        self.wants_input = True
        return None

    def _resend(self, now: datetime) -> None:
        wanted = self.session.resending
        stored = self.state.messages.filter(seq__gte=wanted.start, seq__lt=wanted.stop).order_by("seq")
        page = [Sent(*row) for row in stored.values_list(*Sent._fields)[:PAGE]]
        self.session.resend(page, now, more=len(page) == PAGE)

    def _stay(self, now: datetime) -> None:
        """B4: keep the user counted as logged in, as an open socket does."""
        if self.presence_row and abs(now - self._seen_at) >= presence.HEARTBEAT:
            presence.stay(self.presence_row)
            if not self._announced_twice:
                presence.announce(self.user)
            self._seen_at, self._announced_twice = now, True

    # Storing

    @contextmanager
    def _commit(self, now: datetime) -> Iterator[None]:
        state, session, before = self.state, self.session, self._columns()
        with atomic():
            yield
            if session.was_reset or self._columns() != before:
                mine = FixSession.objects.filter(pk=state.pk, connection=before["connection"])
                if not mine.update(**self._columns()):
                    raise Superseded
            if session.was_reset:
                state.messages.all().delete()
            FixMessage.objects.bulk_create(
                FixMessage(session=state, **each._asdict()) for each in session.kept
            )
            self._log.write(state, session.outbox, now)
        session.kept, session.was_reset = [], False

    def _columns(self) -> dict[str, Any]:
        numbers = {"next_in": self.session.next_in, "next_out": self.session.next_out}
        kept = ("reported", "copied", "connection", "version")
        return numbers | {name: getattr(self.state, name) for name in kept}

    def _outgoing(self) -> bytes:
        self.closed = self.session.closed
        outbox, self.session.outbox = self.session.outbox, []
        return b"".join(outbox)
