"""The fields of an execution report."""

from decimal import Decimal

from upstairs.gateway import markers, routing, terms
from upstairs.gateway.instruments import NO_SYMBOL
from upstairs.gateway.models import FixOrderState
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.events.models import Event
from venue.money import average_price
from venue.records import new_uid

ENDED = ("cancelled", "expired")


def status_of(order_state: FixOrderState) -> str:
    view = order_state.view
    if view["status"] in ENDED:
        return view["status"]
    if (
        not order_state.leaves and order_state.thing != "indication"
    ):  # G10: a bust puts nothing back in the book.
        return "filled" if order_state.executed >= view["quantity"] else "cancelled"
    if view.get("pending"):
        return f"pending_{view['pending']}"
    if not order_state.executed:
        return "new"
    return "partly_filled" if order_state.leaves else "filled"


def of_order_state(order_state: FixOrderState, what: str) -> Fields:
    fields = terms.fields_of(order_state.thing, order_state.view) | routing.fields_of(order_state.route)
    return fields | {
        Tag.OrderID: order_state.uid,
        Tag.ClOrdID: order_state.client_id,
        Tag.ExecID: _exec_id(what),
        Tag.ExecType: what,
        Tag.OrdStatus: status_of(order_state),
        Tag.LeavesQty: order_state.leaves,
        Tag.CumQty: order_state.executed,
        Tag.AvgPx: average_price(order_state.value, order_state.executed) or 0,
        Tag.ExecRestatementReason: "other" if what == "restated" else None,
    }


def of_nothing(what: str) -> Fields:
    """For an order that does not exist. The standard requires a Symbol and a Side even so."""
    figures = dict.fromkeys((Tag.LeavesQty, Tag.CumQty, Tag.AvgPx), 0)
    names = {Tag.OrderID: "NONE", Tag.ExecID: _exec_id(what), Tag.ExecType: what, Tag.OrdStatus: "rejected"}
    return figures | names | {Tag.Symbol: NO_SYMBOL, Tag.Side: "buy"}


def _exec_id(what: str) -> str:
    return "0" if what == "status" else new_uid()


class Execution:
    """A `trade.*` event: a fill, or its bust or correction."""

    def __init__(self, event: Event) -> None:
        self.event, self.fill, self.what = event, event.data, event.type.partition(".")[2]
        same_fill = Event.objects.filter(
            user=event.user_id, seq__lt=event.seq, type__startswith="trade.", data__id=self.fill["id"]
        )
        earlier = [] if self.what == "executed" else list(same_fill.order_by("seq"))
        self.revision = len(earlier)
        self.standing = 0 if self.what == "busted" else self.fill["quantity"]
        self.by_quantity, self.by_value = self.standing, self.standing * Decimal(self.fill["price"])
        if earlier:
            before = earlier[-1].data
            self.by_quantity -= before["quantity"]
            self.by_value -= before["quantity"] * Decimal(before["price"])

    def on(self, order_state: FixOrderState) -> Fields:
        return of_order_state(order_state, self.what) | self._trade()

    def alone(self) -> Fields:
        """With no order to stand on, as for a market maker's odd lot, the fill is its own."""
        fill = self.fill
        alone = {
            Tag.OrderID: fill["id"],
            Tag.ExecType: self.what,
            Tag.OrdStatus: "filled" if self.standing else "cancelled",
            Tag.Symbol: fill["symbol"],
            Tag.Side: fill["side"],
            Tag.OrderQty: fill["quantity"],
            Tag.LeavesQty: 0,
            Tag.CumQty: self.standing,
            Tag.AvgPx: fill["price"] if self.standing else 0,
        }
        return alone | self._trade()

    def _trade(self) -> Fields:
        fill = self.fill
        fields = {
            Tag.ExecID: self._id(self.revision),
            Tag.SecondaryExecID: fill["trade"],
            Tag.LastQty: fill["quantity"],
            Tag.LastPx: fill["price"],
            Tag.Currency: fill["currency"],
            Tag.TradeSource: fill["source"],
            Tag.TransactTime: self.event.at,
            Tag.Side: fill["side"],
            Tag.TradeDate: fill["at"][:10].replace("-", ""),
            Tag.SettlDate: fill.get("settlement_date", "").replace("-", ""),
            Tag.NetMoney: fill.get("net_money"),
            Tag.AccruedInterestAmt: fill.get("accrued_interest"),
            **markers.fields_of(fill),
        }
        if self.revision:
            fields |= {Tag.ExecRefID: self._id(self.revision - 1), Tag.Text: fill["reason"]}
        return fields

    def _id(self, revision: int) -> str:
        return f"{self.fill['id']}-{revision}" if revision else self.fill["id"]
