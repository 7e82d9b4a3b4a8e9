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
# The feed quotes these too, but no dealer makes a market in them here.
QUOTED = {
    "ALPN": Lit("Alpenglow Resorts", Decimal("38.62"), 1_150_000),
    "BRYL": Lit("Beryl Creek Gold", Decimal("7.84"), 6_200_000),
    "CDRA": Lit("Cedara Forest Products", Decimal("16.27"), 840_000),
    "CLDW": Lit("Coldwater Fisheries", Decimal("11.93"), 420_000),
    "DRFT": Lit("Driftwood Media", Decimal("4.46"), 2_900_000),
    "EMBR": Lit("Emberline Power", Decimal("47.18"), 1_700_000),
    "FRST": Lit("Frostgate Logistics", Decimal("83.55"), 610_000),
    "GLCR": Lit("Glacier Point Insurance", Decimal("129.40"), 780_000),
    "HRTH": Lit("Hearthstead Homes", Decimal("28.71"), 1_050_000),
    "INLT": Lit("Inlet Semiconductor", Decimal("156.02"), 3_300_000),
    "JNPR.A": Lit("Juniper Ridge Holdings", Decimal("21.36"), 360_000),
    "KLDR": Lit("Kildare Railway", Decimal("94.87"), 1_900_000),
    "LMNR": Lit("Luminar Bay Software", Decimal("212.45"), 990_000),
    "MSKG": Lit("Muskeg Energy", Decimal("13.08"), 8_400_000),
    "NRWL": Lit("Narwhal Marine", Decimal("33.64"), 520_000),
    "OTTR": Lit("Otterbrook Foods", Decimal("58.19"), 730_000),
    "PTRM": Lit("Ptarmigan Air", Decimal("19.72"), 4_100_000),
    "QLLA": Lit("Quill & Anchor Retail", Decimal("42.03"), 680_000),
    "RVRS": Lit("Riverstead Farms", Decimal("25.48"), 310_000),
    "SLTW": Lit("Saltwick Chemicals", Decimal("71.26"), 1_240_000),
    "TMRK": Lit("Tamarack Hollow Trust", Decimal("14.89"), 2_250_000),
    "UPLD": Lit("Upland Fibre", Decimal("9.37"), 1_600_000),
    "VRDN": Lit("Verdance Health", Decimal("66.91"), 1_380_000),
    "WNDW": Lit("Windward Steel", Decimal("31.15"), 2_700_000),
    "YRRW": Lit("Yarrow Pharma", Decimal("5.62"), 5_500_000),
    "ZNTH": Lit("Zenith Peak Capital", Decimal("104.33"), 870_000),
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
FAIR_PRICES = {symbol: each.price for symbol, each in (BONDS | EQUITIES | QUOTED).items()}

COUNTERPARTIES = ("cedar", "dogwood", "elm")
DEALER, FADING_DEALER = "north", "south"
LIT_STOCK = "BRCK"
CROSSED_TREASURY = "NOTE10"
CONDITIONAL_STOCK = "KLDR"  # Nobody has an indication in it, so an order there makes no match (M4).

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

STOCK_ORDERS = [
    interest("ALPN", "buy", 145_000, limit="39.10", ioi=True),
    interest("BRYL", "sell", 1_250_000),
    interest("CDRA", "buy", 96_000, limit="16.10"),
    interest("CLDW", "sell", 88_000, limit="11.75", ioi=True),
    interest("DRFT", "buy", 640_000, limit="4.55"),
    interest("EMBR", "buy", 210_000),
    interest("FRST", "sell", 72_500, limit="82.90", ioi=True),
    interest("GLCR", "buy", 54_000, limit="130.50"),
    interest("HRTH", "sell", 185_000, limit="29.20"),
    interest("INLT", "buy", 120_000, ioi=True),
    interest("JNPR.A", "sell", 41_000, limit="21.00"),
    interest("LMNR", "buy", 38_000, limit="214.00", ioi=True),
    interest("MSKG", "sell", 2_100_000, limit="12.90"),
    interest("NRWL", "buy", 67_000, limit="33.20"),
    interest("OTTR", "sell", 112_000, ioi=True),
    interest("PTRM", "buy", 575_000, limit="20.00"),
    interest("QLLA", "sell", 59_000, limit="41.50", in_pool=False),
    interest("RVRS", "buy", 44_000, in_pool=False, ioi=True),
    interest("SLTW", "sell", 160_000, limit="70.40"),
    interest("TMRK", "buy", 430_000, limit="15.05"),
    interest("UPLD", "sell", 295_000, limit="9.60", ioi=True),
    interest("VRDN", "buy", 132_000, limit="67.50"),
    interest("WNDW", "sell", 360_000),
    interest("YRRW", "buy", 910_000, limit="5.70", ioi=True),
    interest("ZNTH", "sell", 46_000, limit="103.00"),
]

# What each visitor's OMS mirrors every morning. Scenes use the first row, and the one in LIT_STOCK.
BLOTTERS = {
    "alder": [
        interest("KSTL34", "sell", 5_000_000),
        interest("KSTL49", "sell", 2_500_000),
        interest("LNTN35", "buy", 8_000_000),
        interest("OSPR38", "buy", 3_000_000),
        interest("BRCK", "buy", 380_000, limit="23.90"),
        *STOCK_ORDERS,
    ],
    "birch": [
        interest("LNTN28", "buy", 4_000_000),
        interest("QRTZ52", "sell", 6_000_000),
        interest("BRCK", "buy", 175_000, limit="23.80"),
        *STOCK_ORDERS[::2],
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
