"""Django finds a package's models here. Each lives with its mechanism."""

from trading.indications.models import Indication, IndicationState, NegotiationSettings
from trading.negotiation.models import CoolOff, Match, Proposal
from trading.trades.models import Correction, Fill, Trade

__all__ = [
    "CoolOff",
    "Correction",
    "Fill",
    "Indication",
    "IndicationState",
    "Match",
    "NegotiationSettings",
    "Proposal",
    "Trade",
]
