"""What the sender of a bond TI can do."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from invitations.bonds import routing, rules
from invitations.bonds.models import BondInvitationSettings, BondPreferences
from invitations.targeted.commands import check_active, check_free, save_ti
from invitations.targeted.models import TargetedInvitation, TiStatus
from invitations.targeted.requests import BondPreferencesRequest, TiRequest
from trading.indications.commands import check_live
from trading.indications.models import Indication
from venue.calendars import sessions
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.refusals import Forbidden, Refused
from venue.risk.checks import admit
from venue.risk.gate import kill_switch_is_on


def check_opted_in(trader: User) -> None:
    if not routing.opted_in(trader):
        raise Forbidden("not_opted_in", "Your firm has not opted in to targeted invitations.", rule="B1")


def send(
    tx: Transaction, indication: Indication, given: TiRequest, *, automatic: bool = False
) -> TargetedInvitation:
    """B2: on the trader's own unmatched, in-pool indication. Every refusal comes before any change."""
    rules.check_parameters(given)
    _check_sendable(tx, indication)
    defaults = BondPreferences.of(indication.trader).parameters(tx.read(BondInvitationSettings.current))
    ti = TargetedInvitation(instrument=indication.instrument, indication=indication, **{**defaults, **given})
    ti.automatic, ti.sent_at = automatic, tx.now
    _put_in_force(tx, ti, "targeted_invitation.sent")
    return ti


def send_for_group(
    tx: Transaction, trader: User, bonds: Iterable[Instrument], side: str | None, given: TiRequest
) -> dict[str, list[Any]]:
    """B2: one TI for each of the trader's indications in these bonds. Says why any bond got none."""
    rules.check_parameters(given)
    sent, skipped = [], []
    for bond in bonds:
        mine = Indication.objects.live().filter(
            trader=trader, instrument=bond, **({"side": side} if side else {})
        )
        for indication in mine.order_by("pk"):
            try:
                sent.append(send(tx, indication, given))
            except Refused as refusal:
                skipped.append({"symbol": bond.symbol, **refusal.as_dict()})
        if not mine.exists():
            skipped.append(
                {"symbol": bond.symbol, "code": "no_indication", "detail": "You have no such indication."}
            )
    return {"results": sent, "skipped": skipped}


def edit(tx: Transaction, ti: TargetedInvitation, given: TiRequest) -> None:
    """B11: whoever is looking keeps their window. Minutes in force still count from the sending."""
    rules.check_parameters(given)
    check_active(ti, rule="B11")
    for name, value in given.items():
        setattr(ti, name, value)
    _put_in_force(tx, ti, "targeted_invitation.updated")


def cancel(tx: Transaction, ti: TargetedInvitation) -> None:
    """B11: also once its minutes are over, since a recipient may still be looking (B9)."""
    if ti.status == TiStatus.EXPIRED:
        ti.cancelled_late = True
        tx.save(ti)
    else:
        check_active(ti, rule="B11")
    routing.stop(tx, ti, TiStatus.CANCELLED)
    routing.review(tx, ti.instrument)


def save_preferences(tx: Transaction, trader: User, given: BondPreferencesRequest) -> None:
    """B3: they apply to TIs sent, and indications entered, from now on."""
    rules.check_parameters(given)
    own = BondPreferences.of(trader)
    own.defaults |= {name: value for name, value in given.items() if name in rules.PARAMETERS}
    own.auto_send_minutes = given.get("auto_send_minutes", own.auto_send_minutes)
    tx.save(own)


def _put_in_force(tx: Transaction, ti: TargetedInvitation, event: str) -> None:
    left = max(ti.sent_at + timedelta(minutes=ti.minutes_in_force) - tx.now, timedelta())
    ti.expires_at = sessions.by_the_close(tx, ti.instrument, left)
    save_ti(tx, ti, event)
    if not left:
        routing.expiry.run(tx, ti)
        return
    tx.reschedule(routing.expiry, ti, at=ti.expires_at)
    routing.review(tx, ti.instrument)


def _check_sendable(tx: Transaction, indication: Indication) -> None:
    check_opted_in(indication.trader)
    admit(tx, None, indication.instrument)
    if indication.trader.stopped:  # Read without its lock, since a deadline may be sending this.
        raise kill_switch_is_on()
    check_live(indication)
    if not sessions.is_open(tx, indication.instrument):
        raise Refused("market_closed", "The bond market is closed. Send it after the open.", rule="G3")
    if not indication.in_pool:
        raise Refused("out_of_pool", "Put the indication in the pool first.", rule="B2", field="indication")
    if not indication.working_quantity:
        raise Refused(
            "nothing_working", "The indication has nothing left working.", rule="B2", field="indication"
        )
    if not routing.is_a_block(tx, indication):
        detail = "The indication has less working than the minimum match size."
        raise Refused("quantity_too_small", detail, rule="S7", field="indication")
    check_free(indication, rule="B2")
