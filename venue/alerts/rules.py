"""What each kind of alert means, how grave it is, and why one may be closed."""

from datetime import timedelta
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple


class Severity(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class Resolution(StrEnum):
    NO_BREACH = "no_breach"
    FALSE_ALARM = "false_alarm"
    MEMBER_WARNED = "member_warned"
    MEMBER_SANCTIONED = "member_sanctioned"
    SENT_TO_REGULATOR = "sent_to_regulator"
    DUPLICATE = "duplicate"

    @property
    def label(self) -> str:
        return "Sent to the regulator" if self is Resolution.SENT_TO_REGULATOR else in_words(self)


class ApprovalKind(StrEnum):
    BUST = "bust"
    CORRECTION = "correction"
    CHANGE = "change"  # Of a staff user, or of settings.
    ACCESS = "access"  # It shows a secret, so once it is approved the officer who asked does it.


class ApprovalStatus(StrEnum):
    WAITING = "waiting"
    APPROVED = "approved"  # And still to be done.
    DONE = "done"
    REJECTED = "rejected"


class ArchiveStatus(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    READY = "ready"
    FAILED = "failed"
    EXPIRED = "expired"


UNFINISHED = (ArchiveStatus.WAITING, ArchiveStatus.RUNNING)


class Pattern(NamedTuple):
    title: str
    severity: Severity
    text: str = ""


HIGH, MEDIUM, LOW = Severity

PATTERNS = {
    "trading_after_fading": Pattern(
        "Fading, then trading ahead",
        HIGH,
        "A firm-up tells a member that a block wants to trade, and which way. "
        "It may not back away from that block and then trade ahead of it.",
    ),
    "moving_the_quote": Pattern(
        "Moving the quote before a mid trade",
        HIGH,
        "A member may not use a small displayed order to move the mid at which its own block is priced.",
    ),
    "spoofing_or_layering": Pattern(
        "Spoofing or layering",
        HIGH,
        "A member may not display orders that it does not mean to trade, "
        "so as to get a better price on the other side.",
    ),
    "marking_the_close": Pattern(
        "Marking the close", HIGH, "A member may not trade or quote in order to set a closing price."
    ),
    "wash_trades": Pattern(
        "Wash trades",
        HIGH,
        "A trade must change who owns the security. One account may not be on both sides.",
    ),
    "deadline_failed": Pattern(
        "Deadline failed",
        HIGH,
        "A deadline that fails with an error is set aside, and its instrument is halted. The log says why.",
    ),
    "probing": Pattern(
        "Probing",
        MEDIUM,
        "A member may not send a ladder of requests whose purpose is to measure somebody else's hidden "
        "size or limit. It is judged by what it asked, whether or not it found anything.",
    ),
    "off_market_price": Pattern(
        "Off-market bond price",
        MEDIUM,
        "A bond or treasury trades at a fair price. One far from the market moves money between its parties.",
    ),
    "firm_order_escaped": Pattern(
        "Firm order taken out",
        MEDIUM,
        "A firm closing order, or a Long Life order in its second, cannot be cancelled. A member may not "
        "use its own kill switch, limits or restricted list to the same end.",
    ),
    "trading_after_seeing": Pattern(
        "Trading after seeing",
        MEDIUM,
        "An invitation or an IOI is shown in confidence. A firm may not trade on it in the lit book.",
    ),
    "suspended": Pattern(
        "Suspended for fading",
        MEDIUM,
        "A member that keeps fading is suspended from that mechanism for the rest of the day. "
        "Its page can lift the suspension.",
    ),
    "dealer_fades": Pattern(
        "Dealer fades", MEDIUM, "A dealer whose IOI is firmed up has one second to stand by it."
    ),
    "seldom_firmed_up": Pattern(
        "Seldom firmed up",
        MEDIUM,
        "An invitation tells a conditional that a contra is there. Its owner is expected to firm up.",
    ),
    "closing_orders_pulled": Pattern(
        "Closing orders pulled",
        MEDIUM,
        "Closing orders may be cancelled until the firm-up time, but not as a way to mislead.",
    ),
    "trader_pulls_back": Pattern(
        "Trader pulls back", LOW, "A trader who firms up an IOI is expected to wait for the dealer's answer."
    ),
    "ti_cancellations": Pattern(
        "TI cancellations", LOW, "A member that keeps cancelling two-way TIs can lose its two-way access."
    ),
    "fishing": Pattern(
        "Fishing",
        LOW,
        "Each match or TI tells a trader something of others' interest. It is for those who mean to trade.",
    ),
    "split_order": Pattern("Split order", LOW, "A larger order may not be split into odd lots."),
    "several_odd_lots": Pattern(
        "Several odd lots", LOW, "One account may not enter several odd lots in one equity on one day."
    ),
    "odd_part_first": Pattern(
        "Odd part first", LOW, "A mixed lot's odd part may not be entered just before its board lots."
    ),
}


# The settings that each kind's detector reads.
THRESHOLDS = {
    "trading_after_fading": ["after_fading"],
    "moving_the_quote": ["quote_moved_within"],
    "spoofing_or_layering": ["spoof_lasts", "spoof_ratio"],
    "marking_the_close": ["closing_period", "marking_bp"],
    "wash_trades": ["wash_trades"],
    "probing": ["probing_steps", "probing_within", "slow_probing_steps", "slow_probing_within", "tiny_lots"],
    "off_market_price": ["off_market_bp"],
    "trading_after_seeing": ["just_after"],
    "dealer_fades": ["fades", "fade_percent"],
    "seldom_firmed_up": ["missed_firm_ups", "missed_firm_up_percent"],
    "closing_orders_pulled": ["pulled_within"],
    "trader_pulls_back": ["pull_backs"],
    "ti_cancellations": ["ti_cancellations"],
    "fishing": ["fishing"],
    "several_odd_lots": ["several_odd_lots"],
    "odd_part_first": ["just_before"],
}


def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def pattern_of(kind: str) -> Pattern:
    """An outside program may raise alerts of its own kinds."""
    return PATTERNS.get(kind) or Pattern(in_words(kind), MEDIUM)


def kinds_not_of(severity: Severity) -> list[str]:
    return [kind for kind, pattern in PATTERNS.items() if pattern.severity != severity]


def basis_points(price: Decimal, reference: Decimal) -> Decimal:
    """How far the price is above the reference."""
    return (price - reference) * 10_000 / reference


def period_text(period: timedelta) -> str:
    seconds = period.total_seconds()
    return f"{seconds / 60:g} min" if seconds >= 60 and not seconds % 60 else f"{round(seconds, 1):g} s"
