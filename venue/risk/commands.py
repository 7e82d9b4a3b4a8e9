from dataclasses import dataclass

from venue.core.transaction import Transaction, on
from venue.listings.commands import SymbolChanged, current_symbols
from venue.members.models import Member, Sponsorship, User
from venue.membership.commands import MemberChanged, save_member, tell_member
from venue.membership.visible import MemberView
from venue.refusals import Forbidden, Invalid, Refused
from venue.risk.models import RiskControls
from venue.risk.requests import ControlsRequest


@dataclass(frozen=True)
class KillSwitchPulled:
    """For whoever needs to know. The gate's own sweep cancels what the member has live."""

    member: Member


def set_controls(tx: Transaction, controls: RiskControls, changes: ControlsRequest) -> RiskControls:
    """G9, G14: they bind what comes next, and what is live already."""
    if controls.own and changes.get("receives_iois"):
        raise Invalid("invalid", "Only a sponsor designates a client.", rule="D1", field="receives_iois")
    restricted = current_symbols(changes.get("restricted", []))
    if controls.pk:  # A ticker change may be rewriting its restricted list.
        controls = RiskControls.objects.select_for_update(no_key=True).get(pk=controls.pk)
    for name, value in changes.items():
        setattr(controls, name, sorted(set(restricted)) if name == "restricted" else value)
    tx.publish(MemberChanged(controls.member))
    return tx.save(controls)


def end_sponsorship(tx: Transaction, controls: RiskControls) -> RiskControls:
    """G1: the dealer's limits for the client go too, and the gate cancels what stood under its number."""
    if controls.own:
        raise Invalid("invalid", "This ends a client's sponsorship. Name a client.", rule="G1")
    tx.delete(Sponsorship.objects.get(dealer=controls.set_by, client=controls.member))
    if controls.pk:
        tx.delete(controls)
    tx.publish(MemberChanged(controls.member))
    return controls


@on(SymbolChanged)
def rename_in_restricted_lists(tx: Transaction, events: list[SymbolChanged]) -> None:
    """G16: a restriction follows the instrument, and not its old ticker."""
    for event in events:
        listing_it = RiskControls.objects.filter(restricted__contains=[event.former]).order_by("pk")
        for controls in listing_it.select_for_update(no_key=True):
            controls.restricted = sorted({*controls.restricted, event.instrument.symbol} - {event.former})
            tx.save(controls)


def set_kill_switch(tx: Transaction, member: Member, by: User, *, on: bool) -> Member:
    """G9. A supervisor cannot release a switch that compliance pulled."""
    if member.stopped == on and not (on and by.is_staff and not member.stopped_by_staff):
        raise Refused("no_change", f"The kill switch is already {'on' if on else 'off'}.", rule="G9")
    if member.stopped_by_staff and not by.is_staff:
        raise Forbidden("stopped_by_compliance", "Compliance pulled it, and must release it.", rule="G9")
    member.stopped, member.stopped_by_staff = on, on and by.is_staff
    save_member(tx, member, switched=True)
    tell_member(tx, member, "member.stopped" if on else "member.released", MemberView.of(member))
    if on:
        tx.publish(KillSwitchPulled(member))
    return member
