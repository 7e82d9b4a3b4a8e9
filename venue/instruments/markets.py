"""G19: the markets that list securities, and the codes and names that vendors give them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Market:
    code: str  # A MIC; or a country's code, for any of its markets; or the words of one that is not known.
    country: str = ""
    currency: str = ""

    def __str__(self) -> str:
        return self.code

    @property
    def is_whole_country(self) -> bool:
        return self.code == self.country

    def overlaps(self, other: "Market") -> bool:
        if self.is_whole_country or other.is_whole_country:
            return self.country == other.country
        return self.code.casefold() == other.code.casefold()

    def currency_of(self, symbol: str) -> str:
        """In Canada, a symbol that ends in .U trades in US dollars."""
        return "USD" if self.country == "CA" and symbol.endswith(".U") else self.currency


# The code, country and currency | terminals' codes | suffixes after a full stop | names.
# The first line with a name in the text wins, so that Nasdaq Stockholm is not Nasdaq. A place that trades
# what others list, such as Chi-X Canada, stands for its whole country.
_TABLE = """
XLON GB GBP | LN    | L LON  | london, lse, lon
XPAR FR EUR | FP    | PA     | paris, epa, sbf
XAMS NL EUR | NA    | AS     | amsterdam, ams, aeb
XBRU BE EUR | BB    | BR     | brussels
XLIS PT EUR | PL    | LS     | lisbon
XDUB IE EUR | ID    | IR     | dublin, irish
XETR DE EUR | GY GR | DE     | xetra, frankfurt, deutsche boerse, deutsche borse, xfra, etr, fra, ibis, fwb
XMIL IT EUR | IM    | MI     | milan, borsa italiana, mtaa
XMAD ES EUR | SM SQ | MC     | madrid, bme
XHEL FI EUR | FH    | HE     | helsinki
XWBO AT EUR | AV    | VI     | vienna, wiener
XSWX CH CHF | SW SE | SW     | swiss, six, zurich, swx
XSTO SE SEK | SS    | ST     | stockholm, omx nordic
XCSE DK DKK | DC    | CO     | copenhagen
XOSL NO NOK | NO    | OL     | oslo
XTKS JP JPY | JP JT | T      | tokyo, tyo, jpx, xjpx, tsej
XHKG HK HKD | HK    | HK     | hong kong, hkex, sehk, hkg
XSHG CN CNY | CG CH | SS     | shanghai
XSHE CN CNY | CS    | SZ     | shenzhen
XKRX KR KRW | KS KP | KS     | korea, krx, kospi
XTAI TW TWD | TT    | TW     | taiwan, twse
XSES SG SGD | SP    | SI     | singapore, sgx
XNSE IN INR | IN IS | NS BO  | india, nse, bse, bombay
XASX AU AUD | AU AT | AX     | asx, australian, australia
XNZE NZ NZD | NZ    | NZ     | nzx, new zealand
XJSE ZA ZAR | SJ    | JO     | johannesburg, jse
XTAE IL ILS | IT    | TA     | tel aviv, tase
BVMF BR BRL | BZ BS | SA     | b3, bovespa, sao paulo, xbsp
XMEX MX MXN | MM MF | MX     | mexicana, mexico, bmv
XTSX CA CAD | CV    | V      | venture, tsxv, tsx v, cve, cdnx
XCNQ CA CAD | CF    |        | cse, cnsx, canadian securities exchange, canadian national stock exchange
NEOE CA CAD | QF    | NE     | neo, cboe canada, aequitas
CA   CA CAD | CN    | CN CA  | canada, can, alpha, omega, lynx, cxc, cx2, matchnow, pure, chic, xats
XTSE CA CAD | CT    | TO TSX | toronto, tsx, tse, tor
ARCX US USD | UP    |        | arca, nysearca
XASE US USD | UA    |        | nyse american, nyse mkt, amex, nyseamerican
XNYS US USD | UN    | N      | nyse, new york, nyq, nys
XNAS US USD | UW UQ | O OQ   | nasdaq, nasdaqgs, nasdaqgm, nasdaqcm, nsdq
XNAS US USD | UR    |        | nms, ngs, ngm, ncm, xngs, xnms, xncm
BATS US USD | UF    |        | bats, bzx
OTCM US USD | UV PQ | PK     | otc markets, otcqx, otcqb, otcmkts, pink
US   US USD | US    | US     | united states, usa, iex, iexg, edgx, edga, island, cboe
"""
# The one-letter codes of US symbol directories. V is left out, since Canadians use it for the Venture.
_LETTERS = {"n": "XNYS", "a": "XASE", "p": "ARCX", "z": "BATS", "q": "XNAS"}
# These say how an order is routed, or that there is no listing. They name no market.
_NO_MARKET = re.compile(
    r"smart|sor|best|auto|any|all|default|primary|algo|dma|dark|desk|upstairs|otc|trace|none|other|unlisted"
    r"|no market.*|[tv]|"
)

BY_TERMINAL_CODE: dict[str, Market] = {}
BY_SUFFIX: dict[str, Market] = {}
CURRENCIES: dict[str, str] = {}  # Of each country.
_BY_NAME: dict[str, Market] = {}

for _line in _TABLE.strip().splitlines():
    _head, _codes, _suffixes, _names = _line.split("|")
    _market = Market(*_head.split())
    BY_TERMINAL_CODE |= dict.fromkeys(_codes.split(), _market)
    BY_SUFFIX |= dict.fromkeys(_suffixes.split(), _market)
    CURRENCIES[_market.country] = _market.currency
    _BY_NAME |= dict.fromkeys([_market.code.lower(), *_names.strip().split(", ")], _market)


def plain_words(text: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    letters = (char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", "".join(letters).lower())


@lru_cache(maxsize=1_000)
def market_named(text: str) -> Market | None:
    """None for words that name no market, such as SMART. One that is not known has no country."""
    words = " ".join(plain_words(text[:100]))
    if _NO_MARKET.fullmatch(words):
        return None
    if exact := _BY_NAME.get(_LETTERS.get(words, words).lower()) or BY_TERMINAL_CODE.get(words.upper()):
        return exact
    within = (market for name, market in _BY_NAME.items() if len(name) > 2 and f" {name} " in f" {words} ")
    return next(within, None) or BY_SUFFIX.get(words.upper()) or Market(text.strip()[:60])
