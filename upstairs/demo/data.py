"""The demo's script: who has been trading what. Every name and price in it is invented."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple


def interest(symbol: str, side: str, quantity: int, **terms: Any) -> dict[str, Any]:
    """The fields that an indication, an order and an IOI share."""
    return {"symbol": symbol, "side": side, "quantity": quantity, **terms}


class Bond(NamedTuple):
    issuer: str
    terms: str
    price: Decimal

    @property
    def maturity(self) -> date:
        """On the 15th, in a month that differs from year to year."""
        year = int(self.terms[-4:])
        return date(year, 1 + year % 12, 15)


class Lit(NamedTuple):
    name: str
    price: Decimal
    adv: int | None
    tick: Decimal = Decimal("0.01")
    lot: int = 100


BONDS = {
    "HLCN32": Bond("Halcyon Rail", "4.85% 2032", Decimal("99.42")),
    "HLCN45": Bond("Halcyon Rail", "5.6% 2045", Decimal("97.15")),
    "MRLW30": Bond("Marlowe Water", "3.9% 2030", Decimal("96.88")),
    "MRLW36": Bond("Marlowe Water", "5.15% 2036", Decimal("101.06")),
    "TNDR29": Bond("Tundra Grid", "4.25% 2029", Decimal("99.71")),
    "TNDR41": Bond("Tundra Grid", "6.05% 2041", Decimal("104.33")),
    "QRTZ33": Bond("Quartzline Telecom", "5.3% 2033", Decimal("100.54")),
    "QRTZ52": Bond("Quartzline Telecom", "5.95% 2052", Decimal("98.27")),
    "OSPR31": Bond("Osprey Bay Foods", "4.6% 2031", Decimal("98.93")),
    "OSPR38": Bond("Osprey Bay Foods", "5.45% 2038", Decimal("100.12")),
    "KSTL34": Bond("Kestrel Point Energy", "5.75% 2034", Decimal("102.48")),
    "KSTL49": Bond("Kestrel Point Energy", "6.4% 2049", Decimal("105.81")),
    "LNTN28": Bond("Lantern Hill Health", "3.55% 2028", Decimal("98.64")),
    "LNTN35": Bond("Lantern Hill Health", "5% 2035", Decimal("99.18")),
}
EQUITIES = {
    "BRCK": Lit("Brackwater Mining", Decimal("23.41"), 1_800_000),
    "FJRD": Lit("Fjordline Shipping", Decimal("61.08"), 950_000),
    "PRRY": Lit("Prairie Lantern Bank", Decimal("112.65"), 2_400_000),
}
TREASURIES = {"NOTE10": Lit("Ten-year note", Decimal("99.5"), None, Decimal(1) / 64, 1_000_000)}
LIT = EQUITIES | TREASURIES
NOTE10_TERMS = {"coupon": Decimal("4.125"), "maturity": date(2036, 11, 15)}
# The feed quotes these, so that bonds can trade at a spread over them.
BENCHMARKS = {
    "NOTE5": Bond("US Treasury", "3.75% 2031", Decimal("99.75")),
    "NOTE9": Bond("US Treasury", "4.25% 2035", Decimal("100.5")),
    "BOND25": Bond("US Treasury", "4.625% 2051", Decimal("97.5")),
}
FAIR_PRICES = {symbol: each.price for symbol, each in (BONDS | EQUITIES).items()}

COUNTERPARTIES = ("cedar", "dogwood", "elm")
DEALER, FADING_DEALER = "north", "south"
LIT_STOCK = "BRCK"

VISITORS = {
    "alder": ("Trader", "Gets an invitation straight away, and can trade it."),
    "birch": ("A second trader", "At another firm. Use a private window to play both sides."),
    "alder-risk": ("Supervisor", "Trades too, sees the whole firm, and sets its limits."),
    "north": ("Dealer", "Sends IOIs and trades the book. Sees nothing of any indication."),
    "desk": ("Desk", "The venue's own desk: enters mid orders for customers."),
    "feed": ("Feed", "The account that posts quotes."),
    "compliance": ("Compliance", "The console: alerts, members, trades and the journal."),
}

# What each visitor has had in past weeks, and so can be invited to.
PAST_INTEREST = {
    "alder": [("HLCN32", "buy"), ("MRLW30", "sell"), ("TNDR29", "buy")],
    "birch": [("QRTZ33", "sell"), ("OSPR31", "buy"), ("TNDR41", "sell")],
    "alder-risk": [("MRLW36", "buy"), ("HLCN45", "sell")],
}

# What each visitor's OMS mirrors every morning. Scenes use the first row and the last.
BLOTTERS = {
    "alder": [
        interest("KSTL34", "sell", 5_000_000),
        interest("KSTL49", "sell", 2_500_000),
        interest("LNTN35", "buy", 8_000_000),
        interest("OSPR38", "buy", 3_000_000),
        interest("BRCK", "buy", 380_000, limit="23.90"),
    ],
    "birch": [
        interest("LNTN28", "buy", 4_000_000),
        interest("QRTZ52", "sell", 6_000_000),
        interest("BRCK", "buy", 175_000, limit="23.80"),
    ],
    "alder-risk": [interest("QRTZ52", "sell", 1_500_000), interest("BRCK", "buy", 150_000, limit="23.85")],
}

# What the counterparties have had, so that a visitor's TI finds them; and what they hold today.
COUNTER_INTEREST = {
    "cedar": [("KSTL34", "buy"), ("LNTN35", "sell"), ("QRTZ52", "buy")],
    "dogwood": [("KSTL49", "buy"), ("LNTN28", "sell")],
    "elm": [("OSPR38", "sell"), ("KSTL34", "buy")],
}
RESTING = {
    "cedar": [interest("BRCK", "sell", 900_000, in_pool=False)],
    "dogwood": [interest("FJRD", "sell", 400_000)],
    "elm": [interest("PRRY", "buy", 250_000, ioi=True)],
}

IOIS = {
    DEALER: interest("BRCK", "sell", 68_000, liquidity="client_natural", peg="mid", note="Can do more."),
    FADING_DEALER: interest("BRCK", "sell", 45_000, liquidity="potential"),
}
