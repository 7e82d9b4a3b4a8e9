"""The fields of each message that the gateway acts on or writes. `standard` has all that it may carry."""

from enum import StrEnum
from typing import NamedTuple

from upstairs.gateway.standard import Shape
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
    MarketDataRequest = "V"
    MarketDataSnapshotFullRefresh = "W"
    MarketDataIncrementalRefresh = "X"
    MarketDataRequestReject = "Y"
    SecurityStatusRequest = "e"
    SecurityStatus = "f"
    BusinessMessageReject = "j"
    OrderMassCancelRequest = "q"
    OrderMassCancelReport = "r"
    OrderMassStatusRequest = "AF"
    QuoteResponse = "AJ"


ADMINISTRATIVE = frozenset(map(Kind, "012345A"))
ONLY_SENT = frozenset(map(Kind, "89WXYfr"))
# They are stale by the time that a resend could be asked for, so they are not kept.
PERISHABLE = frozenset(map(Kind, "WXf"))


class Layout(NamedTuple):
    required: tuple[Tag, ...]
    tags: tuple[Tag, ...]  # All of them. A group's entries each start with the first.

    @property
    def shape(self) -> Shape:
        return Shape({tag: GROUPS[tag].shape if tag in GROUPS else None for tag in self.tags})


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

_NAMES = "Symbol SymbolSfx SecurityID SecurityIDSource"
_INSTRUMENT = f"""{_NAMES} NoSecurityAltID SecurityType Product CFICode MaturityMonthYear MaturityDate
    CouponRate"""
_PRICED = f"{_INSTRUMENT} Currency PriceType"
GROUPS = {
    Tag.NoRoutingIDs: _layout("RoutingType RoutingID"),
    Tag.NoTradingSessions: _layout("TradingSessionID"),
    Tag.NoPartyIDs: _layout("PartyID", "PartyIDSource PartyRole"),
    Tag.NoSecurityAltID: _layout("SecurityAltID", "SecurityAltIDSource"),
    Tag.NoRelatedSym: _layout("", _INSTRUMENT),
    Tag.NoMDEntryTypes: _layout("MDEntryType"),
    Tag.NoMDEntries: _layout(
        "", "MDUpdateAction MDEntryType MDEntryID Symbol MDEntryPx MDEntrySize MDEntryDate MDEntryTime"
    ),
}

_MARKERS = """Account Short ShortMarkingExempt UMIRAccountType UMIRRegulationID UMIRUserID CustomerLEI
    BrokerLEI BrokerNumber"""
_TERMS = f"""OrderQty Price StopPx TimeInForce ExpireTime ExecInst MaxFloor MinQty {_MARKERS} NoPartyIDs
    Jitney Anonymous NoTradeFeat NoTradeKey Undisplayed LongLife Conditional MeetsConditionals OrderOrigin
    OneWayInvite ImbalanceOnly TransactTime Text"""
_ORDER = f"""{_TERMS} {_PRICED} HandlInst NoTradingSessions ClientID ExpireDate TradeDate SettlDate
    SettlCurrency"""
_INDICATION = "MinQty PlacedAwayQty InPool IOIBox"
_TI = "LookBack MaxRecipients MinutesInForce RecipientPriority OnlyRecipients CancelWhenDismissed"
_NEGOTIATION = """Event Options Proposer IndicationID MoreTimeUntil LimitAway AskedToAdjust MinExecutionQty
    ProposedQty AtMid FromInvitation RequestID"""

MESSAGES: dict[str, Layout] = {
    Kind.Heartbeat: _layout("", "TestReqID"),
    Kind.TestRequest: _layout("TestReqID"),
    Kind.ResendRequest: _layout("BeginSeqNo EndSeqNo"),
    Kind.Reject: _layout("RefSeqNum", "RefTagID RefMsgType SessionRejectReason Text"),
    Kind.SequenceReset: _layout("NewSeqNo", "GapFillFlag"),
    Kind.Logout: _layout("", "Text"),
    Kind.Logon: _layout(
        "EncryptMethod HeartBtInt",
        """ResetSeqNumFlag Username Password RawData NextExpectedMsgSeqNum MaxMessageSize TestMessageIndicator
        OwnTags Negotiates BackOffice""",
    ),
    Kind.NewOrderSingle: _layout("ClOrdID Symbol Side OrdType", _ORDER),
    Kind.OrderCancelReplaceRequest: _layout("ClOrdID OrdType", f"OrigClOrdID OrderID Symbol Side {_ORDER}"),
    Kind.OrderCancelRequest: _layout(
        "ClOrdID", f"OrigClOrdID OrderID {_NAMES} Side OrderQty Account SecurityType TransactTime Text"
    ),
    Kind.OrderStatusRequest: _layout("", f"ClOrdID OrderID OrdStatusReqID {_NAMES} Side"),
    Kind.OrderMassStatusRequest: _layout("MassStatusReqID MassStatusReqType", f"{_INSTRUMENT} Side"),
    Kind.OrderMassCancelRequest: _layout(
        "ClOrdID MassCancelRequestType", f"{_INSTRUMENT} Side TransactTime Text"
    ),
    Kind.OrderMassCancelReport: _layout(
        "OrderID MassCancelRequestType MassCancelResponse",
        "ClOrdID MassCancelRejectReason TotalAffectedOrders ReasonCode Text",
    ),
    Kind.IOI: _layout(
        "IOIID IOITransType",
        f"""IOIRefID {_PRICED} Side IOIQty Price ExecInst ValidUntilTime LiquidityClass NoRoutingIDs
        {_INDICATION} NoPartyIDs Book FirmUpRequested FirmQty ReasonCode TransactTime Text {_TI}
        {_NEGOTIATION} {_MARKERS}""",
    ),
    Kind.QuoteResponse: _layout(
        "QuoteRespID QuoteRespType IOIID",
        f"OrderQty Price ExecInst {_PRICED} Side TransactTime Text Response AtMid {_MARKERS}",
    ),
    Kind.MarketDataRequest: _layout(
        "MDReqID SubscriptionRequestType",
        "MarketDepth MDUpdateType AggregatedBook Scope NoMDEntryTypes NoRelatedSym",
    ),
    Kind.MarketDataSnapshotFullRefresh: _layout("MDReqID Symbol NoMDEntries"),
    Kind.MarketDataIncrementalRefresh: _layout("MDReqID NoMDEntries"),
    Kind.MarketDataRequestReject: _layout("MDReqID", "MDReqRejReason ReasonCode Text"),
    Kind.SecurityStatusRequest: _layout(
        "SecurityStatusReqID SubscriptionRequestType", f"{_INSTRUMENT} Currency"
    ),
    Kind.SecurityStatus: _layout("SecurityStatusReqID Symbol SecurityTradingStatus", "UnsolicitedIndicator"),
    Kind.ExecutionReport: _layout(
        "OrderID ExecID ExecType OrdStatus LeavesQty CumQty AvgPx",
        f"""ClOrdID OrigClOrdID Symbol Side OrdType Book {_TERMS} PlacedAwayQty InPool IOIBox LiquidityClass
        FirmQty LastQty LastPx Currency ExecRefID SecondaryExecID TradeSource CopyMsgIndicator OrdRejReason
        ExecRestatementReason ReasonCode OrdStatusReqID MassStatusReqID TotNumReports LastRptRequested
        TradeDate SettlDate NetMoney AccruedInterestAmt""",
    ),
    Kind.OrderCancelReject: _layout(
        "OrderID ClOrdID OrdStatus CxlRejResponseTo", "OrigClOrdID CxlRejReason ReasonCode Text"
    ),
    Kind.BusinessMessageReject: _layout(
        "RefMsgType BusinessRejectReason", "RefSeqNum BusinessRejectRefID ReasonCode Text"
    ),
}
