"""E8, E9: what the recipient of an equity TI can do."""

from invitations.equities import two_way
from invitations.equities.models import EquityInvitationSettings
from invitations.targeted.commands import save_invitation, save_ti
from invitations.targeted.models import Invitation, InvitationStatus, TargetedInvitation
from invitations.targeted.rules import MORE_TIME, REVEAL
from venue.core.transaction import Transaction
from venue.refusals import Invalid, Refused


def respond(tx: Transaction, invitation: Invitation, response: str, quantity: int | None = None) -> None:
    _check(invitation, response, quantity)
    ti = TargetedInvitation.objects.filter(pk=invitation.ti_id or 0).first()  # E12: a one-way TI has none.
    invitation.response = response
    invitation.options = [option for option in invitation.options if option != response]
    if response == REVEAL:
        source = ti.two_way if ti else invitation.one_way
        assert source is not None
        invitation.min_quantity, invitation.revealed_at = source.min_quantity, tx.now
        save_invitation(tx, invitation, "invitation.revealed")
    elif response == MORE_TIME:
        save_invitation(tx, invitation, "invitation.extended")
        if ti:
            more_time = tx.read(EquityInvitationSettings.current).more_time
            ti.more_time_until = tx.now + min(more_time, ti.expires_at - tx.now)
            save_ti(tx, ti, "targeted_invitation.more_time")
    else:
        invitation.status, invitation.options = InvitationStatus.DISMISSED, []
        save_invitation(tx, invitation, "invitation.dismissed")
        if ti:
            two_way.after_dismissal(tx, ti)


def _check(invitation: Invitation, response: str, quantity: int | None) -> None:
    if invitation.status == InvitationStatus.UNAVAILABLE:
        raise Refused("invitation_unavailable", "This invitation is no longer available.", rule="E8")
    if invitation.open and response == MORE_TIME and response not in invitation.options:
        raise Refused(
            "already_extended", "You have already asked for more time.", rule="E9", field="response"
        )
    if response not in invitation.options:
        offered = f"Choose one of: {', '.join(invitation.options)}." if invitation.open else "It is closed."
        detail = f"This invitation does not offer that. {offered}"
        raise Refused("not_an_option", detail, rule="E9", field="response")
    if quantity is not None:
        raise Invalid("invalid", "This response takes no size.", rule="E9", field="quantity")
