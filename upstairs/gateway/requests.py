"""Answers an application message: calls its route, and lets the events tell of what came of it."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from invitations.iois.visible import seen_by
from trading.indication_entry.api import IndicationChange
from trading.order_entry.api import Amendment
from upstairs.gateway import (
    api_calls,
    client_ids,
    executions,
    instruments,
    markers,
    negotiation,
    negotiation_messages,
    rejects,
    routing,
    screening,
    terms,
)
from upstairs.gateway.layouts import Kind
from upstairs.gateway.market_data import MarketData
from upstairs.gateway.models import FixOrderState, FixRequest
from upstairs.gateway.order_states import own
from upstairs.gateway.reading import Message
from upstairs.gateway.reports import Reporter
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import Terms
from upstairs.gateway.wire import Fields
from venue.core import journal
from venue.markers.rules import flattened
from venue.members.rules import Role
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
_FIRMING_UP = (
    *terms.FIRM_UP,
    Tag.QuoteRespID,
    Tag.QuoteRespType,
    Tag.IOIID,
    Tag.Symbol,
    Tag.Side,
    *markers.TAGS,
)


class Request:
    """It runs at most one command, since a second would take its locks out of order."""

    def __init__(
        self, message: Message, reporter: Reporter, secret: str, market_data: MarketData | None = None
    ) -> None:
        self.message, self.body, self.reporter, self.secret = message, message.body, reporter, secret
        self.market_data = market_data
        self.route = routing.way_back(message.header)
        self.from_desk = reporter.user.role == Role.DESK
        self.order_state: FixOrderState | None = None
        self.record = FixRequest(session=reporter.state)
        self._is_recorded = False

    def answer(self) -> None:
        handlers: dict[str, Callable[[], None]] = {
            Kind.NewOrderSingle: self._new_order,
            Kind.OrderCancelRequest: self._change_order,
            Kind.OrderCancelReplaceRequest: self._change_order,
            Kind.OrderStatusRequest: self._status,
            Kind.OrderMassStatusRequest: self._mass_status,
            Kind.OrderMassCancelRequest: self._mass_cancel,
            Kind.IOI: self._ioi,
            Kind.QuoteResponse: self._respond,
            Kind.BusinessMessageReject: lambda: None,  # Two engines must not reject each other for ever.
        }
        if market_data := self.market_data:
            for kind in (Kind.MarketDataRequest, Kind.SecurityStatusRequest):
                handlers[kind] = lambda: market_data.answer(self.message, self.reporter.send)
        if self.message.kind not in handlers:
            self.reporter.send(Kind.BusinessMessageReject, rejects.of_unsupported(self.message))
            return
        try:
            if self.message.kind in IDS:
                given = self.body[IDS[Kind(self.message.kind)]]
                self.record = client_ids.recall(self.reporter.state, self.message, given)
            if not (self.record.pk and self.message.header.get(Tag.PossResend)):
                handlers[self.message.kind]()
            elif self.message.kind == Kind.NewOrderSingle and (order := self._order_with_this_id()):
                self._tell_status(order, {Tag.ClOrdID: self.record.client_id})
        except Refused as refusal:
            self.reporter.report_all()  # The fill comes before the news that a cancel was too late.
            is_duplicate = self.record.subject or refusal.code == "client_id_reused"
            if self.message.kind == Kind.NewOrderSingle and is_duplicate:
                self._order_with_this_id()
            self.reporter.send(*rejects.of_request(self.message, refusal, self.order_state))
        if self.record.client_id and not self._is_recorded:
            self.record.save()

    def _read(self, known: str | None = None, *, cancelling: bool = False) -> Fields:
        """From here on, the body is only what the venue acts on. `known` is its subject's symbol."""
        body = screening.screen(self.message)
        if known and cancelling:
            body = instruments.with_present_ticker(body, known)
        self.body = instruments.resolve(body, known)
        return self.body

    def _tell_status(self, order_state: FixOrderState, more: Fields) -> None:
        self.reporter.tell(order_state, "status", more | routing.fields_of(self.route))

    # Ids

    def _order_with_this_id(self) -> FixOrderState | None:
        with suppress(Missing):
            return self._find("order", self.record.client_id, None)
        return None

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
        client_id = self.record.dated_id or self.record.client_id
        answer = api_calls.call(self.secret, "POST", route, given | {"client_id": client_id})
        self.record.subject = self.record.subject or answer.get("id") or new_uid()
        self.record.save()  # Now, since the reports that follow look the client's id up in it.
        self._is_recorded = True
        self.reporter.order_states.routes[self.record.subject] = self.route
        return answer

    def _confirm(self, thing: str, uid: str) -> None:
        """G11: a retry does nothing, and so has no event. It is told how things stand."""
        self.reporter.report_all()
        if uid not in self.reporter.told:
            self._tell_status(self.reporter.order_states.get(thing, uid), {})

    # Entering and changing

    def _enter(self, thing: str, given: Terms) -> None:
        self._confirm(thing, self._post(ROUTES[thing], given)["id"])

    def _new_order(self) -> None:
        self._enter("order", terms.of_order(self._read(), from_desk=self.from_desk))

    def _change_order(self) -> None:
        order = self._find("order", self.body.get(Tag.OrigClOrdID), self.body.get(Tag.OrderID))
        if self.message.kind == Kind.OrderCancelRequest:
            self._read(order.view["symbol"], cancelling=True)
            self._change(order, None)
        else:
            body = self._read(order.view["symbol"])
            self._change(order, terms.of_amendment(body, order.view, from_desk=self.from_desk))

    def _ioi(self) -> None:
        thing = "indication" if self.reporter.user.at_institution else "ioi"
        action, reference = self.body[Tag.IOITransType], self.body.get(Tag.IOIRefID)
        if action != "new" and not reference:
            raise terms.invalid(Tag.IOIRefID, "must name what is to change", code="required")
        if self.body.get(Tag.Book) == terms.TI_BOOK:
            self._targeted_invitation(action)
        elif action == "new":
            self._enter(thing, terms.of_ioi_message(self._read(), thing))
        else:
            order_state = self._find(thing, reference, reference)
            given = terms.of_ioi_message(self._read(order_state.view["symbol"]), thing)
            changes = terms.changes_in(given, order_state.view, thing) if action == "amend" else None
            self._change(order_state, changes)

    def _change(self, order_state: FixOrderState, changes: Terms | None) -> None:
        """Amend it, or with no changes cancel it."""
        terms.check_same(terms.subject_of(self.body), order_state.view)
        request: dict[str, Any] = {"action": "cancel", "client_id": self.record.client_id}
        if changes is not None:
            taking = Amendment if order_state.thing == "order" else IndicationChange
            request |= {"action": "amend", "changes": journal.plain(flattened(taking.read(changes)))}
        fingerprint = _fingerprint(order_state.uid, request)
        if self._is_retry(fingerprint):
            self._tell_status(order_state, {Tag.ClOrdID: self.record.client_id})
            return
        if changes is None and order_state.view.get("pending") == "cancel":
            raise Refused("cancel_pending", "This order is already being cancelled.", rule="L14")
        method = "DELETE" if changes is None else "PATCH"
        view = api_calls.call(self.secret, method, f"{ROUTES[order_state.thing]}{order_state.uid}/", changes)
        self.record.subject, self.record.fingerprint = order_state.uid, fingerprint
        order_state.waiting.append(request)
        order_state.route = self.route or order_state.route
        self.reporter.report_all()
        if request in order_state.waiting and not view.get("pending"):  # N2: a change of nothing is no event.
            self.reporter.grant(order_state, request, "cancelled" if changes is None else "replaced")

    def _scope(self, tag: Tag) -> str:
        scope = self._read()[tag]
        if (scope == "symbol") != (Tag.Symbol in self.body):
            raise terms.invalid(Tag.Symbol, f"goes with {tag.name} 1, and only with that")
        return scope

    def _mass_cancel(self) -> None:
        scope = self._scope(Tag.MassCancelRequestType)
        cancelled = self._post("orders/cancel-all/", terms.subject_of(self.body))["results"]
        report = routing.fields_of(self.route) | {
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
        order_state = self.order_state
        if order_state is None and not (name.isascii() and name.isalnum()):
            raise Missing
        if order_state is None and (subject := negotiation.own(self.reporter.user, name)):
            self._negotiate(subject)
            return
        seen = seen_by(self.reporter.user).filter(uid=name).values_list("instrument__symbol", flat=True)
        symbol = order_state.view["symbol"] if order_state else seen.first()
        body = self._read(symbol)
        if symbol and Tag.Symbol in body:
            terms.check_same({"symbol": body[Tag.Symbol]}, {"symbol": symbol})
        terms.check_only(body, _FIRMING_UP, "a firm-up")
        if body[Tag.QuoteRespType] == "counter":
            raise terms.invalid(Tag.QuoteRespType, "cannot be a counter here: firm up with 1, and your terms")
        given = terms.named(body, terms.FIRM_UP) | markers.terms_in(body) if firm else {}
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

    # Negotiation and targeted invitations

    def _check_negotiates(self) -> None:
        if not self.reporter.negotiates:
            fault = "must be Y in the Logon, or you would not hear what came of this"
            raise terms.invalid(Tag.Negotiates, fault, code="required")

    def _negotiate(self, subject: negotiation.Subject) -> None:
        self._check_negotiates()
        route, given = negotiation.of_response(self._read(subject.symbol), subject)
        self._post(route, given)
        self._confirm_negotiation(subject)

    def _targeted_invitation(self, action: str) -> None:
        self._check_negotiates()
        reference, user = self.body.get(Tag.IOIRefID), self.reporter.user
        if action == "new":
            if not reference:
                raise terms.invalid(Tag.IOIRefID, "must name the indication to invite on", code="required")
            view = self._find("indication", reference, reference).view
            given = negotiation.of_ti(self._read(view["symbol"]), view)
            uid = self._post("targeted-invitations/", given | {"indication": view["id"]})["id"]
            self._confirm_negotiation(negotiation.Subject(terms.TI_BOOK, uid, view["symbol"], view["side"]))
            return
        ti = negotiation.own_ti(self.reporter.state, user, reference or "")
        body = self._read(ti.symbol)
        terms.check_same(terms.subject_of(body), ti._asdict())
        changes = negotiation.of_ti(body, ti._asdict()) if action == "amend" else None
        if not self._is_retry(fingerprint := _fingerprint(ti.uid, changes)):
            api_calls.call(self.secret, "DELETE" if changes is None else "PATCH", ti.route, changes)
            self.record.subject, self.record.fingerprint = ti.uid, fingerprint
        self.reporter.order_states.routes[ti.uid] = self.route
        self._confirm_negotiation(ti)

    def _confirm_negotiation(self, subject: negotiation.Subject) -> None:
        """As `_confirm`."""
        self.reporter.report_all()
        if subject.uid not in self.reporter.told:
            view = api_calls.call(self.secret, "GET", subject.route)
            status = negotiation_messages.of_status(self.reporter.user.pk, subject.thing, view)
            self.reporter.tell_of_negotiation(view, status)

    # Asking

    def _status(self) -> None:
        order = self._find("order", self.body.get(Tag.ClOrdID), self.body.get(Tag.OrderID))
        self._tell_status(order, {Tag.OrdStatusReqID: self.body.get(Tag.OrdStatusReqID)})

    def _mass_status(self) -> None:
        orders = own(self.reporter.user, "order").filter(status="open")
        if self._scope(Tag.MassStatusReqType) == "symbol":
            orders = orders.filter(instrument=instruments.find(self.body))
        if Tag.Side in self.body:
            orders = orders.filter(side=self.body[Tag.Side])
        uids = list(orders.order_by("pk").values_list("uid", flat=True))
        self.reporter.report_all()
        about = {Tag.MassStatusReqID: self.body[Tag.MassStatusReqID], Tag.TotNumReports: len(uids)}
        for uid in uids:
            last = {Tag.LastRptRequested: uid == uids[-1]}
            self._tell_status(self.reporter.order_states.get("order", uid), about | last)
        if not uids:
            nothing = executions.of_nothing("status") | {Tag.Text: "You have no open orders."}
            nothing |= routing.fields_of(self.route) | {Tag.LastRptRequested: True}
            self.reporter.send(Kind.ExecutionReport, nothing | about)


def _fingerprint(uid: str, request: Any) -> str:
    return hashlib.sha256(journal.canonical([uid, request]).encode()).hexdigest()
