"""Tables in files that are named .xls and are really markup: Excel 2003's XML, or a web page."""

import re
from dataclasses import dataclass, field
from html import escape
from html.parser import HTMLParser

_START = re.compile(
    r"\s*<(\?xml|!doctype|!--|html|head|body|meta|table|div|style|(ss:)?workbook)", re.IGNORECASE
)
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
    text = re.sub(r"<!\[CDATA\[([^\]]*)\]\]>", lambda found: escape(found[1]), text)
    reader.feed(text.replace("<![", "<!-["))  # The parser fails on other sections, but passes over a comment.
    reader.close()
    return [sheet for sheet in reader.sheets if sheet.rows and not sheet.hidden]


def is_cut_short(text: str) -> bool:
    opened, closed = (
        len(re.findall(rf"<{slash}(?:\w+:)?table\b(?![^<>]*/>)", text, re.IGNORECASE)) for slash in ("", "/")
    )
    return opened > closed


class _Reader(HTMLParser):
    """An HTML parser reads both. It takes funds' bare ampersands, and expands no entity of the file's."""

    CDATA_CONTENT_ELEMENTS = ("script",)  # type: ignore[misc]  # In the XML, a Style holds elements.

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[Sheet] = []
        self._name = self._style = self._within = ""
        self._per_cent_styles: set[str] = set()
        self._line = self._column = 0
        self._cell: Cell | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        self._within = tag = tag.rpartition(":")[2]

        def number(name: str, default: int) -> int:
            return int(given[name]) if re.fullmatch("[0-9]{1,7}", given.get(name, "")) else default

        if tag == "style":
            self._style = given.get("id", "")
        elif tag == "numberformat" and _PER_CENT_STYLE.search(given.get("format", "")):
            self._per_cent_styles.add(self._style)
        elif tag == "worksheet":
            self._name = given.get("name", "")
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

    def handle_endtag(self, tag: str) -> None:
        self._within = ""
        if tag.rpartition(":")[2] in ("cell", "td", "th", "row", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._within == "visible" and "hidden" in data.lower() and self.sheets:
            self.sheets[-1].hidden = True
        elif self._cell and self._within not in ("script", "style"):
            self._cell.parts.append(data)
