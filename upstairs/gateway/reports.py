"""Turns the user's events into messages. The place reached is committed with them, so each is told once."""

from collections.abc import Callable, Sequence
from typing import Any

from trading.indications.rules import working_quantity
from upstairs.gateway import executions, ioi_messages, negotiation_messages, rejects, routing
from upstairs.gateway.executions import ENDED, Execution
from upstairs.gateway.layouts import Kind
from upstairs.gateway.models import FixOrderState, FixSession
from upstairs.gateway.order_states import OrderStates, is_reported, leaves_of, own
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import AMENDABLE
from upstairs.gateway.wire import Fields
from venue.events.models import Event
from venue.members.models import User
from venue.refusals import Refused

PAGE = 200
FIRST = ("order.accepted", "indication.created", "ioi.sent")
RESTATING = ("triggered", "firmed_up", "firm_up_ended")

Send = Callable[[Kind, Fields], None]


class Reporter:
    """For one database transaction."""

    def __init__(self, state: FixSession, user: User, send: Send, *, negotiates: bool = False) -> None:
        self.state, self.user, self.send = state, user, send
        self.negotiates = negotiates  # Whether the client asked to hear of matches and invitations.
        self.order_states = OrderStates(state, user)
        self.told: set[str] = set()  # The orders that have had a report.

    def report_some(self) -> bool:
        """Returns whether more may be waiting."""
        events = list(
            Event.objects.filter(user=self.user, seq__gt=self.state.reported).order_by("seq")[:PAGE]
        )
        for index, event in enumerate(events, start=1):
            thing = event.type.partition(".")[0]
            if thing == "trade":
                self._trade(event, events[index:])
            elif thing == "ioi" and "recipients" not in event.data:
                route = routing.fields_of(self.order_states.route_of(ioi_messages.indication_of(event)))
                self.send(Kind.IOI, route | ioi_messages.ioi_for_trader(event))
            elif thing in negotiation_messages.THINGS:
                if self.negotiates:
                    self.tell_of_negotiation(event.data, negotiation_messages.of_event(event))
            elif event.type in FIRST and (thing != "order" or is_reported(event.data)):
                self.tell(self.order_states.start(thing, event.data), "new", {Tag.TransactTime: event.at})
            elif thing in AMENDABLE and (thing != "order" or is_reported(event.data)):
                self._follow(self.order_states.get(thing, event.data["id"]), event)
            self.state.reported = event.seq
        return len(events) == PAGE

    def report_all(self) -> None:
        while self.report_some():
            pass

    def tell(self, order_state: FixOrderState, what: str, more: Fields | None = None) -> None:
        self.told.add(order_state.uid)
        self.send(Kind.ExecutionReport, executions.of_order_state(order_state, what) | (more or {}))

    def tell_of_negotiation(self, view: dict[str, Any], ioi: Fields) -> None:
        self.told.add(view["id"])
        route = self.order_states.route_of(view["id"], view.get("indication"))
        self.send(Kind.IOI, routing.fields_of(route) | ioi)

    def grant(
        self, order_state: FixOrderState, request: dict[str, Any], what: str, more: Fields | None = None
    ) -> None:
        """A waiting request has acted, and its id is now the order's."""
        order_state.waiting.remove(request)
        earlier, order_state.client_id = order_state.client_id, request["client_id"]
        self.tell(order_state, what, {Tag.OrigClOrdID: earlier} | (more or {}))

    def _follow(self, order_state: FixOrderState, event: Event) -> None:
        view, what = event.data, event.type.partition(".")[2]
        when = {Tag.TransactTime: event.at}
        if what != "pending":
            self._restate(order_state, event)
        was_over, left = order_state.view["status"] in ENDED, order_state.leaves
        order_state.view, order_state.leaves = view, leaves_of(order_state.thing, view)
        if what == "pending":
            self._pend(order_state, when)
        elif what == "firm_up_requested":
            self.send(Kind.IOI, ioi_messages.request_to_firm_up(order_state) | when)
        elif what in RESTATING:
            self.tell(order_state, "restated", when | {Tag.ReasonCode: what})
        elif view["status"] in ENDED and not was_over:
            self._end(order_state, when | {Tag.ReasonCode: view.get("reason")})
        elif event.type == "ioi.filled" and left:  # D7: a smaller trade ends it too.
            self.tell(order_state, "cancelled", when | {Tag.ReasonCode: "unfilled"})
        if order_state.thing == "order" and view["status"] != "open":
            late = Refused("too_late", f"This order has ended: it is {view['status']}.", rule="L14")
            for each in order_state.waiting:
                self.send(
                    Kind.OrderCancelReject,
                    rejects.of_change(order_state, each["action"], each["client_id"], late),
                )
            order_state.waiting = []

    def _restate(self, order_state: FixOrderState, event: Event) -> None:
        """New terms are known by their content: an amendment that trades at once has no event of its own."""
        view, when = event.data, {Tag.TransactTime: event.at}
        terms = {name: view[name] for name in AMENDABLE[order_state.thing] if name in view}
        asked = order_state.waiting[0] if order_state.waiting else {}
        granted = asked.get("action") == "amend" and asked["changes"].items() <= terms.items()
        if not granted and terms.items() <= (terms | order_state.view).items():
            return
        order_state.leaves = max(0, order_state.leaves + view["quantity"] - order_state.view["quantity"])
        order_state.view = order_state.view | terms | {"pending": view.get("pending")}
        if order_state.thing == "indication":
            order_state.leaves = leaves_of(order_state.thing, view)
        if granted:
            self.grant(order_state, asked, "replaced", when)
        else:
            self.tell(order_state, "restated", when | {Tag.ReasonCode: "changed"})

    def _pend(self, order_state: FixOrderState, when: Fields) -> None:
        """L14. The request may have come by REST or the blotter, and so have no id here."""
        action, ids = order_state.view["pending"], {}
        for request in order_state.waiting:
            if request["action"] == action and not request.get("pending"):
                request["pending"] = True
                ids = {Tag.ClOrdID: request["client_id"], Tag.OrigClOrdID: order_state.client_id}
                break
        self.tell(order_state, f"pending_{action}", when | ids)

    def _end(self, order_state: FixOrderState, why: Fields) -> None:
        status = order_state.view["status"]
        action = "amend" if order_state.view.get("reason") == "amended_away" else "cancel"
        request = next((each for each in order_state.waiting if each["action"] == action), None)
        if request and action == "amend" and order_state.executed:
            # The standard's matrices cut the order's quantity to what has filled, which makes it filled.
            order_state.view = order_state.view | {"status": "filled", "quantity": order_state.executed}
            self.grant(order_state, request, "replaced", why)
        elif request and status == "cancelled":
            self.grant(order_state, request, status, why)
        else:
            self.tell(order_state, status, why)

    def _trade(self, event: Event, later: Sequence[Event]) -> None:
        execution, order_states = Execution(event), self._order_states_of(event.data)
        if not order_states:
            self.send(Kind.ExecutionReport, execution.alone())
            return
        order_state, *drawn_on = order_states
        if execution.what == "executed" and order_state.view.get("book") == "lit":
            self._restate(order_state, self._next_about(order_state, event, later))
        for each in order_states:
            _count(execution, each)
        self.told.add(order_state.uid)
        self.send(Kind.ExecutionReport, execution.on(order_state))
        for indication in drawn_on:  # A second fill would be counted twice in the client's position.
            self.tell(indication, "restated", {Tag.TransactTime: event.at, Tag.ReasonCode: "drawn_on"})

    def _order_states_of(self, fill: dict[str, Any]) -> list[FixOrderState]:
        """What the fill is reported on, and then any indication that this drew on."""
        if fill["indication"]:
            is_own_order = fill["order"] and own(self.user, "order").filter(uid=fill["order"]).exists()
            orders = [self.order_states.get("order", fill["order"])] if is_own_order else []
            return [*orders, self.order_states.get("indication", fill["indication"])]
        if fill["source"] == "ioi":
            ioi = own(self.user, "ioi").get(firm_up__trade__uid=fill["trade"])
            return [self.order_states.get("ioi", ioi.uid)]
        return [self.order_states.get("order", fill["order"])] if fill["order"] else []

    def _next_about(self, order_state: FixOrderState, fill: Event, later: Sequence[Event]) -> Event:
        """The book tells of an order's fills first, and then, in the same commit, of the order."""
        for event in later:
            if event.type.startswith("order.") and event.data["id"] == order_state.uid:
                return event
        beyond = Event.objects.filter(user=self.user, seq__gt=fill.seq, type__startswith="order.")
        return beyond.filter(data__id=order_state.uid).earliest("seq")


def _count(execution: Execution, order_state: FixOrderState) -> None:
    view = order_state.view
    order_state.executed += execution.by_quantity
    order_state.value += execution.by_value
    if order_state.thing == "indication" and view["status"] not in ENDED:
        order_state.leaves = working_quantity(view["quantity"], view["placed_away"], order_state.executed)
    elif execution.what == "executed":
        order_state.leaves = max(0, order_state.leaves - execution.by_quantity)
        if view.get("conditional"):
            view["firm_quantity"] -= execution.by_quantity
