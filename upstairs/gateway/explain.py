"""`upstairs fix explain`: what the gateway would make of a pasted message. It changes nothing."""

import re
from datetime import UTC, datetime
from typing import Any, NamedTuple

from invitations.iois.api import NewIoi
from trading.indication_entry.api import NewIndication
from trading.order_entry.api import NewOrder
from upstairs.gateway import instruments, masking, screening, standard, terms, wire
from upstairs.gateway.layouts import ADMINISTRATIVE, MESSAGES, ONLY_SENT, Kind
from upstairs.gateway.reading import HEADER_TAGS, Message, name_of, read, shape_of
from upstairs.gateway.requests import ROUTES
from upstairs.gateway.session import VENUE, Session, why_not_a_logon
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields, Pairs
from venue.api.fields import Input
from venue.core import journal
from venue.members.models import User
from venue.members.rules import Role
from venue.refusals import Invalid, Refused, quoted

_FRAMING = (Tag.BeginString, Tag.BodyLength, Tag.MsgType, Tag.CheckSum)
_TAKING: dict[str, type[Input]] = {"order": NewOrder, "indication": NewIndication, "ioi": NewIoi}
_ANSWERS = {
    Kind.NewOrderSingle: "an ExecutionReport (150=8)",
    Kind.OrderCancelRequest: "an OrderCancelReject (35=9)",
    Kind.OrderCancelReplaceRequest: "an OrderCancelReject (35=9)",
    Kind.OrderMassCancelRequest: "an OrderMassCancelReport (531=0)",
    Kind.MarketDataRequest: "a MarketDataRequestReject (35=Y)",
}


class Explanation(NamedTuple):
    text: str
    is_taken: bool


def explain(pasted: str, *, on_a_venue: bool) -> Explanation:
    """Without a venue, instruments are not checked. Nothing that depends on orders or the time ever is."""
    given = _pairs_in(pasted)
    message = read(_completed(given))
    is_taken, verdict = _verdict(message, on_a_venue)
    if garbled := _framing_fault(given):
        is_taken, verdict = False, f"Ignored as garbled: {garbled}. With that put right:\n{verdict}"
    return Explanation("\n".join([*_table(message, given), "", masking.without_keys(verdict)]), is_taken)


def _pairs_in(pasted: str) -> Pairs:
    """Logs put a time before a message, and show its separator in several ways."""
    start = re.search(r"(?<![0-9])8=FIX", pasted)
    text = pasted[start.start() if start else 0 :].strip()
    separator = next((each for each in ("\x01", "^A", "<SOH>", "\\x01", "␁", "|") if each in text), "\n")
    pairs: Pairs = []
    for part in filter(None, text.split(separator)):
        if not (found := re.fullmatch(r"\s*([0-9]{1,9})=(.*)", part, re.DOTALL)):
            raise Invalid(
                "invalid", f"Field {len(pairs) + 1} is not tag=value. Separate fields with | or SOH."
            )
        pairs.append((int(found[1]), found[2]))
        if pairs[-1][0] == Tag.CheckSum:
            break
    if Tag.MsgType not in dict(pairs):
        raise Invalid("invalid", "This is not a FIX message: it has no MsgType (35).")
    return pairs


def _completed(given: Pairs) -> Pairs:
    """A whole message is read as it is. One that was typed without a BeginString is given a header."""
    found = dict(given)
    usual = {
        Tag.SenderCompID: "SENDER",
        Tag.TargetCompID: VENUE,
        Tag.MsgSeqNum: 1,
        Tag.SendingTime: datetime.now(UTC),
    }
    added = [] if Tag.BeginString in found else [pair for pair in wire.spell(usual) if pair[0] not in found]
    start: Pairs = [(8, found.get(8, wire.VERSION)), (9, "0"), (35, found[35])]
    return [*start, *added, *(pair for pair in given if pair[0] not in _FRAMING), (10, "000")]


def _framing_fault(given: Pairs) -> str | None:
    tags = [tag for tag, _ in given]
    if Tag.BodyLength not in tags or Tag.CheckSum not in tags:
        return None
    if tags[:3] != [Tag.BeginString, Tag.BodyLength, Tag.MsgType]:
        return "its first fields must be 8, 9 and 35"
    if any(value == masking.MASK for _, value in given):  # From the console, which has changed its bytes.
        return None
    fields = [f"{tag}={value}\x01".encode(errors="surrogateescape") for tag, value in given[:-1]]
    length, checksum = sum(map(len, fields[2:])), f"{sum(b''.join(fields)) % 256:03}"
    if given[1][1].lstrip("0") != str(length):
        return f"BodyLength (9) should be {length}"
    return None if given[-1][1] == checksum else f"CheckSum (10) should be {checksum}"


def _table(message: Message, given: Pairs) -> list[str]:
    rows = [
        (str(tag), name_of(tag) or "?", _value(tag, text), _treatment(message, tag)) for tag, text in given
    ]
    tags, names, values = (max(len(row[column]) for row in rows) for column in range(3))
    return [f"{a:>{tags}}  {b:<{names}}  {c:<{min(values, 40)}}  {d}".rstrip() for a, b, c, d in rows]


def _value(tag: int, text: str) -> str:
    words = {kind.value: kind.name for kind in Kind} if tag == Tag.MsgType else {}
    word = next((each.words for each in Tag if each == tag and each.words), words).get(text)
    return masking.shown(tag, text) + (f" ({word.replace('_', ' ')})" if word else "")


def _treatment(message: Message, tag: int) -> str:
    if message.fault:
        return "malformed" if message.fault.tag == tag else ""
    if message.kind not in MESSAGES or message.kind in ONLY_SENT:
        return ""
    is_in_a_group = tag not in shape_of(message.kind).tags and tag not in HEADER_TAGS and tag != Tag.CheckSum
    return "" if is_in_a_group else screening.treatment(message, tag)


def _verdict(message: Message, on_a_venue: bool) -> tuple[bool, str]:
    if message.kind == Kind.Logon:
        return _of_logon(message)
    if message.header.get(Tag.BeginString) not in standard.VERSIONS:
        return False, f"Logged out: BeginString is not {' or '.join(standard.VERSIONS)}."
    if message.header.get(Tag.TargetCompID, VENUE) != VENUE:
        return False, f"Rejected, and logged out: TargetCompID is not {VENUE}."
    if message.fault:
        return False, f"Rejected by the session (35=3, 373={message.fault.code}). {message.fault}."
    if message.kind in ADMINISTRATIVE:
        return True, "Taken by the session, if its number is the next."
    if message.kind not in MESSAGES or message.kind in ONLY_SENT:
        return False, "Refused with a BusinessMessageReject (35=j, 380=3): the venue takes no such message."
    try:
        taken = _of_request(message, on_a_venue)
    except Refused as refusal:
        answer = _ANSWERS.get(Kind(message.kind), "a BusinessMessageReject (35=j)")
        return False, f"Refused with {answer}, 8113={refusal.code}. {refusal.detail}"
    unchecked = "" if on_a_venue else "\nThe instrument was not checked: give --data for that."
    return True, f"{taken}\nThe venue's rules then apply, as they do to the API.{unchecked}"


def _of_logon(logon: Message) -> tuple[bool, str]:
    sent_at = logon.header.get(Tag.SendingTime) or datetime.now(UTC)
    if why := why_not_a_logon(logon, sent_at):
        return False, f"Dropped in silence: {why}."
    if Tag.Password not in logon.body and Tag.RawData not in logon.body:
        return False, "Dropped in silence: the Logon has no key, in Password (554) or RawData (96)."
    # A session at the numbers that the Logon expects, so that only its other faults show.
    awaited = logon.body.get(Tag.NextExpectedMsgSeqNum, 1)
    if objection := Session("", next_in=1, next_out=awaited, now=sent_at).objection_to(logon):
        return False, f"Logged out: {objection}."
    return True, f"Taken, if its key is a live one of {quoted(logon.header[Tag.SenderCompID])}."


def _of_request(message: Message, on_a_venue: bool) -> str:
    body, sender = screening.screen(message), None
    is_new = message.kind == Kind.NewOrderSingle or body.get(Tag.IOITransType) == "new"
    if on_a_venue:
        sender = User.objects.filter(username=message.header[Tag.SenderCompID]).first()
        if is_new or Tag.Symbol in body:
            body = instruments.resolve(body)
        for entry in body.get(Tag.NoRelatedSym, ()):
            instruments.find(instruments.resolve(entry))
    else:
        body = _as_if_resolved(body)
    thing, given = _terms_of(message.kind, body, sender)
    if not (thing and is_new):
        return f"Taken as {'an' if Kind(message.kind).name[0] in 'IO' else 'a'} {Kind(message.kind).name}."
    if on_a_venue:
        _TAKING[thing].read(given)
    return f"Taken as POST {ROUTES[thing]} {journal.canonical(given)}"


def _as_if_resolved(body: Fields) -> Fields:
    naming = (Tag.SymbolSfx, Tag.SecurityID, Tag.SecurityIDSource)
    rest = {tag: value for tag, value in body.items() if tag not in screening.CHECKED and tag not in naming}
    if body.get(Tag.Symbol, instruments.NO_SYMBOL) == instruments.NO_SYMBOL and Tag.SecurityID in body:
        rest[Tag.Symbol] = body[Tag.SecurityID]
    elif Tag.Symbol in body and Tag.SymbolSfx in body:
        rest[Tag.Symbol] = f"{body[Tag.Symbol]}.{body[Tag.SymbolSfx]}"
    if Tag.ExpireDate in body:
        rest.setdefault(Tag.ExpireTime, f"the close on {body[Tag.ExpireDate]}")
    return rest


def _terms_of(kind: str, body: Fields, sender: User | None) -> tuple[str | None, dict[str, Any]]:
    if kind in (Kind.NewOrderSingle, Kind.OrderCancelReplaceRequest):
        return "order", terms.of_order(body, from_desk=bool(sender and sender.role == Role.DESK))
    if kind == Kind.IOI and body.get(Tag.Book) != terms.TI_BOOK:
        looks_directed = Tag.NoRoutingIDs in body or Tag.LiquidityClass in body
        thing = "ioi" if (not sender.at_institution if sender else looks_directed) else "indication"
        return thing, terms.of_ioi_message(body, thing)
    return None, {}
