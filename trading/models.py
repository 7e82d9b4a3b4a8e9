"""Django finds a package's models here. Each lives with its mechanism."""

from trading.book.models import Absence, BookSettings
from trading.cross.models import Cross, CrossSettings, ScheduledCross
from trading.indications.models import Indication, IndicationState, NegotiationSettings
from trading.ledger.models import BookState, OddLotMarket
from trading.mid.models import FirmUpRequest, MidPoolSettings
from trading.negotiation.models import CoolOff, Match, Proposal
from trading.orders.models import Order
from trading.reporting.models import RegulatoryPosition, RegulatoryRecord
from trading.routines.models import Routines
from trading.trades.models import Correction, Fill, TapeSettings, Trade

__all__ = [
    "Absence",
    "BookSettings",
    "BookState",
    "CoolOff",
    "Correction",
    "Cross",
    "CrossSettings",
    "Fill",
    "FirmUpRequest",
    "Indication",
    "IndicationState",
    "Match",
    "MidPoolSettings",
    "NegotiationSettings",
    "OddLotMarket",
    "Order",
    "Proposal",
    "RegulatoryPosition",
    "RegulatoryRecord",
    "Routines",
    "ScheduledCross",
    "TapeSettings",
    "Trade",
]
