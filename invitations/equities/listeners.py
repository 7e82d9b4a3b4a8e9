"""What makes equity TIs look again."""

from typing import Any

from django.db.models import Q, QuerySet

from invitations.equities import one_way, two_way
from invitations.equities.models import OneWayInvitation
from invitations.targeted.delivery import DeliveryDue
from invitations.targeted.models import Invitation, TargetedInvitation
from trading.indications.commands import IndicationChanged, IndicationEntered
from trading.ledger.ledger import MidOrdersChanged
from trading.negotiation import matching
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared
from venue.instruments.rules import Kind
from venue.listings.commands import InstrumentChanged, review_instrument
from venue.listings.halts import Halted, Resumed
from venue.membership.commands import MemberChanged
from venue.quotes.commands import NbboChanged
from venue.risk.sweeps import PermissionsChanged


def _with_tis(among: Q) -> QuerySet[Any, int]:
    """The stocks in which a TI is live, or may be sent."""
    two_ways = TargetedInvitation.objects.filter(among, status="active", two_way__isnull=False)
    one_ways = OneWayInvitation.objects.filter(among, status="active")
    asking = Order.objects.open().filter(among, book="mid", invite=True)
    first, *others = (rows.values_list("instrument", flat=True) for rows in (two_ways, one_ways, asking))
    return first.union(*others)


_with_tis_among = Prepared(lambda stocks: _with_tis(Q(instrument__among=stocks)))


@on(
    *(IndicationChanged, MidOrdersChanged, NbboChanged, InstrumentChanged),
    *(sessions.Opened, sessions.Closed, Halted, Resumed, DeliveryDue),
)
def review_equity_tis(tx: Transaction, events: list[Any]) -> None:
    stocks = {each.instrument.pk: each.instrument for each in events if each.instrument.kind == Kind.EQUITY}
    for pk in sorted(_with_tis_among(list(stocks))) if stocks else []:
        two_way.review(tx, tx.locked(stocks[pk]))
        one_way.review(tx, tx.locked(stocks[pk]))


@on(MemberChanged, PermissionsChanged)
def review_after_member_change(tx: Transaction, _: list[Any]) -> None:
    tx.schedule_wakeup(review_instrument, _with_tis(Q()))


@Prepared
def _shown_in(stocks: list[int]) -> QuerySet[Invitation]:
    return Invitation.objects.filter(status="open", instrument__among=stocks)


@on(IndicationEntered)
def lift_cool_off_on_entry(tx: Transaction, events: list[IndicationEntered]) -> None:
    """E9, N7: to enter the opposite indication is to accept the TI, which lifts the pair's cool-off.

    Only once for each order, or entering again and again with other tolerances would measure it.
    """
    entered = {
        (each.instrument_id, each.trader_id, each.side)
        for each in (event.indication for event in events)
        if each.instrument.kind == Kind.EQUITY
    }
    for invitation in _shown_in([stock for stock, _, _ in entered]) if entered else ():
        if (invitation.instrument_id, invitation.recipient_id, invitation.side) not in entered:
            continue
        same_order = Q(one_way__order=invitation.one_way.order) if invitation.one_way else Q(pk=invitation.pk)
        if not Invitation.objects.filter(
            same_order, recipient=invitation.recipient_id, taken_up=True
        ).exists():
            invitation.taken_up = True
            tx.save(invitation)
            if matching.lift_cool_off(
                tx, invitation.instrument, invitation.sender.pk, invitation.recipient_id
            ):
                matching.review(tx, invitation.instrument)
