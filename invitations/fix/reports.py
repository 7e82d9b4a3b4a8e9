"""Turns the user's events into messages. The place reached is committed with them, so each is told once."""

from collections.abc import Callable, Sequence
from typing import Any

from invitations.fix import executions, invites, rejects
from invitations.fix.executions import ENDED, Execution
from invitations.fix.layouts import Kind
from invitations.fix.models import FixSession, FixTicket
from invitations.fix.tags import Tag
from invitations.fix.terms import AMENDABLE
from invitations.fix.tickets import Tickets, has_ticket, leaves_of, own
from invitations.fix.wire import Fields
from trading.indications.rules import working_quantity
from venue.events.models import Event
from venue.members.models import User
from venue.refusals import Refused

PAGE = 200
FIRST = ("order.accepted", "indication.created", "ioi.sent")
RESTATING = ("triggered", "firmed_up", "firm_up_ended")

Send = Callable[[Kind, Fields], None]


class Reporter:
    """For one database transaction."""

    def __init__(self, state: FixSession, user: User, send: Send) -> None:
        self.state, self.user, self.send = state, user, send
        self.tickets = Tickets(state, user)
        self.told: set[str] = set()  # The tickets that have had a report.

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
                self.send(Kind.IOI, invites.ioi_for_trader(event))
            elif event.type in FIRST and (thing != "order" or has_ticket(event.data)):
                self.tell(self.tickets.start(thing, event.data), "new", {Tag.TransactTime: event.at})
            elif thing in AMENDABLE and (thing != "order" or has_ticket(event.data)):
                self._follow(self.tickets.get(thing, event.data["id"]), event)
            self.state.reported = event.seq
        return len(events) == PAGE

    def report_all(self) -> None:
        while self.report_some():
            pass

    def tell(self, ticket: FixTicket, what: str, more: Fields | None = None) -> None:
        self.told.add(ticket.uid)
        self.send(Kind.ExecutionReport, executions.of_ticket(ticket, what) | (more or {}))

    def grant(
        self, ticket: FixTicket, request: dict[str, Any], what: str, more: Fields | None = None
    ) -> None:
        """A waiting request has acted, and its id is now the ticket's."""
        ticket.waiting.remove(request)
        earlier, ticket.client_id = ticket.client_id, request["client_id"]
        self.tell(ticket, what, {Tag.OrigClOrdID: earlier} | (more or {}))

    def _follow(self, ticket: FixTicket, event: Event) -> None:
        view, what = event.data, event.type.partition(".")[2]
        when = {Tag.TransactTime: event.at}
        if what != "pending":
            self._restate(ticket, event)
        was_over, left = ticket.view["status"] in ENDED, ticket.leaves
        ticket.view, ticket.leaves = view, leaves_of(ticket.thing, view)
        if what == "pending":
            self._pend(ticket, when)
        elif what == "firm_up_requested":
            self.send(Kind.IOI, invites.request_to_firm_up(ticket) | when)
        elif what in RESTATING:
            self.tell(ticket, "restated", when | {Tag.ReasonCode: what})
        elif view["status"] in ENDED and not was_over:
            self._end(ticket, when | {Tag.ReasonCode: view.get("reason")})
        elif event.type == "ioi.filled" and left:  # D7: a smaller trade ends it too.
            self.tell(ticket, "cancelled", when | {Tag.ReasonCode: "unfilled"})
        if ticket.thing == "order" and view["status"] != "open":
            late = Refused("too_late", f"This order has ended: it is {view['status']}.", rule="L14")
            for each in ticket.waiting:
                self.send(
                    Kind.OrderCancelReject, rejects.of_change(ticket, each["action"], each["client_id"], late)
                )
            ticket.waiting = []

    def _restate(self, ticket: FixTicket, event: Event) -> None:
        """New terms are known by their content: an amendment that trades at once has no event of its own."""
        view, when = event.data, {Tag.TransactTime: event.at}
        terms = {name: view[name] for name in AMENDABLE[ticket.thing]}
        asked = ticket.waiting[0] if ticket.waiting else {}
        granted = asked.get("action") == "amend" and asked["changes"].items() <= terms.items()
        if not granted and terms.items() <= ticket.view.items():
            return
        ticket.leaves = max(0, ticket.leaves + view["quantity"] - ticket.view["quantity"])
        ticket.view = ticket.view | terms | {"pending": view.get("pending")}
        if ticket.thing == "indication":
            ticket.leaves = leaves_of(ticket.thing, view)
        if granted:
            self.grant(ticket, asked, "replaced", when)
        else:
            self.tell(ticket, "restated", when | {Tag.ReasonCode: "changed"})

    def _pend(self, ticket: FixTicket, when: Fields) -> None:
        """L14. The request may have come by another road, and so have no id here."""
        action, ids = ticket.view["pending"], {}
        for request in ticket.waiting:
            if request["action"] == action and not request.get("pending"):
                request["pending"] = True
                ids = {Tag.ClOrdID: request["client_id"], Tag.OrigClOrdID: ticket.client_id}
                break
        self.tell(ticket, f"pending_{action}", when | ids)

    def _end(self, ticket: FixTicket, why: Fields) -> None:
        status = ticket.view["status"]
        action = "amend" if ticket.view.get("reason") == "amended_away" else "cancel"
        request = next((each for each in ticket.waiting if each["action"] == action), None)
        if request and status == "cancelled":
            self.grant(ticket, request, status, why)
        else:
            self.tell(ticket, status, why)

    def _trade(self, event: Event, later: Sequence[Event]) -> None:
        execution, ticket = Execution(event), self._ticket_of(event.data)
        if ticket is None:
            self.send(Kind.ExecutionReport, execution.alone())
            return
        if execution.what == "executed" and ticket.view.get("book") == "lit":
            self._restate(ticket, self._next_about(ticket, event, later))
        view = ticket.view
        ticket.executed += execution.by_quantity
        ticket.value += execution.by_value
        if ticket.thing == "indication" and view["status"] not in ENDED:
            ticket.leaves = working_quantity(view["quantity"], view["placed_away"], ticket.executed)
        elif execution.what == "executed":
            ticket.leaves = max(0, ticket.leaves - execution.by_quantity)
            if view.get("conditional"):
                view["firm_quantity"] -= execution.by_quantity
        self.told.add(ticket.uid)
        self.send(Kind.ExecutionReport, execution.on(ticket))

    def _ticket_of(self, fill: dict[str, Any]) -> FixTicket | None:
        if fill["indication"]:
            return self.tickets.get("indication", fill["indication"])
        if fill["source"] == "ioi":
            return self.tickets.get("ioi", own(self.user, "ioi").get(firm_up__trade__uid=fill["trade"]).uid)
        return self.tickets.get("order", fill["order"]) if fill["order"] else None

    def _next_about(self, ticket: FixTicket, fill: Event, later: Sequence[Event]) -> Event:
        """The book tells of an order's fills first, and then, in the same commit, of the order."""
        for event in later:
            if event.type.startswith("order.") and event.data["id"] == ticket.uid:
                return event
        beyond = Event.objects.filter(user=self.user, seq__gt=fill.seq, type__startswith="order.")
        return beyond.filter(data__id=ticket.uid).earliest("seq")
