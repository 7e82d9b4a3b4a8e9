"""B4, B5, B9: who sees a TI, and when. After any change, `review` moves an instrument's TIs on."""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from invitations.bonds import rules
from invitations.bonds.models import BondPreferences, Mute
from invitations.targeted.commands import save_invitation, save_ti
from invitations.targeted.delivery import DeliveryDue, put_off
from invitations.targeted.models import Invitation, InvitationStatus, TargetedInvitation, TiStatus
from trading.indications import history
from trading.indications.commands import (
    IndicationChanged,
    IndicationEntered,
    minimum_match_size,
    tolerance_of,
    was_just_filled,
)
from trading.indications.models import Indication, IndicationState
from trading.negotiation.matching import MatchEnded, in_match
from trading.negotiation.models import Match
from venue.calendars import sessions
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.events import presence
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.listings.commands import InstrumentChanged
from venue.listings.halts import Halted
from venue.members.models import User
from venue.membership.commands import MemberChanged
from venue.money import Side
from venue.protections import Protections
from venue.risk.sweeps import PermissionsChanged

OVER = (TiStatus.CANCELLED, TiStatus.FILLED)


def is_unavailable(ti: TargetedInvitation) -> bool:
    """Whether nobody may accept it any more. Its recipient may not have been told yet (S11)."""
    return ti.status in OVER or ti.cancelled_late


def opted_in(trader: User) -> bool:
    return trader.member is not None and trader.member.opted_in


def _takes_part(trader: User) -> bool:
    return opted_in(trader) and trader.is_active and not trader.stopped


def is_a_block(tx: Transaction, indication: Indication) -> bool:
    """S7: a TI goes on only while its indication is large enough to match."""
    required = tx.read(Protections.current).real_commitments
    return not required or indication.working_quantity >= minimum_match_size(tx, indication.instrument)


def review(tx: Transaction, instrument: Instrument) -> None:
    """Stop the TIs that cannot go on, and show each of the others to its next recipient."""
    if not sessions.is_open(tx, instrument):
        return
    later = put_off(tx, instrument)
    # S11: even to read who is looking would make the sender's request take longer when somebody is.
    shown = () if later else Invitation.objects.filter(instrument=instrument, status="open")
    looking = {each.ti_id: each for each in shown}
    # B9: a TI whose minutes are over may still have a recipient looking at it.
    tis = TargetedInvitation.objects.filter(Q(instrument=instrument, status="active") | Q(pk__in=looking))
    for ti in tis.order_by("pk"):
        indication, invitation = ti.indication, looking.get(ti.pk)
        if was_just_filled(tx, indication) or is_unavailable(ti):
            stop(tx, ti, TiStatus.FILLED)
        elif ti.instrument.halted or not (
            indication.live
            and indication.in_pool
            and not indication.used_up
            and _takes_part(indication.trader)
            and is_a_block(tx, indication)
        ):
            stop(tx, ti, TiStatus.CANCELLED)
        elif not later and (invitation is None or not _takes_part(invitation.recipient)):
            if invitation:
                withdraw(tx, invitation)
            _invite_next(tx, ti)


def _invite_next(tx: Transaction, ti: TargetedInvitation) -> None:
    """B5: if nobody qualifies now, the TI waits for a later review."""
    if not ti.active or tx.now >= ti.expires_at or in_match(ti.indication):
        return
    if Invitation.objects.filter(ti__indication=ti.indication, status="open").exists():
        return  # Somebody is still looking at an earlier TI on this indication.
    shown = list(ti.invitations.values_list("recipient", flat=True))
    if len(shown) >= ti.max_recipients:
        return
    sender, side = ti.indication, Side(ti.indication.side).opposite
    calendar = sessions.calendar_of(tx, ti.instrument)
    matches = Match.objects.live().filter(instrument=ti.instrument)
    qualifying = (  # B4: what a recipient must be, and must have had.
        Q(trader__member__opted_in=True, trader__member__stopped=False)
        & Q(working_quantity__gte=tolerance_of(tx, sender))
        & ~Q(trader__member=sender.trader.member_id)
        & Q(trader__in=presence.logged_in().values("user"))
        & ~Q(trader__in=matches.values("buy__trader"))
        & ~Q(trader__in=matches.values("sell__trader"))
        & ~Q(trader__in=Mute.objects.filter(instrument=ti.instrument, side=side).values("trader"))
        & ~Q(trader__in=shown)
    )
    since = calendar.look_back_start(calendar.today(tx.now), ti.look_back)
    found = history.search(ti.instrument, side, since=since, having=qualifying, now=tx.now)
    if chosen := rules.next_recipient(found, sender_working=sender.working_quantity, priority=ti.priority):
        invitation = Invitation(instrument=ti.instrument, ti=ti, recipient_id=chosen.trader_id, side=side)
        invitation.options = rules.choices_while_open(extended=False)
        invitation.why = f"B4: had {chosen.size:,} to {side}, and was next by {ti.priority}"
        invitation.shown_at = tx.now
        invitation.expires_at = sessions.by_the_close(tx, ti.instrument, rules.TIME_TO_CHOOSE)
        save_invitation(tx, invitation, "invitation.received")
        tx.schedule(time_out, invitation, at=invitation.expires_at)


def stop(tx: Transaction, ti: TargetedInvitation, status: TiStatus) -> None:
    """B11: end the TI, and take it from whoever is looking at it."""
    if ti.active:
        _end(tx, ti, status)
    for invitation in () if put_off(tx, ti.instrument) else ti.invitations.filter(status="open"):
        withdraw(tx, invitation)


def withdraw(tx: Transaction, invitation: Invitation) -> None:
    """B8, B11: the recipient is told the same, whatever the cause."""
    recipient = invitation.recipient
    can_invite = opted_in(recipient) and BondPreferences.of(recipient).auto_send_minutes is None
    still_open = sessions.is_open(tx, invitation.instrument)
    invitation.status = InvitationStatus.UNAVAILABLE
    invitation.options = rules.choices_afterwards(can_invite=can_invite) if still_open else []
    tx.unschedule(time_out, invitation)
    save_invitation(tx, invitation, "invitation.unavailable")


def _end(tx: Transaction, ti: TargetedInvitation, status: TiStatus) -> None:
    ti.status = status
    tx.unschedule(expiry, ti)
    save_ti(tx, ti, f"targeted_invitation.{status}")


@deadline("bond_ti.expire", TargetedInvitation)
def expiry(tx: Transaction, ti: TargetedInvitation) -> None:
    """B9: a recipient who is already looking keeps their window."""
    _end(tx, ti, TiStatus.EXPIRED)


@deadline("bond_invitation.time_out", Invitation)
def time_out(tx: Transaction, invitation: Invitation) -> None:
    withdraw(tx, invitation)
    review(tx, invitation.instrument)


look_again = deadline("bond_ti.review", Instrument)(review)


def _with_live_tis(among: Q | None = None) -> QuerySet[Any, int]:
    """The instruments in which a TI is active, or still being looked at."""
    in_bonds = Q(among or Q(), instrument__kind=Kind.BOND.value)
    active = TargetedInvitation.objects.filter(in_bonds, status="active").values_list("instrument", flat=True)
    shown = Invitation.objects.filter(in_bonds, status="open").values_list("instrument", flat=True)
    return active.union(shown)


_with_live_tis_among = Prepared(lambda bonds: _with_live_tis(Q(instrument__among=bonds)))


@Prepared
def _mutes(bonds: list[int]) -> QuerySet[Mute]:
    return Mute.objects.filter(instrument__among=bonds)


@Prepared
def _active_tis(bonds: list[int]) -> QuerySet[TargetedInvitation]:
    return TargetedInvitation.objects.filter(instrument__among=bonds, status="active").order_by("pk")


@Prepared
def _with_options(bonds: list[int]) -> QuerySet[Invitation]:
    return Invitation.objects.filter(instrument__among=bonds).exclude(options=[]).order_by("pk")


@on(IndicationEntered)
def unmute(tx: Transaction, events: list[IndicationEntered]) -> None:
    """B7: a mute lasts until the trader enters an indication in that bond and direction."""
    entered = {(new.instrument_id, new.side, new.trader_id) for new in (event.indication for event in events)}
    for mute in _mutes([instrument for instrument, _, _ in entered]):
        if (mute.instrument_id, mute.side, mute.trader_id) in entered:
            tx.delete(mute)


@on(IndicationChanged, MatchEnded, InstrumentChanged, Halted, DeliveryDue)
def review_bond_tis(tx: Transaction, events: list[Any]) -> None:
    bonds = {event.instrument.pk: event.instrument for event in events if event.instrument.kind == Kind.BOND}
    for pk in sorted(_with_live_tis_among(list(bonds))) if bonds else []:
        review(tx, bonds[pk])


@on(presence.LoggedIn)
def review_after_login(tx: Transaction, logins: list[presence.LoggedIn]) -> None:
    """B5: a waiting TI goes to whoever comes to qualify."""
    theirs = IndicationState.objects.filter(trader__in=[login.user for login in logins])
    tx.schedule_wakeup(
        look_again, _with_live_tis(Q(Exists(theirs.filter(instrument=OuterRef("instrument")))))
    )


@on(MemberChanged, PermissionsChanged)
def review_after_member_change(tx: Transaction, _: list[Any]) -> None:
    """B1: opting out ends a member's TIs and invitations, and opting in may make its traders recipients."""
    tx.schedule_wakeup(look_again, _with_live_tis())


@on(sessions.Closed)
def end_at_the_close(tx: Transaction, events: list[sessions.Closed]) -> None:
    """G7: TIs and invitations end, and B8's options lapse."""
    if not (bonds := [event.instrument.pk for event in events if event.instrument.kind == Kind.BOND]):
        return
    for ti in _active_tis(bonds):
        _end(tx, ti, TiStatus.EXPIRED)
    for invitation in _with_options(bonds):
        if invitation.open:
            withdraw(tx, invitation)
        else:
            invitation.options = []
            save_invitation(tx, invitation, "invitation.lapsed")
