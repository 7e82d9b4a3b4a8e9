"""Saving each side of a TI, and telling its owner."""

from invitations.targeted.models import Invitation, TargetedInvitation
from invitations.targeted.visible import InvitationView, TargetedInvitationView
from trading.indications.models import Indication
from trading.negotiation.matching import in_match
from venue.core.transaction import Transaction
from venue.refusals import Refused


def save_ti(tx: Transaction, ti: TargetedInvitation, event: str) -> None:
    tx.save(ti)
    tx.tell(ti.indication.trader_id, event, TargetedInvitationView.of(ti))


def save_invitation(tx: Transaction, invitation: Invitation, event: str) -> None:
    tx.save(invitation)
    tx.tell(invitation.recipient_id, event, InvitationView.of(invitation))


def check_free(indication: Indication, *, rule: str) -> None:
    """B2, E3: unmatched, and with no live TI."""
    if in_match(indication):
        raise Refused("in_match", "The indication is already in a match.", rule=rule, field="indication")
    if TargetedInvitation.objects.filter(indication=indication, status="active").exists():
        detail = "The indication already has a live TI. Edit that one instead."
        raise Refused("already_sent", detail, rule=rule, field="indication")


def check_active(ti: TargetedInvitation, *, rule: str) -> None:
    if not ti.active:
        raise Refused("invitation_ended", f"This TI has ended: it is {ti.status}.", rule=rule)
