"""Which fields each message has. What comes in is checked against these, and the dictionary prints them."""

from enum import StrEnum
from typing import NamedTuple

from upstairs.gateway.tags import Tag


class Kind(StrEnum):
    Heartbeat = "0"
    TestRequest = "1"
    ResendRequest = "2"
    Reject = "3"
    SequenceReset = "4"
    Logout = "5"
    Logon = "A"
    IOI = "6"
    ExecutionReport = "8"
    OrderCancelReject = "9"
    NewOrderSingle = "D"
    OrderCancelRequest = "F"
    OrderCancelReplaceRequest = "G"
    OrderStatusRequest = "H"
    BusinessMessageReject = "j"
    OrderMassCancelRequest = "q"
    OrderMassCancelReport = "r"
    OrderMassStatusRequest = "AF"
    QuoteResponse = "AJ"


ADMINISTRATIVE = frozenset(map(Kind, "012345A"))
ONLY_SENT = frozenset({Kind.ExecutionReport, Kind.OrderCancelReject, Kind.OrderMassCancelReport})


class Layout(NamedTuple):
    required: tuple[Tag, ...]
    tags: tuple[Tag, ...]  # All of them. A group's entries each start with the first.


def _layout(required: str, optional: str = "") -> Layout:
    first, rest = (tuple(Tag[name] for name in names.split()) for names in (required, optional))
    return Layout(first, first + tuple(tag for tag in rest if tag not in first))


HEADER = _layout(
    "BeginString BodyLength MsgType SenderCompID TargetCompID MsgSeqNum SendingTime",
    """PossDupFlag PossResend OrigSendingTime LastMsgSeqNumProcessed SenderSubID SenderLocationID TargetSubID
    TargetLocationID OnBehalfOfCompID OnBehalfOfSubID OnBehalfOfLocationID DeliverToCompID DeliverToSubID
    DeliverToLocationID""",
)
TRAILER = _layout("CheckSum")
GROUPS = {
    Tag.NoRoutingIDs: _layout("RoutingType RoutingID"),
    Tag.NoTradingSessions: _layout("TradingSessionID"),
    Tag.NoPartyIDs: Layout((Tag.PartyID, Tag.PartyRole), (Tag.PartyID, Tag.PartyIDSource, Tag.PartyRole)),
}

_TERMS = """OrderQty Price StopPx TimeInForce ExpireTime ExecInst MaxFloor MinQty Account NoPartyIDs Jitney
    Anonymous NoTradeFeat NoTradeKey Undisplayed LongLife Conditional MeetsConditionals OrderOrigin
    OneWayInvite ImbalanceOnly TransactTime Text"""
_ORDER = f"{_TERMS} HandlInst SecurityType NoTradingSessions"
_INDICATION = "MinQty PlacedAwayQty InPool IOIBox"

MESSAGES: dict[str, Layout] = {
    Kind.Heartbeat: _layout("", "TestReqID"),
    Kind.TestRequest: _layout("TestReqID"),
    Kind.ResendRequest: _layout("BeginSeqNo EndSeqNo"),
    Kind.Reject: _layout("RefSeqNum", "RefTagID RefMsgType SessionRejectReason Text"),
    Kind.SequenceReset: _layout("NewSeqNo", "GapFillFlag"),
    Kind.Logout: _layout("", "Text"),
    Kind.Logon: _layout("EncryptMethod HeartBtInt", "ResetSeqNumFlag Username Password"),
    Kind.NewOrderSingle: _layout("ClOrdID Symbol Side OrdType", _ORDER),
    Kind.OrderCancelReplaceRequest: _layout("ClOrdID OrdType", f"OrigClOrdID OrderID Symbol Side {_ORDER}"),
    Kind.OrderCancelRequest: _layout(
        "ClOrdID", "OrigClOrdID OrderID Symbol Side OrderQty Account SecurityType TransactTime Text"
    ),
    Kind.OrderStatusRequest: _layout("", "ClOrdID OrderID OrdStatusReqID Symbol Side"),
    Kind.OrderMassStatusRequest: _layout("MassStatusReqID MassStatusReqType"),
    Kind.OrderMassCancelRequest: _layout("ClOrdID MassCancelRequestType", "Symbol Side TransactTime Text"),
    Kind.OrderMassCancelReport: _layout(
        "OrderID MassCancelRequestType MassCancelResponse",
        "ClOrdID MassCancelRejectReason TotalAffectedOrders ReasonCode Text",
    ),
    Kind.IOI: _layout(
        "IOIID IOITransType",
        f"""IOIRefID Symbol SecurityType Side IOIQty Price ExecInst ValidUntilTime LiquidityClass NoRoutingIDs
        {_INDICATION} NoPartyIDs Book FirmUpRequested FirmQty ReasonCode TransactTime Text""",
    ),
    Kind.QuoteResponse: _layout(
        "QuoteRespID QuoteRespType IOIID", "OrderQty Price ExecInst Symbol Side TransactTime Text"
    ),
    Kind.ExecutionReport: _layout(
        "OrderID ExecID ExecType OrdStatus LeavesQty CumQty AvgPx",
        f"""ClOrdID OrigClOrdID Symbol Side OrdType Book {_TERMS} PlacedAwayQty InPool IOIBox LiquidityClass
        FirmQty LastQty LastPx Currency ExecRefID SecondaryExecID TradeSource CopyMsgIndicator OrdRejReason
        ExecRestatementReason ReasonCode OrdStatusReqID MassStatusReqID TotNumReports LastRptRequested""",
    ),
    Kind.OrderCancelReject: _layout(
        "OrderID ClOrdID OrdStatus CxlRejResponseTo", "OrigClOrdID CxlRejReason ReasonCode Text"
    ),
    Kind.BusinessMessageReject: _layout(
        "RefMsgType BusinessRejectReason", "RefSeqNum BusinessRejectRefID ReasonCode Text"
    ),
}
