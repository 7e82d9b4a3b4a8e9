"""B7, B8: what the recipient of a bond TI can do."""

from contextlib import suppress

from invitations.bonds import commands, routing, rules
from invitations.bonds.models import Mute
from invitations.targeted.commands import save_invitation, save_ti
from invitations.targeted.models import Invitation, InvitationStatus, TargetedInvitation
from invitations.targeted.rules import Response
from trading.indications import commands as indications
from trading.indications.models import Indication
from trading.negotiation.matching import introduce
from venue.calendars import sessions
from venue.core.transaction import Transaction
from venue.refusals import Invalid, Refused


def respond(tx: Transaction, invitation: Invitation, response: str, quantity: int | None = None) -> None:
    _check(invitation, response, quantity)
    invitation.response = response
    if response == Response.MORE_TIME:
        _ask_for_more_time(tx, invitation)
    elif quantity is None:
        _dismiss(tx, invitation)
    elif response == Response.ACCEPT:
        _accept(tx, invitation, quantity)
    else:
        _follow_up(tx, invitation, quantity)


def _ask_for_more_time(tx: Transaction, invitation: Invitation) -> None:
    """B7: the ten minutes run from the request, not from the first deadline. B6: the sender sees them too."""
    invitation.expires_at = sessions.by_the_close(tx, invitation.instrument, rules.MORE_TIME)
    invitation.options = rules.choices_while_open(extended=True)
    tx.reschedule(routing.time_out, invitation, at=invitation.expires_at)
    save_invitation(tx, invitation, "invitation.extended")
    ti = TargetedInvitation.objects.get(invitations=invitation)
    ti.more_time_until = invitation.expires_at
    save_ti(tx, ti, "targeted_invitation.more_time")


def _dismiss(tx: Transaction, invitation: Invitation) -> None:
    """B6: the sender hears nothing of it."""
    muted = {"instrument": invitation.instrument, "side": invitation.side, "trader": invitation.recipient}
    if invitation.response == Response.MUTE and not Mute.objects.filter(**muted).exists():
        tx.save(Mute(**muted))
    _close(tx, invitation, InvitationStatus.DISMISSED, "invitation.dismissed")
    routing.review(tx, invitation.instrument)


def _accept(tx: Transaction, invitation: Invitation, quantity: int) -> None:
    """B10: it guarantees no match. B9: if it makes none, the next recipient is invited."""
    _close(tx, invitation, InvitationStatus.ACCEPTED, "invitation.accepted")
    sender = TargetedInvitation.objects.get(invitations=invitation).indication
    introduce(tx, sender, _indicate(tx, invitation, quantity))
    tx.dispatch_events()
    routing.review(tx, invitation.instrument)


def _follow_up(tx: Transaction, invitation: Invitation, quantity: int) -> None:
    """B8: an ordinary indication, which the sender's TI has no part in."""
    _close(tx, invitation, InvitationStatus.UNAVAILABLE, "invitation.followed_up")
    indication = _indicate(tx, invitation, quantity)
    if invitation.response == Response.CREATE_INDICATION_AND_INVITE:
        commands.check_opted_in(invitation.recipient)
        tx.dispatch_events()
        with suppress(Refused):  # B2: it has matched at once, or has a TI already, and needs none.
            commands.send(tx, Indication.objects.get(pk=indication.pk), {})


def _indicate(tx: Transaction, invitation: Invitation, size: int) -> Indication:
    """B7: create the opposite indication, or update theirs so that this size is working, in the pool."""
    trader, bond = invitation.recipient, invitation.instrument
    theirs = indications.live_indication(trader, bond, invitation.side)
    if theirs is None:
        return indications.add(tx, trader, bond, invitation.side, {"quantity": size})
    quantity = size + theirs.placed_away + theirs.executed_quantity
    indications.change(tx, theirs, {"quantity": quantity, "in_pool": True})
    return theirs


def _close(tx: Transaction, invitation: Invitation, status: InvitationStatus, event: str) -> None:
    invitation.status, invitation.options = status, []
    tx.unschedule(routing.time_out, invitation)
    save_invitation(tx, invitation, event)


def _check(invitation: Invitation, response: str, quantity: int | None) -> None:
    waits = invitation.open and response in (Response.ACCEPT, Response.MORE_TIME)
    if waits and invitation.ti and routing.is_unavailable(invitation.ti):
        raise Refused("invitation_unavailable", "This invitation is no longer available.", rule="B8")
    if response not in invitation.options:
        if invitation.open and response == Response.MORE_TIME:
            raise Refused(
                "already_extended", "You have already asked for more time.", rule="B7", field="response"
            )
        if invitation.status == InvitationStatus.UNAVAILABLE and response in (
            Response.ACCEPT,
            Response.MORE_TIME,
        ):
            raise Refused("invitation_unavailable", "This invitation is no longer available.", rule="B8")
        offered = (
            f"Choose one of: {', '.join(invitation.options)}." if invitation.options else "It is closed."
        )
        detail = f"This invitation does not offer that. {offered}"
        raise Refused("not_an_option", detail, rule="B7" if invitation.open else "B8", field="response")
    if (response in rules.NEED_A_SIZE) != (quantity is not None):
        detail = "Give a size." if quantity is None else "This response takes no size."
        raise Invalid("required" if quantity is None else "invalid", detail, rule="B7", field="quantity")
