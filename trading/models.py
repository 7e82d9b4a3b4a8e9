"""Django finds a package's models here. Each lives with its mechanism."""

from trading.book.models import Absence, BookSettings, BookState, OddLotMarket, Order
from trading.cross.models import Cross, CrossSettings, ScheduledCross
from trading.indications.models import Indication, IndicationState, NegotiationSettings
from trading.negotiation.models import CoolOff, Match, Proposal
from trading.trades.models import Correction, Fill, Trade

__all__ = [
    "Absence",
    "BookSettings",
    "BookState",
    "CoolOff",
    "Correction",
    "Cross",
    "CrossSettings",
    "Fill",
    "Indication",
    "IndicationState",
    "Match",
    "NegotiationSettings",
    "OddLotMarket",
    "Order",
    "Proposal",
    "ScheduledCross",
    "Trade",
]
