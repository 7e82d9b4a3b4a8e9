"""Answers an application message: calls its route, and lets the events tell of what came of it."""

import hashlib
from contextlib import suppress
from typing import Any

from trading.indication_entry.api import IndicationChange
from trading.order_entry.api import Amendment
from upstairs.gateway import api_calls, executions, rejects, terms
from upstairs.gateway.layouts import Kind
from upstairs.gateway.models import FixOrderState, FixRequest
from upstairs.gateway.order_states import own
from upstairs.gateway.reading import Message
from upstairs.gateway.reports import Reporter
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import Terms
from venue.api.fields import Retriable
from venue.core import journal
from venue.records import new_uid
from venue.refusals import Missing, Refused

ROUTES = {"order": "orders/", "indication": "indications/", "ioi": "iois/"}
IDS = {
    Kind.NewOrderSingle: Tag.ClOrdID,
    Kind.OrderCancelRequest: Tag.ClOrdID,
    Kind.OrderCancelReplaceRequest: Tag.ClOrdID,
    Kind.OrderMassCancelRequest: Tag.ClOrdID,
    Kind.IOI: Tag.IOIID,
    Kind.QuoteResponse: Tag.QuoteRespID,
}


class Request:
    """It runs at most one command, since a second would take its locks out of order."""

    def __init__(self, message: Message, reporter: Reporter, secret: str) -> None:
        self.message, self.body, self.reporter, self.secret = message, message.body, reporter, secret
        self.order_state: FixOrderState | None = None
        self.record = FixRequest(session=reporter.state)

    def answer(self) -> None:
        handlers: dict[str, Any] = {
            Kind.NewOrderSingle: lambda: self._enter("order", terms.of_order(self.body)),
            Kind.OrderCancelRequest: self._change_order,
            Kind.OrderCancelReplaceRequest: self._change_order,
            Kind.OrderStatusRequest: self._status,
            Kind.OrderMassStatusRequest: self._mass_status,
            Kind.OrderMassCancelRequest: self._mass_cancel,
            Kind.IOI: self._ioi,
            Kind.QuoteResponse: self._respond,
            Kind.BusinessMessageReject: lambda: None,  # Two engines must not reject each other for ever.
        }
        if self.message.kind not in handlers:
            self.reporter.send(Kind.BusinessMessageReject, rejects.of_unsupported(self.message))
            return
        try:
            if self.message.kind in IDS:
                self._recall(self.body[IDS[Kind(self.message.kind)]])
            if not (self.record.pk and self.message.header.get(Tag.PossResend)):
                handlers[self.message.kind]()
        except Refused as refusal:
            self.reporter.report_all()  # The fill comes before the news that a cancel was too late.
            self.reporter.send(*rejects.of_request(self.message, refusal, self.order_state))
        if self.record.client_id:
            self.record.save()

    # Ids

    def _recall(self, given: str) -> None:
        client_id = Retriable.read({"client_id": given})["client_id"]
        self.record = self.reporter.state.requests.filter(client_id=client_id).first() or self.record
        self.record.client_id = client_id

    def _is_retry(self, fingerprint: str) -> bool:
        """G11, for the ids of changes, which have no fingerprint in the API."""
        if self.record.subject and self.record.fingerprint != fingerprint:
            raise Refused(
                "client_id_reused", "You have already used this id for another request.", rule="G11"
            )
        return bool(self.record.subject)

    def _find(self, thing: str, client_id: str | None, uid: str | None) -> FixOrderState:
        found = self.reporter.order_states.identify(thing, client_id, uid)
        self.reporter.report_all()
        self.order_state = self.reporter.order_states.get(thing, found)
        return self.order_state

    def _post(self, route: str, given: Terms) -> Terms:
        self._is_retry("")
        self.reporter.told.clear()
        answer = api_calls.call(self.secret, "POST", route, given | {"client_id": self.record.client_id})
        self.record.subject = self.record.subject or answer.get("id") or new_uid()
        return answer

    def _confirm(self, thing: str, uid: str) -> None:
        """G11: a retry does nothing, and so has no event. It is told how things stand."""
        self.reporter.report_all()
        if uid not in self.reporter.told:
            self.reporter.tell(self.reporter.order_states.get(thing, uid), "status")

    # Entering and changing

    def _enter(self, thing: str, given: Terms) -> None:
        self._confirm(thing, self._post(ROUTES[thing], given)["id"])

    def _change_order(self) -> None:
        order = self._find("order", self.body.get(Tag.OrigClOrdID), self.body.get(Tag.OrderID))
        if self.message.kind == Kind.OrderCancelRequest:
            self._change(order, None)
        else:
            self._change(order, terms.of_amendment(self.body, order.view))

    def _ioi(self) -> None:
        thing = "indication" if self.reporter.user.at_institution else "ioi"
        given, action = terms.of_ioi_message(self.body, thing), self.body[Tag.IOITransType]
        if action == "new":
            self._enter(thing, given)
            return
        if (thing, action) == ("ioi", "amend"):
            raise terms.invalid(Tag.IOITransType, "cannot be R for an IOI: cancel it, and send another")
        if Tag.IOIRefID not in self.body:
            raise terms.invalid(Tag.IOIRefID, "must name what is to change", code="required")
        order_state = self._find(thing, self.body[Tag.IOIRefID], self.body[Tag.IOIRefID])
        self._change(
            order_state, terms.changes_in(given, order_state.view, thing) if action == "amend" else None
        )

    def _change(self, order_state: FixOrderState, changes: Terms | None) -> None:
        """Amend it, or with no changes cancel it."""
        terms.check_same(terms.subject_of(self.body), order_state.view)
        request: dict[str, Any] = {"action": "cancel", "client_id": self.record.client_id}
        if changes is not None:
            taking = Amendment if order_state.thing == "order" else IndicationChange
            request |= {"action": "amend", "changes": journal.plain(taking.read(changes))}
        fingerprint = hashlib.sha256(journal.canonical([order_state.uid, request]).encode()).hexdigest()
        if self._is_retry(fingerprint):
            self.reporter.tell(order_state, "status", {Tag.ClOrdID: self.record.client_id})
            return
        if changes is None and order_state.view.get("pending") == "cancel":
            raise Refused("cancel_pending", "This order is already being cancelled.", rule="L14")
        method = "DELETE" if changes is None else "PATCH"
        view = api_calls.call(self.secret, method, f"{ROUTES[order_state.thing]}{order_state.uid}/", changes)
        self.record.subject, self.record.fingerprint = order_state.uid, fingerprint
        order_state.waiting.append(request)
        self.reporter.report_all()
        if request in order_state.waiting and not view.get("pending"):  # N2: a change of nothing is no event.
            self.reporter.grant(order_state, request, "cancelled" if changes is None else "replaced")

    def _mass_cancel(self) -> None:
        scope = self.body[Tag.MassCancelRequestType]
        if (scope == "symbol") != (Tag.Symbol in self.body):
            raise terms.invalid(Tag.Symbol, "goes with MassCancelRequestType 1, and only with that")
        cancelled = self._post("orders/cancel-all/", terms.subject_of(self.body))["results"]
        report = {
            Tag.OrderID: self.record.subject,
            Tag.ClOrdID: self.record.client_id,
            Tag.MassCancelRequestType: scope,
            Tag.MassCancelResponse: scope,
            Tag.TotalAffectedOrders: len(cancelled),
        }
        self.reporter.send(Kind.OrderMassCancelReport, report)
        self.reporter.report_all()

    # Firming up

    def _respond(self) -> None:
        """M5, D6, D7. An institution's IOIs are somebody else's, and have no order states."""
        name, firm = self.body[Tag.IOIID], self.body[Tag.QuoteRespType] == "firm_up"
        for thing in ("ioi", "order"):
            with suppress(Missing):
                self.order_state = self.order_state or self._find(thing, name, name)
        order_state, given = self.order_state, terms.named(self.body, terms.FIRM_UP) if firm else {}
        if order_state is None and not (name.isascii() and name.isalnum()):
            raise Missing
        if order_state:
            terms.check_same(terms.subject_of(self.body), order_state.view)
        if order_state and order_state.thing == "order" and not firm:
            if not order_state.view["firm_up_by"]:
                raise Refused("not_invited", "This order has no invitation to decline.", rule="M5")
            self._change(order_state, None)  # To decline cancels the conditional, as silence would.
            return
        route = f"{ROUTES[order_state.thing]}{order_state.uid}" if order_state else f"iois/{name}"
        self._post(f"{route}/{'firm-up' if firm else 'decline'}/", given)
        if order_state:
            self._confirm(order_state.thing, order_state.uid)
        else:
            self.reporter.report_all()

    # Asking

    def _status(self) -> None:
        order = self._find("order", self.body.get(Tag.ClOrdID), self.body.get(Tag.OrderID))
        self.reporter.tell(order, "status", {Tag.OrdStatusReqID: self.body.get(Tag.OrdStatusReqID)})

    def _mass_status(self) -> None:
        orders = own(self.reporter.user, "order").filter(status="open")
        uids = list(orders.order_by("pk").values_list("uid", flat=True))
        self.reporter.report_all()
        about = {Tag.MassStatusReqID: self.body[Tag.MassStatusReqID], Tag.TotNumReports: len(uids)}
        for uid in uids:
            last = {Tag.LastRptRequested: uid == uids[-1]}
            self.reporter.tell(self.reporter.order_states.get("order", uid), "status", about | last)
        if not uids:
            nothing = executions.of_nothing("status") | {Tag.Text: "You have no open orders."}
            self.reporter.send(Kind.ExecutionReport, nothing | about | {Tag.LastRptRequested: True})
