"""A refusal, as the message that FIX has for each kind of request."""

from upstairs.gateway import executions, terms
from upstairs.gateway.layouts import Kind
from upstairs.gateway.models import FixOrderState
from upstairs.gateway.reading import Message
from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields
from venue.refusals import Refused

_BUSINESS = {"not_found": "unknown_id", "missing_scope": "forbidden", "throttled": "unavailable"}


def of_request(message: Message, refusal: Refused, order_state: FixOrderState | None) -> tuple[Kind, Fields]:
    body = message.body
    why = _why(refusal, body)
    match message.kind:
        case Kind.NewOrderSingle | Kind.OrderStatusRequest:
            what = "rejected" if message.kind == Kind.NewOrderSingle else "status"
            fields = _echo(body, Tag.ClOrdID, Tag.Symbol, Tag.Side, Tag.OrderQty, Tag.OrdStatusReqID)
            fields |= _reason(Tag.OrdRejReason, refusal.code)
            return Kind.ExecutionReport, executions.of_nothing(what) | fields | why
        case Kind.OrderCancelRequest | Kind.OrderCancelReplaceRequest:
            action = "cancel" if message.kind == Kind.OrderCancelRequest else "amend"
            fields = of_change(order_state, action, body[Tag.ClOrdID], refusal)
            return Kind.OrderCancelReject, fields | _echo(body, Tag.OrigClOrdID) | why
        case Kind.OrderMassCancelRequest:
            fields = _echo(body, Tag.ClOrdID, Tag.MassCancelRequestType)
            fields |= {Tag.OrderID: "NONE", Tag.MassCancelResponse: "rejected"}
            return Kind.OrderMassCancelReport, fields | _reason(
                Tag.MassCancelRejectReason, refusal.code
            ) | why
    fields = _about(message, _BUSINESS.get(refusal.code, refusal.code)) | why
    fields[Tag.BusinessRejectRefID] = body.get(Tag.QuoteRespID) or body.get(Tag.IOIID)
    return Kind.BusinessMessageReject, fields


def of_change(order_state: FixOrderState | None, action: str, client_id: str, refusal: Refused) -> Fields:
    fields = {
        Tag.OrderID: order_state.uid if order_state else "NONE",
        Tag.ClOrdID: client_id,
        Tag.OrigClOrdID: order_state.client_id if order_state else None,
        Tag.OrdStatus: executions.status_of(order_state) if order_state else "rejected",
        Tag.CxlRejResponseTo: action,
    }
    return fields | _reason(Tag.CxlRejReason, refusal.code) | _why(refusal, {})


def of_unsupported(message: Message) -> Fields:
    return _about(message, "unsupported") | {Tag.Text: "Unsupported Message Type"}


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
    if Tag.IOITransType in body:
        names = [*terms.INDICATION.items(), *terms.IOI.items()]
    else:
        names = [*(terms.FIRM_UP if Tag.QuoteRespID in body else terms.ORDER).items()]
    tag = next((tag for tag, name in names if name == refusal.field), None)
    notes = ", ".join(filter(None, (f"tag {tag}" if tag else None, refusal.rule and f"rule {refusal.rule}")))
    return {
        Tag.ReasonCode: refusal.code,
        Tag.Text: f"{refusal.detail} ({notes})" if notes else refusal.detail,
    }
