"""D4: who sees an IOI. After any change, `show` makes that true again, both ways."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import Q, QuerySet

from invitations.iois import onboarding, rules, visible
from invitations.iois.models import Ioi, IoiFilters, Sighting
from invitations.iois.rules import Bound
from trading.indications.models import Indication
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared, together
from venue.instruments.models import Instrument
from venue.quotes import nbbo


@Prepared
def _ticked(stock: int) -> QuerySet[Indication]:
    ticked = Indication.objects.live().filter(instrument=stock, ioi=True, trader__member__stopped=False)
    return ticked.order_by("pk")


@Prepared
def _filters_of(traders: list[int]) -> QuerySet[IoiFilters]:
    return IoiFilters.objects.filter(pk__among=traders)


@Prepared
def _open_or_declined(iois: list[int]) -> QuerySet[Sighting]:
    return Sighting.objects.filter(Q(until=None) | Q(declined=True), ioi__among=iois).order_by("pk")


@Prepared
def sightings_now(ioi: int) -> QuerySet[Sighting]:
    return Sighting.objects.filter(ioi=ioi, until=None).order_by("pk")


class Audience:
    """The indications in one stock whose IOI box is ticked, and what they are judged by."""

    def __init__(self, stock: Instrument, tx: Transaction | None = None) -> None:
        self.indications = _ticked(stock.pk)
        with together():
            filters = _filters_of([each.trader_id for each in self.indications])
            pairs = onboarding.designated_pairs([each.trader.member_id for each in self.indications])
        self.filters, self.designated = {each.pk: each for each in filters}, set(pairs)
        price, _, best = nbbo.reference_of(stock, tx)
        self.bid, self.ask, self.tick_at = best.bid or price, best.ask or price, stock.tick_at

    def price(self, *bounds: Bound) -> Decimal | None:
        return rules.price(self.bid, self.ask, bounds, self.tick_at) if self.bid and self.ask else None

    def fits(self, ioi: Ioi, indication: Indication) -> bool:
        member, filters = indication.trader.member, self.filters.get(indication.trader_id)
        return (
            member is not None
            and member.name in ioi.recipients
            and (ioi.dealer_id, member.pk) in self.designated
            and indication.side != ioi.side
            and indication.available_quantity >= ioi.quantity
            and (filters is None or filters.let_through(ioi))
            and self.price(ioi.bound, Bound(indication.side, indication.limit)) is not None
        )


def show(tx: Transaction, stock: Instrument, live: list[Ioi]) -> None:
    audience = Audience(stock, tx)
    earlier = _open_or_declined([ioi.pk for ioi in live])
    declined = {(each.ioi_id, each.trader_id) for each in earlier if each.declined}
    seeing = {(each.ioi_id, each.indication_id): each for each in earlier if not each.declined}
    fitting = {
        (ioi.pk, indication.pk): (ioi, indication)
        for ioi in live
        for indication in audience.indications
        if (ioi.pk, indication.trader_id) not in declined and audience.fits(ioi, indication)
    }
    hide(tx, [sighting for pair, sighting in seeing.items() if pair not in fitting])
    for pair, (ioi, indication) in fitting.items():
        if pair not in seeing:
            who = {"trader": indication.trader, "indication": indication}
            sighting = tx.save(Sighting(instrument=stock, ioi=ioi, since=tx.now, **who))
            tx.tell(indication.trader_id, "ioi.received", visible.for_trader(ioi, sighting))


def hide(tx: Transaction, sightings: Iterable[Sighting]) -> None:
    """D6: the trader gets the same event whatever the cause, so that it reveals nothing."""
    for sighting in sightings:
        sighting.until = tx.now
        tx.save(sighting)
        tx.tell(sighting.trader_id, "ioi.gone", visible.GoneView.of(sighting.ioi))


def hide_from_all(tx: Transaction, ioi: Ioi) -> None:
    for sighting in (seeing := sightings_now(ioi.pk)):
        sighting.ioi = ioi
    hide(tx, seeing)
