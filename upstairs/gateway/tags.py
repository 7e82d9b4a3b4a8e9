"""Every field that the gateway acts on: its number, its type, and our word for each of its codes."""

from collections.abc import Iterable
from enum import IntEnum

from invitations.iois.rules import Liquidity
from trading.mid.rules import Origin
from venue.markers.rules import AccountType

LAST_STANDARD_TAG = 956


def _codes(codes: str, words: str) -> dict[str, str]:
    return dict(zip(codes.split(), words.split(), strict=True))


def _spelt_out(words: Iterable[str]) -> dict[str, str]:
    return {str(word): str(word) for word in words}


class Code(str):
    """A value that the standard defines, and for which we have no word. It is written as it is."""


class Tag(IntEnum):
    kind: str
    words: dict[str, str]
    codes: dict[str, str]

    def __new__(cls, number: int, kind: str = "STRING", words: dict[str, str] | None = None) -> "Tag":
        tag = int.__new__(cls, number)
        tag._value_, tag.kind, tag.words = number, kind, words or {}
        tag.codes = {word: code for code, word in reversed(tag.words.items())}  # We send a word's first.
        return tag

    # The header and the trailer.
    BeginString = 8
    BodyLength = 9, "LENGTH"
    CheckSum = 10
    MsgSeqNum = 34, "SEQNUM"
    MsgType = 35
    PossDupFlag = 43, "BOOLEAN"
    SenderCompID = 49
    SenderSubID = 50
    SendingTime = 52, "UTCTIMESTAMP"
    TargetCompID = 56
    TargetSubID = 57
    PossResend = 97, "BOOLEAN"
    OnBehalfOfCompID = 115
    OnBehalfOfSubID = 116
    OrigSendingTime = 122, "UTCTIMESTAMP"
    DeliverToCompID = 128
    DeliverToSubID = 129
    SenderLocationID = 142
    TargetLocationID = 143
    OnBehalfOfLocationID = 144
    DeliverToLocationID = 145
    LastMsgSeqNumProcessed = 369, "SEQNUM"

    # The session.
    BeginSeqNo = 7, "SEQNUM"
    EndSeqNo = 16, "SEQNUM"
    NewSeqNo = 36, "SEQNUM"
    RefSeqNum = 45, "SEQNUM"
    Text = 58
    RawData = 96, "DATA"
    EncryptMethod = 98, "INT", {"0": "none"}
    HeartBtInt = 108, "INT"
    TestReqID = 112
    GapFillFlag = 123, "BOOLEAN"
    ResetSeqNumFlag = 141, "BOOLEAN"
    RefTagID = 371, "INT"
    RefMsgType = 372
    SessionRejectReason = 373, "INT"
    BusinessRejectRefID = 379
    BusinessRejectReason = (
        380,
        "INT",
        _codes(
            "0 1 2 3 4 5 6 7",
            "other unknown_id unknown_symbol unsupported unavailable required forbidden firm_unavailable",
        ),
    )
    MaxMessageSize = 383, "LENGTH"
    TestMessageIndicator = 464, "BOOLEAN"
    Username = 553
    Password = 554
    NextExpectedMsgSeqNum = 789, "SEQNUM"

    # What names or describes an instrument, besides Symbol.
    SecurityIDSource = 22
    SecurityID = 48
    SymbolSfx = 65
    SettlCurrency = 120, "CURRENCY"
    MaturityMonthYear = 200
    CouponRate = 223, "PRICE"
    PriceType = 423
    NoSecurityAltID = 454, "NUMINGROUP"
    SecurityAltID = 455
    SecurityAltIDSource = 456
    Product = 460
    CFICode = 461
    MaturityDate = 541

    # Orders.
    Account = 1
    ClOrdID = 11
    ExecInst = 18, "MULTIPLEVALUESTRING", _codes("R M P", "near mid far")
    HandlInst = 21, "CHAR", _codes("1 2 3", "automated_private automated_public manual")
    OrderID = 37
    OrderQty = 38, "QTY"
    OrdType = 40, "CHAR", _codes("1 2 3 4 P", "market limit stop stop_limit pegged")
    OrigClOrdID = 41
    Price = 44, "PRICE"
    Side = 54, "CHAR", _codes("1 2", "buy sell")
    Symbol = 55
    TimeInForce = 59, "CHAR", _codes("0 1 3 4 6 7", "day gtc ioc fok gtd close")
    TransactTime = 60, "UTCTIMESTAMP"
    SettlDate = 64, "LOCALMKTDATE"
    TradeDate = 75, "LOCALMKTDATE"
    StopPx = 99, "PRICE"
    ClientID = 109
    MinQty = 110, "QTY"
    MaxFloor = 111, "QTY"
    ExpireTime = 126, "UTCTIMESTAMP"
    SecurityType = (
        167,
        "STRING",
        _codes("CS PS CORP TBILL TNOTE TBOND", "common preferred corp bill note bond"),
    )
    TradingSessionID = 336
    NoTradingSessions = 386, "NUMINGROUP"
    ExpireDate = 432, "LOCALMKTDATE"
    PartyIDSource = 447, "CHAR", {"D": "proprietary"}
    PartyID = 448
    PartyRole = 452, "INT", _codes("1 3 12", "dealer client trader")
    NoPartyIDs = 453, "NUMINGROUP"
    MassCancelRequestType = 530, "CHAR", _codes("1 7", "symbol all")
    MassStatusReqID = 584
    MassStatusReqType = 585, "INT", _codes("1 7", "symbol all")
    OrdStatusReqID = 790

    # Reports.
    AvgPx = 6, "PRICE"
    CumQty = 14, "QTY"
    Currency = 15, "CURRENCY"
    NetMoney = 118, "PRICE"
    AccruedInterestAmt = 159, "PRICE"
    ExecID = 17
    ExecRefID = 19
    ExecTransType = 20, "CHAR", _codes("0 1 2 3", "new busted corrected status")
    LastPx = 31, "PRICE"
    LastQty = 32, "QTY"
    OrdStatus = (
        39,
        "CHAR",
        _codes(
            "0 1 2 4 6 8 C E",
            "new partly_filled filled cancelled pending_cancel rejected expired pending_amend",
        ),
    )
    CxlRejReason = (
        102,
        "INT",
        _codes("0 1 3 6 99", "too_late not_found cancel_pending client_id_reused other"),
    )
    OrdRejReason = (
        103,
        "INT",
        _codes("1 2 5 6 99", "unknown_symbol market_closed not_found client_id_reused other"),
    )
    ExecType = (
        150,
        "CHAR",
        _codes(
            "0 4 5 6 8 C D E F G H I",
            "new cancelled replaced pending_cancel rejected expired restated pending_amend "
            "executed corrected busted status",
        ),
    )
    LeavesQty = 151, "QTY"
    ExecRestatementReason = 378, "INT", {"99": "other"}
    CxlRejResponseTo = 434, "CHAR", _codes("1 2", "cancel amend")
    SecondaryExecID = 527
    MassCancelResponse = 531, "CHAR", _codes("0 1 7", "rejected symbol all")
    MassCancelRejectReason = 532, "INT", _codes("1 99", "unknown_symbol other")
    TotalAffectedOrders = 533, "INT"
    CopyMsgIndicator = 797, "BOOLEAN"
    TotNumReports = 911, "INT"
    LastRptRequested = 912, "BOOLEAN"

    # IOIs, indications and firm-ups.
    IOIID = 23
    IOIRefID = 26
    IOIQty = 27
    IOITransType = 28, "CHAR", _codes("N C R", "new cancel amend")
    ValidUntilTime = 62, "UTCTIMESTAMP"
    NoRoutingIDs = 215, "NUMINGROUP"
    RoutingType = 216, "INT", {"1": "target_firm"}
    RoutingID = 217
    QuoteRespID = 693
    QuoteRespType = 694, "INT", _codes("1 2 6", "firm_up counter decline")

    # Market data and security status.
    NoRelatedSym = 146, "NUMINGROUP"
    MDReqID = 262
    SubscriptionRequestType = 263, "CHAR", _codes("0 1 2", "snapshot subscribe unsubscribe")
    MarketDepth = 264, "INT"
    MDUpdateType = 265, "INT", _codes("0 1", "full incremental")
    AggregatedBook = 266, "BOOLEAN"
    NoMDEntryTypes = 267, "NUMINGROUP"
    NoMDEntries = 268, "NUMINGROUP"
    MDEntryType = 269, "CHAR", _codes("0 1 2", "bid offer trade")
    MDEntryPx = 270, "PRICE"
    MDEntrySize = 271, "QTY"
    MDEntryDate = 272, "UTCDATEONLY"
    MDEntryTime = 273, "UTCTIMEONLY"
    MDEntryID = 278
    MDUpdateAction = 279, "CHAR", _codes("0 1 2", "new change delete")
    MDReqRejReason = (
        281,
        "CHAR",
        _codes(
            "0 1 2 5 7 8 A",
            "unknown_symbol client_id_reused list_too_long depth aggregation entry_type scope",
        ),
    )
    SecurityStatusReqID = 324
    UnsolicitedIndicator = 325, "BOOLEAN"
    SecurityTradingStatus = 326, "INT", _codes("2 17 18 20 21", "halted open closed unknown pre_open")
    Scope = 546, "MULTIPLEVALUESTRING", _codes("1 2", "local national")

    # As Canadian marketplaces number them.
    UMIRAccountType = 6750, "STRING", _codes("CL NC IN ST OF OT BU MC", " ".join(AccountType))
    UMIRUserID = 6751
    Jitney = 6757
    Anonymous = 6761, "BOOLEAN"
    UMIRRegulationID = 6763, "STRING", _codes("IA SS NA", "insider significant_shareholder neither")
    BrokerNumber = 6774
    NoTradeFeat = 7713, "STRING", _codes("NM OM DM N O D", "cancel_newest cancel_oldest decrement " * 2)
    NoTradeKey = 7714
    Undisplayed = 7726, "BOOLEAN"
    ShortMarkingExempt = 7729, "STRING", _codes("0 Y N", "exempt exempt not_exempt")
    LongLife = 7735, "BOOLEAN"
    CustomerLEI = 8027
    BrokerLEI = 8028

    # Our own.
    Book = 8101
    Conditional = 8102, "BOOLEAN"
    MeetsConditionals = 8103, "BOOLEAN"
    OrderOrigin = 8104, "STRING", _spelt_out(Origin)
    OneWayInvite = 8105, "BOOLEAN"
    ImbalanceOnly = 8106, "BOOLEAN"
    LiquidityClass = 8107, "STRING", _spelt_out(Liquidity)
    PlacedAwayQty = 8108, "QTY"
    InPool = 8109, "BOOLEAN"
    IOIBox = 8110, "BOOLEAN"
    FirmUpRequested = 8111, "BOOLEAN"
    FirmQty = 8112, "QTY"
    ReasonCode = 8113
    TradeSource = 8114
    Event = 8115
    Response = 8116
    Options = 8117
    Proposer = 8118
    IndicationID = 8119
    OwnTags = 8120, "BOOLEAN"
    Negotiates = 8121, "BOOLEAN"
    LookBack = 8122, "INT"
    MaxRecipients = 8123, "INT"
    MinutesInForce = 8124, "INT"
    RecipientPriority = 8125
    OnlyRecipients = 8126
    CancelWhenDismissed = 8127, "BOOLEAN"
    MoreTimeUntil = 8128, "UTCTIMESTAMP"
    LimitAway = 8129, "BOOLEAN"
    AskedToAdjust = 8130, "BOOLEAN"
    MinExecutionQty = 8131, "QTY"
    ProposedQty = 8132, "QTY"
    AtMid = 8133, "BOOLEAN"
    FromInvitation = 8134, "BOOLEAN"
    RequestID = 8135
    Short = 8136, "BOOLEAN"  # The gateway reads 54=5 as 54=2 with this.
    BackOffice = 8137, "BOOLEAN"

    # Our own, in FIX 4.2, for tags that only 4.4 has.
    TapeID = 8527
    DropCopy = 8797, "BOOLEAN"
