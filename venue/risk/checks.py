"""G8, G9: what is checked only at entry, before the gate (`venue.risk.gate`)."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import QuerySet

from venue.core.transaction import Transaction
from venue.database.prepared import Prepared, together
from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.quotes.models import Quote
from venue.records import VenueSettings
from venue.refusals import Refused
from venue.risk.exposure import ZERO, ExposureTracker
from venue.risk.gate import Gate, check_listed, has_limit_for_the_day, kill_switch_is_on
from venue.risk.rules import Account, Commitment, Owner


@Prepared
def _lock_member(member: int) -> QuerySet[Member, bool]:
    row = Member.objects.select_for_update(no_key=True).filter(pk=member)
    return row.order_by().values_list("stopped", flat=True)


def _locked(tx: Transaction, member: int) -> list[bool]:
    """Locks the member's row until the commit. Returns whether it is stopped, as a list of one.

    So two instruments cannot both spend its last dollar, and a kill switch misses nothing in flight.
    """
    return _lock_member(member)


def wait_for_entries_of(tx: Transaction, members: Iterable[int]) -> None:
    """Returns once whatever these members are entering has been committed, so that a sweep finds it."""
    for member in sorted(members):
        _lock_member(member)


def admit(tx: Transaction, member: int | None, instrument: Instrument) -> None:
    """For anything new, firm or not, except an indication."""
    check_listed(tx.locked(instrument))
    if tx.locked(instrument).halted:
        detail = f"{instrument} is halted. Only cancels and indications are taken."
        raise Refused("halted", detail, rule="G8", field="symbol")
    if member and tx.once(_locked, member)[0]:
        raise kill_switch_is_on()


def check_open_order_count(tx: Transaction, member: int | None) -> None:
    """Before an order that may rest."""
    if member:
        tracker = tx.once(ExposureTracker)
        if not tracker.has_loaded(member):
            limited = has_limit_for_the_day(tx, member)
            with together():
                tx.once(_locked, member)  # So two commands cannot both take the last place.
                tracker.load(member, notional_too=limited)
        most = tx.read(VenueSettings.current).most_open_orders
        if tracker.open_orders_of(member) >= most:
            raise Refused(
                "too_many_orders", f"Your firm has {most:,} open orders, the most allowed.", rule="G9"
            )


def check_firm(
    tx: Transaction,
    account: Account | Owner,
    instrument: Instrument,
    side: str,
    quantity: int,
    price: Decimal | None,
    *,
    replacing: Decimal | None = None,
    quote: Quote | None = None,
) -> Decimal | None:
    """Admit something firm, and take it through the gate. Returns the price at which it counts.

    `price` is None for what trades at the market. `replacing` is what an amended order counts for now.
    """
    admit(tx, account.member, instrument)
    owner = account if isinstance(account, Owner) else Owner(0, *account)
    return Gate(tx, instrument, quote).check_entry(
        Commitment(owner, side, quantity, replacing or ZERO), price
    )
