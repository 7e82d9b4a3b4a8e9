"""The one translation layer. The rest of the gateway speaks FIX 4.4, with our own tags."""

from dataclasses import dataclass

from upstairs.gateway import standard
from upstairs.gateway.layouts import Kind
from upstairs.gateway.markers import FOR_BACK_OFFICES
from upstairs.gateway.standard import FIX_4_2, FIX_4_4
from upstairs.gateway.tags import LAST_STANDARD_TAG, Code, Tag
from upstairs.gateway.wire import Fields

OWN_IN_4_2 = {Tag.SecondaryExecID: Tag.TapeID, Tag.CopyMsgIndicator: Tag.DropCopy}

_ON_CLOSE = {"market": Code("5"), "limit": Code("B")}  # FIX 4.2 has no TimeInForce for the close.
_NEAREST_IN_4_2 = {
    Tag.OrdRejReason: Code("0"),  # Each of these three is the standard's "broker option".
    Tag.CxlRejReason: Code("2"),
    Tag.ExecRestatementReason: Code("4"),
    Tag.BusinessRejectReason: "other",
    Tag.SecurityTradingStatus: Code("14"),  # Pre-opening.
}


def incoming(body: Fields) -> Fields:
    """FIX 4.2's orders on the close, as 4.4 writes them."""
    code = body.get(Tag.OrdType)
    if code not in ("5", "A", "B") or body.get(Tag.TimeInForce, "day") not in ("day", "close"):
        return body
    is_limit = code == "B" or (code == "A" and body.get(Tag.Price, "").strip("0.") != "")
    return body | {Tag.OrdType: "limit" if is_limit else "market", Tag.TimeInForce: "close"}


@dataclass(frozen=True)
class Dialect:
    """How one connection's peer speaks."""

    version: str = FIX_4_4
    own_tags: bool = True
    back_office: bool = False

    def outgoing(self, kind: str, body: Fields) -> tuple[str, Fields] | None:
        """None if this version has no such message, and needs none."""
        if kind == Kind.IOI and not self.own_tags:
            body = self._with_relative_size(body)
        if self.version == FIX_4_2:
            if kind == Kind.OrderMassCancelReport:
                if body[Tag.MassCancelResponse] != "rejected":
                    return None  # Each order has its own report.
                kind, body = Kind.BusinessMessageReject, _refused_mass_cancel(body)
            body = _in_4_2(kind, _execution_in_4_2(body) if kind == Kind.ExecutionReport else body)
        if kind == Kind.ExecutionReport and not self.back_office:
            body = {tag: value for tag, value in body.items() if tag not in FOR_BACK_OFFICES}
        if not self.own_tags:
            body = {tag: value for tag, value in body.items() if tag <= LAST_STANDARD_TAG}
        return kind, body

    def _with_relative_size(self, ioi: Fields) -> Fields:
        """QuickFIX's own dictionaries allow only S, M and L in IOIQty. The standard allows numbers."""
        size = ioi[Tag.IOIQty]
        if size == "L":
            return ioi
        if self.version == FIX_4_2:
            return ioi | {Tag.IOIQty: "L", Tag.Text: f"Quantity {size}. {ioi.get(Tag.Text) or ''}".strip()}
        return ioi | {Tag.IOIQty: "L", Tag.OrderQty: size}


def _refused_mass_cancel(report: Fields) -> Fields:
    return report | {
        Tag.RefMsgType: Kind.OrderMassCancelRequest,
        Tag.BusinessRejectRefID: report[Tag.ClOrdID],
        Tag.BusinessRejectReason: report[Tag.MassCancelRejectReason],
    }


def _execution_in_4_2(report: Fields) -> Fields:
    """In 4.2, ExecTransType marks a bust, a correction or a status, and ExecType says how full a fill is."""
    what, status = report[Tag.ExecType], report[Tag.OrdStatus]
    changes: Fields = {Tag.ExecTransType: what if what in Tag.ExecTransType.codes else "new"}
    if what in ("executed", "busted", "corrected"):
        changes[Tag.ExecType] = Code("2" if status == "filled" else "1")
    elif what == "status":
        changes[Tag.ExecType] = Code(Tag.OrdStatus.codes[status])
    elif (what, status) == ("replaced", "new"):
        changes[Tag.OrdStatus] = Code("5")
    if report.get(Tag.TimeInForce) == "close":
        changes |= {Tag.OrdType: _ON_CLOSE[report[Tag.OrdType]], Tag.TimeInForce: "day"}
    for party in report.get(Tag.NoPartyIDs, ()):
        changes[Tag.ClientID] = party[Tag.PartyID]
    changes |= {own: report.get(tag) for tag, own in OWN_IN_4_2.items()}
    return {Tag.LastQty: 0, Tag.LastPx: 0} | report | changes


def _in_4_2(kind: str, body: Fields) -> Fields:
    """Without the tags that came later, and with the nearest code in place of one that did."""
    older = standard.of(FIX_4_2)
    allowed = older.messages[kind].tags | older.messages["header"].tags
    fields = {tag: value for tag, value in body.items() if tag in allowed or tag > LAST_STANDARD_TAG}
    for tag in fields.keys() & {*_NEAREST_IN_4_2, Tag.SessionRejectReason, Tag.MDReqRejReason}:
        if tag.codes.get(fields[tag], str(fields[tag])) not in older.fields[tag].codes:
            fields[tag] = _NEAREST_IN_4_2.get(tag)
    if fields.get(Tag.Side) not in (None, *Tag.Side.codes, *older.fields[Tag.Side].codes):
        fields[Tag.Side] = Code("7")  # A refusal repeats the side that it was sent. This is "undisclosed".
    return fields
