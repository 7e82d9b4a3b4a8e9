"""R1, R3: markers and the clearing broker, as FIX's fields and as the API's."""

from typing import Any

from upstairs.gateway.tags import Code, Tag
from upstairs.gateway.wire import Fields

SELL_SHORT = Code("5")
NAMES = {
    Tag.Account: "account",
    Tag.Short: "short",
    Tag.UMIRAccountType: "account_type",
    Tag.UMIRUserID: "trader_id",
    Tag.CustomerLEI: "lei",
    Tag.BrokerLEI: "broker_lei",
    Tag.BrokerNumber: "broker",
}
_REGULATED = ("insider", "significant_shareholder")
TAGS = (*NAMES, Tag.ShortMarkingExempt, Tag.UMIRRegulationID)
# A client that checks reports against an earlier dictionary would reject these, so it must ask for them.
FOR_BACK_OFFICES = frozenset(
    {*TAGS, Tag.TradeDate, Tag.SettlDate, Tag.NetMoney, Tag.AccruedInterestAmt} - {Tag.Account}
)


def terms_in(body: Fields, *, replacing: bool = False) -> dict[str, Any]:
    """A replace repeats the side, so 54=2 in it says that the sale is no longer short."""
    terms = {name: body[tag] for tag, name in NAMES.items() if tag in body}
    if replacing and body.get(Tag.Side) == "sell":
        terms.setdefault("short", False)
    if Tag.ShortMarkingExempt in body:
        terms["short_marking_exempt"] = body[Tag.ShortMarkingExempt] == "exempt"
    if Tag.UMIRRegulationID in body:
        terms |= {name: body[Tag.UMIRRegulationID] == name for name in _REGULATED}
    return terms


def fields_of(view: dict[str, Any]) -> Fields:
    """A view that an earlier version stored has no markers."""
    fields: Fields = {tag: view[name] for tag, name in NAMES.items() if view.get(name) and tag != Tag.Short}
    if view.get("short"):
        fields[Tag.Side] = SELL_SHORT
    if view.get("short_marking_exempt"):
        fields[Tag.ShortMarkingExempt] = "exempt"
    if regulated := next(filter(view.get, _REGULATED), None):
        fields[Tag.UMIRRegulationID] = regulated
    return fields
