"""A grid's rows, without what nobody meant to be in them."""

import re
import unicodedata
from collections.abc import Iterator

from venue.files.grids import MAX_COLUMNS, MAX_ROWS, Grid, Line, Number, too_large

_PLAIN = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad")),
    **dict.fromkeys(map(ord, "\xa0\u202f\u2007\u2009\u3000"), " "),
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},  # Full-width letters and digits.
}
# How spreadsheets are told that a cell is text: ="0378" and '0378.
_AS_TEXT = re.compile(r'="(.*)"|\'([0-9=+@-].*)')
_SENTENCE = re.compile(r"[^\W\d]{2,}")
_ROW_LIKE = re.compile(r"\S+[;\t|]\S|[A-Z0-9.]+ \w+ [0-9]")
_REMARK = re.compile(r"[^\W\d]{2,}: |[*©†]|```|[-=_]{3}")


def filled(grid: Grid) -> Iterator[Line]:
    """The rows that hold anything. It is quick, so that they can be counted before they are tidied."""
    for line, texts in grid.lines():
        if line > 10 * MAX_ROWS:
            raise too_large()
        if any(texts):
            beyond = "".join(texts[MAX_COLUMNS:])
            yield line, [*texts[:MAX_COLUMNS], beyond] if len(texts) > MAX_COLUMNS else texts


def tidied(texts: list[str]) -> list[str]:
    """Trimmed, and without trailing separators."""
    texts = [text if isinstance(text, Number) else _trimmed(text) for text in texts]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _trimmed(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_PLAIN))
    text = text.strip()
    if text.startswith(("=", "'")) and (found := _AS_TEXT.fullmatch(text)):
        return found[1] or found[2] or ""
    return text


def is_note(texts: list[str], separator: str) -> bool:
    """A remark in the first cell, with nothing beside it: not a row typed with the wrong separator."""
    if len(texts) > 1:  # Unquoted, a sentence splits at its commas. It still has no figure in a cell.
        words = [len(text.split()) for text in texts]
        return separator == "," and words[0] > 3 and min(words) > 1 and texts[-1].endswith(".")
    if _ROW_LIKE.match(texts[0]):
        return False
    return len(_SENTENCE.findall(texts[0])) > 2 or bool(_REMARK.match(texts[0]))
