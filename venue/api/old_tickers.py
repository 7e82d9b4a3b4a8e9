"""G16: a program's list may still have a stock's old ticker, and its other rows must go through."""

from dataclasses import dataclass
from typing import Any

from venue.api.fields import Symbol
from venue.instruments.models import Instrument
from venue.instruments.rules import SYMBOL, identifier
from venue.refusals import Invalid


@dataclass(frozen=True)
class OldTicker:
    name: str
    instruments: list[Instrument]  # All that have had it.
    refusal: Invalid


class SymbolOrOldTicker(Symbol):
    """G2: a symbol, a CUSIP or an ISIN, in any letter case."""

    def to_internal_value(self, data: Any) -> Any:
        try:
            return super().to_internal_value(data)
        except Invalid as refusal:
            ticker = identifier(data)
            if SYMBOL.match(ticker) and (
                had_it := Instrument.objects.filter(former_symbols__contains=[ticker])
            ):
                return OldTicker(ticker, list(had_it), refusal)
            raise
