"""A client's id is unique for a trading day, and for as long as what it names lives.

The API's `client_id` is unique for ever (G11). So an id that is used again on a later day is given to the API
with that day's date after it, and the client goes on seeing its own.
"""

import hashlib
from datetime import date, datetime
from decimal import Decimal

from invitations.iois.models import Ioi
from invitations.targeted.models import TargetedInvitation
from trading.indications.models import Indication
from trading.orders.models import Order
from upstairs.gateway.models import FixRequest, FixSession
from upstairs.gateway.reading import Message
from upstairs.gateway.tags import Tag
from venue.api.fields import Retriable
from venue.calendars.models import calendars
from venue.core import clock
from venue.core.models import Receipt

LONGEST = 64
DATED = "~"


def recall(session: FixSession, message: Message, given: str) -> FixRequest:
    """The use of this id that still stands, or else a new one that is not saved yet."""
    client_id = Retriable.read({"client_id": given})["client_id"]
    now, content = clock.now(), _digest(message)
    last = session.requests.filter(client_id=client_id).order_by("pk").last()
    if last and _stands(last, message, content, now):
        if not last.subject:  # G11: a refusal uses no id up.
            last.at, last.content = now, content
        return last
    record = FixRequest(session=session, client_id=client_id, at=now, content=content)
    if last or _was_spent_by_another_road(session, client_id, now):
        record.dated_id = _dated(client_id, trading_day(now))
    return record


def as_the_client_knows(user: int, api_id: str | None) -> str:
    if not api_id or DATED not in api_id:
        return api_id or ""
    given = FixRequest.objects.filter(session=user, dated_id=api_id).exclude(dated_id="")
    return given.values_list("client_id", flat=True).first() or api_id


def trading_day(at: datetime) -> date:
    """It ends when the day's last market closes. An evening or a weekend belongs to the next (G7)."""
    return min(calendar.session(at).day for calendar in calendars().values())


def _stands(last: FixRequest, message: Message, content: str, now: datetime) -> bool:
    marked_as_resent = message.header.get(Tag.PossDupFlag) or message.header.get(Tag.PossResend)
    if marked_as_resent and last.subject and last.content in (content, ""):
        return True
    if last.at and (last.subject or last.dated_id):
        return _is_current(last.subject, last.at, now)
    # 0.2.0 kept no time, and an id that was refused here may be that of an order from another road.
    subject, made_at = _made_at(last.session_id, last.client_id)
    return _is_current(last.subject or subject or "", last.at or made_at, now)


def _was_spent_by_another_road(session: FixSession, client_id: str, now: datetime) -> bool:
    """Whether REST or the blotter used it for something that is over. What is current, FIX may repeat."""
    subject, used_at = _made_at(session.pk, client_id)
    return subject is not None and not _is_current(subject, used_at, now)


def _made_at(user: int, client_id: str) -> tuple[str | None, datetime | None]:
    """What the API made for this id, and when, as far as its receipt says."""
    result = Receipt.objects.filter(user=user, client_id=client_id).values_list("result", flat=True).first()
    if result is None:
        return None, None
    at = result.get("entered_at") or result.get("sent_at")
    return result.get("id", ""), at and datetime.fromisoformat(at)


def _is_current(subject: str, used_at: datetime | None, now: datetime) -> bool:
    if used_at and trading_day(used_at) == trading_day(now):
        return True
    live = (
        Order.objects.open(),
        Indication.objects.filter(ended_at=None),
        Ioi.objects.filter(status__in=("live", "firming")),
        TargetedInvitation.objects.filter(status="active"),
    )
    return bool(subject) and any(rows.filter(uid=subject).exists() for rows in live)


def _dated(client_id: str, day: date) -> str:
    ending = f"{DATED}{day:%Y%m%d}"
    if len(client_id + ending) > LONGEST:
        ending = DATED + hashlib.sha256(client_id.encode()).hexdigest()[:16] + ending
    return client_id[: LONGEST - len(ending)] + ending


def _digest(message: Message) -> str:
    """Of what is asked for. An engine that sends it again may stamp it again, or write 50 as 50.00."""
    asked = {
        int(tag): Decimal(value).normalize() if tag.kind in ("QTY", "PRICE") else value
        for tag, value in message.body.items()
        if tag != Tag.TransactTime
    }
    return hashlib.sha256(repr([message.kind, sorted(asked.items())]).encode()).hexdigest()
