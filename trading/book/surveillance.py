"""L22: the three odd-lot abuses. Only a pattern shows them, so they alert compliance and refuse nothing."""

from dataclasses import dataclass
from datetime import datetime

from django.utils.timezone import localdate

from trading.book.models import BookSettings, Order
from venue.alerts.commands import raise_alert
from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction
from venue.instruments.rules import Kind


@dataclass(frozen=True)
class _OddLotsToday:
    """Loads one account's odd lots in one equity, once for a whole batch."""

    instrument: int
    member: int
    account: str
    since: datetime

    def __call__(self) -> list[Order]:
        theirs = Order.objects.filter(instrument=self.instrument, member=self.member, account=self.account)
        return list(theirs.filter(odd_lot=True, entered_at__gte=self.since).order_by("pk"))


def watch_for_odd_lot_abuse(tx: Transaction, order: Order) -> None:
    """Orders with no account count as one account of their member."""
    lot = order.instrument.lot
    if order.instrument.kind != Kind.EQUITY or lot == 1:
        return
    odd_lots = tx.read(
        _OddLotsToday(order.instrument_id, order.member_id, order.account, local_midnight(tx.now))
    )
    if order.odd_lot:
        odd_lots.append(order)
    if not odd_lots:
        return
    settings = tx.read(BookSettings.current)
    same_side = [each for each in odd_lots if each.side == order.side]

    def alert(kind: str, summary: str, orders: list[Order]) -> None:
        about = f"{order.account or 'no account'} on {localdate(tx.now)}"
        raise_alert(
            tx, kind, "L22", order.instrument, order.member, about, summary, [each.uid for each in orders]
        )

    if not order.odd_lot:
        if just_before := [each for each in same_side if tx.now - each.entered_at <= settings.just_before]:
            alert("odd_part_first", "An odd lot was entered just before board lots.", [*just_before, order])
        return
    if len(odd_lots) >= settings.several_odd_lots:
        alert("several_odd_lots", f"{len(odd_lots)} odd lots came from one account in one day.", odd_lots)
    if (total := sum(each.quantity for each in same_side)) >= lot:
        alert("split_order", f"Odd lots to {order.side} add up to {total:,}, a board lot or more.", same_side)
