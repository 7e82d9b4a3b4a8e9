"""G14: after any change of facts, whatever is live and no longer passes the gate is ended.

A change to a member, a user, a sponsorship, a limit or a rate publishes `PermissionsChanged`. Each mechanism
answers by calling `schedule_sweep` for the instruments in which it has something affected. There, under
the instrument's lock and before its next command, each mechanism hears `PermissionSweep`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Q

from venue.core.deadlines import deadline
from venue.core.transaction import FactsChanged, InstrumentSaved, Transaction, on
from venue.instruments.models import ExchangeRate, Instrument
from venue.members.models import Member, Sponsorship, User
from venue.risk.checks import wait_for_entries_of
from venue.risk.fades import Suspension
from venue.risk.gate import TRADING_ROLES
from venue.risk.models import Exposure, RiskControls, Threshold


@dataclass(frozen=True)
class PermissionsChanged:
    members: frozenset[int] = frozenset()
    users: frozenset[int] = frozenset()  # Those who may no longer trade.
    currencies: frozenset[str] = frozenset()

    def among(self, *, members: Iterable[str], users: Iterable[str]) -> Q:
        """A filter for the rows that may be affected, given the paths to their members and their users."""
        paths = [(f"{path}__in", self.members) for path in members]
        paths += [(f"{path}__in", self.users) for path in users]
        return Q(*paths, ("instrument__currency__in", self.currencies), _connector=Q.OR)


@dataclass(frozen=True)
class PermissionSweep:
    """Whatever is live in this instrument must pass the gate again."""

    instrument: Instrument


SWEEPS = (PermissionSweep, InstrumentSaved)  # What a mechanism listens for.


@on(FactsChanged)
def find_who_is_affected(tx: Transaction, events: list[FactsChanged]) -> None:
    members, users, currencies = set[int](), set[int](), set[str]()
    for row in (row for event in events for row in event.rows):
        match row:
            case Member():
                members.add(row.pk)
                if row.stopped:  # R3: it clears nothing more for its clients.
                    members.update(row.clients.values_list("client", flat=True))
            case Sponsorship():
                members.add(row.client_id)
            case RiskControls() | Suspension():
                members.add(row.member_id)
            case User() if not row.is_active or row.role not in TRADING_ROLES:
                users.add(row.pk)
                members.update(filter(None, [row.member_id]))
            case ExchangeRate():
                currencies.add(row.currency)
            case Threshold():
                currencies.update(Instrument.objects.values_list("currency", flat=True).distinct())
    if currencies:  # A limit for the day is over all currencies, so orders in the others are affected too.
        exposed = Exposure.objects.filter(instrument__currency__in=currencies).values("member")
        limited = RiskControls.objects.filter(daily_notional__isnull=False, member__in=exposed)
        members.update(limited.values_list("member", flat=True))
    if members or users or currencies:
        wait_for_entries_of(tx, members)
        tx.publish(PermissionsChanged(frozenset(members), frozenset(users), frozenset(currencies)))


def schedule_sweep(tx: Transaction, instrument_ids: Iterable[int]) -> None:
    tx.schedule_wakeup(sweep, instrument_ids)


@deadline("member.clear", Instrument)
def sweep(tx: Transaction, instrument: Instrument) -> None:
    tx.publish(PermissionSweep(instrument))
