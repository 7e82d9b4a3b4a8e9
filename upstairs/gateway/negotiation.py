"""Requests about matches, invitations and targeted invitations (TIs), as the API's routes and terms."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import InvitationView, TargetedInvitationView, received_today
from trading.indications.visible import IndicationView
from trading.negotiation.models import Match
from trading.negotiation.visible import MatchSide, MatchView
from upstairs.gateway import markers, terms
from upstairs.gateway.models import FixSession
from upstairs.gateway.tags import Tag
from upstairs.gateway.terms import TI_BOOK, Terms
from upstairs.gateway.wire import Fields
from venue.core import clock
from venue.members.models import User
from venue.refusals import Missing

_LISTS = {"match": "matches", "invitation": "invitations", TI_BOOK: "targeted-invitations"}
# What Response may say under each QuoteRespType. The first is meant if it says nothing.
_RESPONSES = {
    "match": {"firm_up": ["accept"], "counter": ["propose"], "decline": ["decline", "withdraw", "end"]},
    "invitation": {
        "firm_up": ["accept", "create_indication", "create_indication_and_invite"],
        "counter": ["more_time", "reveal"],
        "decline": ["dismiss", "mute"],
    },
}
_ANSWERING = (Tag.QuoteRespID, Tag.QuoteRespType, Tag.IOIID, Tag.Response, Tag.Symbol, Tag.Side, Tag.OrderQty)
_ABOUT_A_TI = (Tag.IOIID, Tag.IOITransType, Tag.IOIRefID, Tag.Book, Tag.Symbol, Tag.Side, Tag.Text)


class Subject(NamedTuple):
    thing: str  # As its events name it.
    uid: str
    symbol: str
    side: str  # The user's own.

    @property
    def route(self) -> str:
        return f"{_LISTS[self.thing]}/{self.uid}/"


def _matches(user: User) -> QuerySet[Match]:
    return Match.objects.filter(Q(buy__trader=user) | Q(sell__trader=user))


def own(user: User, uid: str) -> Subject | None:
    """The user's own match or invitation."""
    if match := _matches(user).filter(uid=uid).first():
        return Subject("match", uid, match.instrument.symbol, match.side_of(user))
    if invitation := Invitation.objects.filter(recipient=user, uid=uid).first():
        return Subject("invitation", uid, invitation.instrument.symbol, invitation.side)
    return None


def own_ti(session: FixSession, user: User, name: str) -> Subject:
    """By our id, or by any that the client has given it."""
    latest_use = session.requests.filter(client_id=name).order_by("-pk").values("subject")[:1]
    mine = TargetedInvitation.objects.filter(indication__trader=user)
    ti = mine.filter(Q(uid__in=latest_use) | Q(uid=name) | Q(client_id=name)).order_by("pk").last()
    if ti is None:
        raise Missing
    return Subject(TI_BOOK, ti.uid, ti.instrument.symbol, ti.indication.side)


def live(user: User) -> Iterator[tuple[str, dict[str, Any]]]:
    """The view of each that the user can still act on."""
    for match in _matches(user).filter(ended_at=None).order_by("pk"):
        yield "match", MatchView.of(MatchSide(match, match.side_of(user)))
    for invitation in received_today(user, clock.now()).order_by("pk"):
        if invitation.options:
            yield "invitation", InvitationView.of(invitation)
    for ti in TargetedInvitation.objects.filter(indication__trader=user, status="active").order_by("pk"):
        yield TI_BOOK, TargetedInvitationView.of(ti)


def of_response(body: Fields, subject: Subject) -> tuple[str, Terms]:
    """A 35=AJ, as the route to post to and its terms."""
    terms.check_same(terms.subject_of(body), subject._asdict())
    offered = _RESPONSES[subject.thing][body[Tag.QuoteRespType]]
    response = body.get(Tag.Response, offered[0])
    if response not in offered:
        code = Tag.QuoteRespType.codes[body[Tag.QuoteRespType]]
        fault = f"must be one of these, with 694={code}: {', '.join(offered)}"
        raise terms.invalid(Tag.Response, fault, code="not_an_option")
    given = terms.named(body, {Tag.OrderQty: "quantity"})
    if subject.thing == "invitation":
        terms.check_only(body, _ANSWERING, "an invitation")
        takes_size = body[Tag.QuoteRespType] == "firm_up"
        return f"{subject.route}respond/", (given if takes_size else {}) | {"response": response}
    if response in ("accept", "propose"):
        if markers.terms_in(body):
            mine = Match.objects.get(uid=subject.uid).indication(subject.side)
            terms.check_markers(body, IndicationView.of(mine))
        return f"{subject.route}{response}/", given | {"price": _price_in(body)}
    return f"{subject.route}{response}/", {}


def _price_in(body: Fields) -> str:
    """N6: an acceptance names its price too, since another proposal may have crossed it on the wire."""
    price, at_mid = body.get(Tag.Price), bool(body.get(Tag.AtMid)) or body.get(Tag.ExecInst) == "mid"
    if body.get(Tag.ExecInst, "mid") != "mid":
        raise terms.invalid(Tag.ExecInst, "must be M: a proposal can only be pegged to the mid", rule="N5")
    if (price is not None) == at_mid:
        code = "conflicting_options" if at_mid else "required"
        raise terms.invalid(
            Tag.Price, f"or else {Tag.AtMid}=Y, for the mid, must be given", code=code, rule="N5"
        )
    return price or "mid"


def of_ti(body: Fields, view: Terms) -> Terms:
    """A 35=6 that sends or edits a TI. The standard requires an IOIQty, so S, M or L leaves it unsaid."""
    terms.check_only(body, (*terms.TARGETED_INVITATION, *_ABOUT_A_TI, *markers.TAGS), "a targeted invitation")
    if markers.terms_in(body):
        ti = TargetedInvitation.objects.filter(uid=view.get("uid", "")).first()
        terms.check_markers(body, IndicationView.of(ti.indication) if ti else view)
    terms.check_same(terms.subject_of(body), view)
    given = terms.named(body, terms.TARGETED_INVITATION)
    if given.get("quantity") in terms.RELATIVE_SIZES:
        del given["quantity"]
    if "only" in given:
        given["only"] = given["only"].split()
    return given
