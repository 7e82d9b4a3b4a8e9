"""Tables in files that are named .xls and are really markup: Excel 2003's XML, or a web page."""

import re
from dataclasses import dataclass, field
from html import unescape

_START = re.compile(
    r"\s*<(\?xml|!doctype|!--|html|head|body|meta|table|div|style|(ss:)?workbook)", re.IGNORECASE
)
# An XML parser refuses funds' bare ampersands, and the standard HTML parser takes quadratic time over
# unclosed tags. A table needs only its tags in order, and these patterns take linear time.
_PIECE = re.compile(
    r"<!\[CDATA\[(?P<raw>[^\[\]]*+)\]\]>|<(?P<end>/?)(?P<tag>[\w:]*+)(?P<rest>[^<>]*+)>|(?P<text>[^<]+)"
)
_ATTRIBUTE = re.compile(r"""(?<!\w)(\w++) ?= ?(?:"([^"]*+)"|'([^']*+)'|(\w++))""")
_PER_CENT_STYLE = re.compile(r"percent|[0#]%", re.IGNORECASE)


@dataclass
class Cell:
    type: str = ""  # As the XML gives it: String, Number, DateTime and so on.
    is_per_cent: bool = False
    parts: list[str] = field(default_factory=list)


@dataclass
class Sheet:
    name: str
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)  # By line, and by column from 0.
    hidden: bool = False
    hides_rows: bool = False


def is_markup(text: str) -> bool:
    return bool(_START.match(text))


def sheets_in(text: str) -> list[Sheet]:
    reader = _Reader()
    for piece in _PIECE.finditer(text):
        tag = (piece["tag"] or "").lower().rpartition(":")[2]
        if piece["tag"] is None:
            reader.text(piece["raw"] or unescape(piece["text"] or ""))
        elif piece["end"]:
            reader.end(tag)
        else:
            attributes = _ATTRIBUTE.findall(piece["rest"])
            reader.start(tag, {name.lower(): "".join(value) for name, *value in attributes})
    return [sheet for sheet in reader.sheets if sheet.rows and not sheet.hidden]


def is_cut_short(text: str) -> bool:
    opened, closed = (
        len(re.findall(rf"<{slash}(?:\w+:)?table\b(?![^<>]*/>)", text, re.IGNORECASE)) for slash in ("", "/")
    )
    return opened > closed


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self._name = self._style = self._within = ""
        self._per_cent_styles: set[str] = set()
        self._line = self._column = 0
        self._cell: Cell | None = None

    def start(self, tag: str, given: dict[str, str]) -> None:
        self._within = tag

        def number(name: str, default: int) -> int:
            return int(given[name]) if re.fullmatch("[0-9]{1,7}", given.get(name, "")) else default

        if tag == "style":
            self._style = given.get("id", "")
        elif tag == "numberformat" and _PER_CENT_STYLE.search(given.get("format", "")):
            self._per_cent_styles.add(self._style)
        elif tag == "worksheet":
            self._name = unescape(given.get("name", ""))
        elif tag == "table":
            self.sheets.append(Sheet(self._name or f"Table {len(self.sheets) + 1}"))
            self._line, self._cell = 0, None
        elif tag in ("row", "tr") and self.sheets:
            self._line, self._column, self._cell = number("index", self._line + 1), 0, None
            self.sheets[-1].hides_rows |= given.get("hidden") == "1"
        elif tag in ("cell", "td", "th") and self.sheets:
            at = max(number("index", self._column + 1) - 1, 0)
            self._column = at + number("colspan", 1) + number("mergeacross", 0)
            self._cell = Cell(is_per_cent=given.get("styleid") in self._per_cent_styles)
            self.sheets[-1].rows.setdefault(self._line, {})[at] = self._cell
        elif tag == "data" and self._cell:
            self._cell.type = given.get("type", "")
        elif tag == "comment":
            self._cell = None
        elif tag == "br" and self._cell:
            self._cell.parts.append(" ")

    def end(self, tag: str) -> None:
        self._within = ""
        if tag in ("cell", "td", "th", "row", "tr", "table"):
            self._cell = None

    def text(self, data: str) -> None:
        if self._within == "visible" and "hidden" in data.lower() and self.sheets:
            self.sheets[-1].hidden = True
        elif self._cell and self._within not in ("script", "style"):
            self._cell.parts.append(data)
