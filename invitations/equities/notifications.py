"""E6, E8: what recipients are told. It is the same for both kinds of TI."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from invitations.equities.rules import Candidate
from invitations.targeted.commands import save_invitation
from invitations.targeted.models import Invitation, InvitationStatus
from invitations.targeted.rules import OPTIONS
from trading.orders.models import Order
from venue.core.transaction import Transaction
from venue.money import Side


def notify(
    tx: Transaction, order: Order, recipients: list[Candidate], expires_at: datetime, **source: Any
) -> None:
    """All together. `source` names the TI."""
    for place, chosen in enumerate(recipients, start=1):
        invitation = Invitation(instrument=order.instrument, recipient_id=chosen.trader, **source)
        invitation.side, invitation.options = Side(order.side).opposite, list(OPTIONS)
        invitation.shown_at, invitation.expires_at = tx.now, expires_at
        invitation.why = f"Ranked {place}: {chosen.why}"
        save_invitation(tx, invitation, "invitation.received")


def keep_informed(
    tx: Transaction, invitations: Iterable[Invitation], *, limit_away: bool, expires_at: datetime
) -> None:
    for invitation in invitations:
        member = invitation.recipient.member
        if member is None or not member.qualifies or member.stopped or not invitation.recipient.is_active:
            withdraw(tx, [invitation])
            continue
        if invitation.expires_at != expires_at:
            invitation.expires_at = expires_at
            save_invitation(tx, invitation, "invitation.updated")
        if invitation.limit_away != limit_away:
            invitation.limit_away = limit_away
            save_invitation(
                tx, invitation, "invitation.limit_away" if limit_away else "invitation.limit_back"
            )


def withdraw(tx: Transaction, invitations: Iterable[Invitation]) -> None:
    """They are told the same, whatever the cause."""
    for invitation in invitations:
        invitation.status, invitation.options = InvitationStatus.UNAVAILABLE, []
        save_invitation(tx, invitation, "invitation.unavailable")


def still_open(**source: Any) -> list[Invitation]:
    return list(Invitation.objects.filter(status="open", **source).order_by("pk"))
