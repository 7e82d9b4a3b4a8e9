"""A refusal, as the message that FIX has for each kind of request."""

from upstairs.gateway import executions, markers, routing, terms
from upstairs.gateway.layouts import Kind
from upstairs.gateway.models import FixOrderState
from upstairs.gateway.reading import Message
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.refusals import Refused

_BUSINESS = {"not_found": "unknown_id", "missing_scope": "forbidden", "throttled": "unavailable"}
_MARKET_DATA = {
    Tag.MarketDepth.name: "depth",
    Tag.AggregatedBook.name: "aggregation",
    Tag.MDEntryType.name: "entry_type",
    Tag.Scope.name: "scope",
}
_REQUEST_IDS = (Tag.QuoteRespID, Tag.IOIID, Tag.SecurityStatusReqID, Tag.MassStatusReqID)


def of_request(message: Message, refusal: Refused, order_state: FixOrderState | None) -> tuple[Kind, Fields]:
    kind, fields = _of_request(message, refusal, order_state)
    return kind, fields | routing.fields_of(routing.way_back(message.header))


def _of_request(message: Message, refusal: Refused, order_state: FixOrderState | None) -> tuple[Kind, Fields]:
    body = message.body
    why = _why(refusal, body)
    match message.kind:
        case Kind.NewOrderSingle | Kind.OrderStatusRequest:
            what = "rejected" if message.kind == Kind.NewOrderSingle else "status"
            if order_state:  # The id is a real order's, which the client must not take for dead.
                fields = executions.of_order_state(order_state, what)
            else:
                fields = executions.of_nothing(what) | _echo(body, Tag.Symbol, Tag.Side, Tag.OrderQty)
            fields |= _echo(body, Tag.ClOrdID, Tag.OrdStatusReqID) | _reason(Tag.OrdRejReason, refusal.code)
            return Kind.ExecutionReport, fields | why
        case Kind.OrderCancelRequest | Kind.OrderCancelReplaceRequest:
            action = "cancel" if message.kind == Kind.OrderCancelRequest else "amend"
            fields = of_change(order_state, action, body[Tag.ClOrdID], refusal)
            if not (order_state and order_state.client_id):
                fields |= _echo(body, Tag.OrigClOrdID)
            return Kind.OrderCancelReject, fields | why
        case Kind.MarketDataRequest:
            reason = _MARKET_DATA.get(refusal.field or "", refusal.code)
            known = {Tag.MDReqRejReason: reason} if reason in Tag.MDReqRejReason.codes else {}
            return Kind.MarketDataRequestReject, _echo(body, Tag.MDReqID) | known | why
        case Kind.OrderMassCancelRequest:
            fields = _echo(body, Tag.ClOrdID, Tag.MassCancelRequestType)
            fields |= {Tag.OrderID: "NONE", Tag.MassCancelResponse: "rejected"}
            return Kind.OrderMassCancelReport, fields | _reason(
                Tag.MassCancelRejectReason, refusal.code
            ) | why
    fields = _about(message, _BUSINESS.get(refusal.code, refusal.code)) | why
    fields[Tag.BusinessRejectRefID] = next((body[tag] for tag in _REQUEST_IDS if tag in body), None)
    return Kind.BusinessMessageReject, fields


def of_change(order_state: FixOrderState | None, action: str, client_id: str, refusal: Refused) -> Fields:
    fields = routing.fields_of(order_state.route if order_state else {}) | {
        Tag.OrderID: order_state.uid if order_state else "NONE",
        Tag.ClOrdID: client_id,
        Tag.OrigClOrdID: (order_state and order_state.client_id) or "NONE",
        Tag.OrdStatus: executions.status_of(order_state) if order_state else "rejected",
        Tag.CxlRejResponseTo: action,
    }
    return fields | _reason(Tag.CxlRejReason, refusal.code) | _why(refusal, {})


def of_unsupported(message: Message) -> Fields:
    route = routing.fields_of(routing.way_back(message.header))
    return _about(message, "unsupported") | route | {Tag.Text: "Unsupported Message Type"}


def _about(message: Message, code: str) -> Fields:
    return {Tag.RefSeqNum: message.seq, Tag.RefMsgType: message.kind} | _reason(
        Tag.BusinessRejectReason, code
    )


def _reason(tag: Tag, code: str) -> Fields:
    return {tag: code if code in tag.codes else "other"}


def _echo(body: Fields, *tags: Tag) -> Fields:
    return {tag: body[tag] for tag in tags if tag in body}


def _why(refusal: Refused, body: Fields) -> Fields:
    """The API names a field by its own name, so the text adds the tag."""
    if body.get(Tag.Book) == terms.TI_BOOK:
        names = [*terms.TARGETED_INVITATION.items()]
    elif Tag.IOITransType in body:
        names = [*terms.INDICATION.items(), *terms.IOI.items()]
    else:
        answering = [*terms.FIRM_UP.items(), (Tag.Price, "price"), (Tag.Response, "response")]
        names = answering if Tag.QuoteRespID in body else [*terms.ORDER.items()]
    tag = next((tag for tag, name in [*names, *markers.NAMES.items()] if name == refusal.field), None)
    notes = ", ".join(filter(None, (f"tag {tag}" if tag else None, refusal.rule and f"rule {refusal.rule}")))
    return {
        Tag.ReasonCode: refusal.code,
        Tag.Text: f"{refusal.detail} ({notes})" if notes else refusal.detail,
    }
