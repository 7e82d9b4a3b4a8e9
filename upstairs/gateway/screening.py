"""Sorts a request's tags: used, checked, harmless, or an instruction that the venue cannot honour.

A standard tag that is named nowhere here is refused, so no instruction is ever ignored by oversight.
"""

import re
from enum import StrEnum
from typing import Any

from upstairs.gateway import dialects
from upstairs.gateway.layouts import ADMINISTRATIVE, HEADER, MESSAGES, Kind
from upstairs.gateway.markers import SELL_SHORT
from upstairs.gateway.reading import Message, name_of
from upstairs.gateway.standard import numbers
from upstairs.gateway.tags import Code, Tag
from upstairs.gateway.wire import Fields
from venue.refusals import Invalid, quoted


class Treatment(StrEnum):
    USED = "used"
    CHECKED = "checked"
    HARMLESS = "harmless"
    REFUSED = "refused"


# These must agree with the instrument, or with its calendar.
CHECKED = numbers(
    """SecurityType Product CFICode NoSecurityAltID MaturityMonthYear MaturityDate CouponRate Currency
    SettlCurrency PriceType TradeDate SettlDate"""
)
# These say something about the sender or the instrument, and ask for nothing.
HARMLESS = numbers(
    """NoHops MessageEncoding XmlDataLen XmlData OnBehalfOfSendingTime LastMsgSeqNumProcessed
    SignatureLength Signature

    TransactTime HandlInst EncodedTextLen EncodedText SecondaryClOrdID ClOrdLinkID ListID OrigOrdModTime
    TradeOriginationDate ComplianceID SolicitedFlag AcctIDSource AccountType OrderCapacity OrderRestrictions
    CustOrderCapacity Rule80A CustomerOrFirm ExDestination ExecBroker ClearingFirm ClearingAccount
    ClearingFeeIndicator PositionEffect CoveredOrUncovered CashMargin PrevClosePx CommType CommCurrency
    MoneyLaunderingStatus RegistID Designation IOIQltyInd IOINaturalFlag URLLink QuoteType

    SecurityExchange Issuer EncodedIssuerLen EncodedIssuer SecurityDesc EncodedSecurityDescLen
    EncodedSecurityDesc SecuritySubType MaturityDay CouponPaymentDate IssueDate Factor CreditRating
    InstrRegistry CountryOfIssue StateOrProvinceOfIssue LocaleOfIssue RedemptionDate ContractMultiplier Pool
    CPProgram CPRegType NoEvents DatedDate InterestAccrualDate"""
)
_HARMLESS_IN: dict[str, frozenset[int]] = {
    Kind.IOI: numbers("NoPartyIDs"),
    Kind.QuoteResponse: numbers("NoPartyIDs ClOrdID Text"),
    Kind.NewOrderSingle: numbers("Text"),
    Kind.OrderCancelReplaceRequest: numbers("Text"),
    Kind.OrderMassCancelRequest: numbers("Text"),
}
# Each is harmless at the values that ask for what the venue does anyway.
_HARMLESS_AT = {
    number: values.split()
    for names, values in {
        "SettlType": "0 2",  # Regular, which is the next day.
        "LocateReqd ForexReq FundRenewWaiv": "N",
        "ProcessCode QtyType BookingType DayBookingInst GTBookingInst DiscretionInst": "0",
        "PegMoveType PegOffsetType PegLimitType": "0",
        "PegScope": "2",  # The national best bid and offer.
    }.items()
    for number in numbers(names)
}
_HARMLESS_AT_ZERO = numbers(
    "Commission PegOffsetValue DiscretionOffsetValue CashOrderQty OrderPercent StrikePrice OrderQty2 Price2"
)
_DESCRIBING_QUALIFIERS = frozenset("ILMPRWX")  # IOIQualifier: none of these binds the terms of a trade.
_HARMLESS_INSTRUCTIONS = frozenset("15Bb")  # ExecInst: not held, held, OK to cross, strict limit.
_UNHONOURED_ROLES = ("14", "17", "18", "37")  # PartyRole: a give-up, or a named contra.
_ZERO = re.compile(r"-?0*\.?0*")
_PLACEHOLDERS = (Tag.Price, Tag.StopPx, Tag.MinQty)

# What these carry besides their subject cannot make them do the wrong thing, so it never stops them.
_ONLY_ASKING = (
    Kind.OrderCancelRequest,
    Kind.OrderStatusRequest,
    Kind.OrderMassStatusRequest,
    Kind.MarketDataRequest,
    Kind.SecurityStatusRequest,
    Kind.BusinessMessageReject,
)

SHORT_SALES = ("5", "6")
_ADVICE_BY_VALUE = {
    (Tag.Side, "6"): "Send 54=5 for a short sale, or 54=2 with 7729=0 for one that is short-marking exempt",
    (Tag.ExecInst, "G"): "For all or none, send 59=4, or a dark (7726=Y) or mid order with 110 equal to 38",
    (Tag.TimeInForce, "2"): (
        "Send 59=0 in the pre-open: the order joins the opening auction, and you can then cancel what is left"
    ),
}
_ADVICE = {
    number: advice
    for names, advice in {
        "SettlType": "The venue has no special settlement terms: send 63=0, or leave it out",
        "LocateReqd": "The venue locates no stock: send 114=N, or leave it out",
        "CashOrderQty OrderPercent": "Send the number of shares, or the face value, in 38",
        "MaxShow": "Send an iceberg's display in 111",
        "EffectiveTime": "Send the order when it is to start",
        "IOIID QuoteID": "Answer an IOI with 35=AJ, naming it in 23",
        "BidPx OfferPx BidSize OfferSize": "Send the price in 44 and the quantity in 38",
        "Spread Yield YieldType": "Send a price in 44",
        "NoAllocs AllocID": "The venue makes no allocations: name one account in 1",
        "SecureDataLen SecureData": "Send the fields in clear, over TLS",
    }.items()
    for number in numbers(names)
}


def treatment(message: Message, number: int) -> Treatment:
    """For a tag at the top level of this message."""
    if number in HARMLESS or number in _HARMLESS_IN.get(message.kind, ()):
        return Treatment.HARMLESS
    if number in HEADER.tags or number == Tag.CheckSum:
        return Treatment.USED
    if number in MESSAGES[message.kind].tags:
        if number not in CHECKED:
            return Treatment.USED
        return Treatment.HARMLESS if is_cancel(message) else Treatment.CHECKED
    if _only_asks(message) or _asks_for_nothing(number, message.others.get(number)):
        return Treatment.HARMLESS
    return Treatment.REFUSED


def is_cancel(message: Message) -> bool:
    return message.kind == Kind.OrderCancelRequest or message.body.get(Tag.IOITransType) == "cancel"


def _only_asks(message: Message) -> bool:
    return message.kind in _ONLY_ASKING or message.kind in ADMINISTRATIVE or is_cancel(message)


def _asks_for_nothing(number: int, value: Any) -> bool:
    if isinstance(value, list):
        if name_of(number) == "NoIOIQualifiers":
            return {code for entry in value for code in entry.values()} <= _DESCRIBING_QUALIFIERS
        return not value
    if number in _HARMLESS_AT_ZERO:
        return bool(_ZERO.fullmatch(value))
    return value in _HARMLESS_AT.get(number, ())


def screen(message: Message) -> Fields:
    """The fields that are used or checked, as FIX 4.4 has them. A zero that means "none" is None."""
    for number, value in message.others.items():
        if treatment(message, number) == Treatment.REFUSED:
            raise _unhonoured(number, value, _ADVICE.get(number, "Leave it out"))
    body = {
        tag: value
        for tag, value in dialects.incoming(message.body).items()
        if treatment(message, tag) != Treatment.HARMLESS and value != []
    }
    if _only_asks(message) and body.get(Tag.Side) in SHORT_SALES:
        body[Tag.Side] = "sell"
    elif body.get(Tag.Side) == SELL_SHORT:
        body |= {Tag.Side: "sell", Tag.Short: True}
    if is_cancel(message):
        return {tag: value for tag, value in body.items() if tag != Tag.ExecInst}
    if isinstance(body.get(Tag.ExecInst), Code):
        body |= _peg_in(body.pop(Tag.ExecInst))
    _check_codes(body)
    return body | {tag: None for tag in _PLACEHOLDERS if tag in body and _ZERO.fullmatch(body[tag])}


def _peg_in(instructions: str) -> Fields:
    asked = sorted(set(instructions.split()) - _HARMLESS_INSTRUCTIONS)
    for code in asked:
        if code not in Tag.ExecInst.words:
            raise _unhonoured(Tag.ExecInst, code, _ADVICE_BY_VALUE.get((Tag.ExecInst, code), "Leave it out"))
    if len(asked) > 1:
        raise _unhonoured(Tag.ExecInst, instructions, "Send one peg")
    return {Tag.ExecInst: Tag.ExecInst.words[asked[0]]} if asked else {}


def _check_codes(fields: Fields) -> None:
    for tag, value in fields.items():
        if tag == Tag.NoPartyIDs:
            for role in (party.get(Tag.PartyRole) for party in value):
                if role in _UNHONOURED_ROLES:
                    raise _unhonoured(Tag.PartyRole, role, "The venue takes no give-up and no named contra")
        elif tag in (Tag.NoRoutingIDs, Tag.NoMDEntryTypes):
            for entry in value:
                _check_codes(entry)
        elif isinstance(value, Code) and tag not in CHECKED:
            choices = ", ".join(f"{code} ({word.replace('_', ' ')})" for word, code in _choices(tag))
            raise _unhonoured(tag, value, _ADVICE_BY_VALUE.get((tag, value), f"Send one of: {choices}"))


def _choices(tag: Tag) -> list[tuple[str, str]]:
    return sorted(tag.codes.items(), key=lambda choice: choice[1])


def _unhonoured(number: int, value: Any, advice: str) -> Invalid:
    name = name_of(number)
    shown = "" if isinstance(value, list) or str(name).startswith("SecureData") else f" of {quoted(value)}"
    return Invalid(
        "not_an_option", f"{name} ({int(number)}){shown} cannot be honoured. {advice}.", field=name
    )
