from collections.abc import Iterable
from dataclasses import dataclass

from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member, User
from venue.membership.commands import MemberChanged, save_member, tell_member
from venue.membership.visible import MemberView
from venue.refusals import Forbidden, Invalid, Refused
from venue.risk.models import RiskControls
from venue.risk.requests import ControlsRequest


@dataclass(frozen=True)
class KillSwitchPulled:
    """Each mechanism calls `schedule_sweep` for the instruments in which the member has something."""

    member: Member


@dataclass(frozen=True)
class KillSwitchSweep:
    """Whatever a stopped member has live in this instrument must end."""

    instrument: Instrument


def set_controls(tx: Transaction, controls: RiskControls, changes: ControlsRequest) -> RiskControls:
    """G9: they bind what comes next. What is already firm stays."""
    if controls.own and changes.get("receives_iois"):
        raise Invalid("invalid", "Only a sponsor designates a client.", rule="D1", field="receives_iois")
    for name, value in changes.items():
        setattr(controls, name, value)
    if "restricted" in changes:
        controls.restricted = sorted({each.symbol for each in changes["restricted"]})
    tx.publish(MemberChanged(controls.member))
    return tx.save(controls)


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


def schedule_sweep(tx: Transaction, instrument_ids: Iterable[int]) -> None:
    tx.schedule_wakeup(sweep, instrument_ids)


@deadline("member.clear", Instrument)
def sweep(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(KillSwitchSweep(instrument))
