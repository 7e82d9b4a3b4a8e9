"""How an IOI ends, and whom that tells. Neither party's own commands are here."""

from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from invitations.iois import distribution, fading, rules, visible
from invitations.iois.models import Ending, Ioi, IoiStatus, Sighting, ioi_with_key
from invitations.iois.rules import Bound
from invitations.targeted.delivery import DeliveryDue, put_off
from trading.indications import commands as indications
from trading.indications.commands import IndicationChanged
from trading.ledger import fair_prices
from trading.orders import dark
from venue.calendars import sessions
from venue.core import answers
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction, on
from venue.database.prepared import Prepared, PreparedForEach
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import Kind
from venue.listings.commands import InstrumentChanged, PricesVoided, review_instrument
from venue.listings.halts import Halted
from venue.membership.commands import MemberChanged
from venue.money import Side, price_text
from venue.protections import Protections
from venue.quotes import nbbo
from venue.quotes.commands import NbboChanged, NbboMoved, limit_within_move
from venue.quotes.rules import Nbbo
from venue.refusals import Invalid, Refused
from venue.risk import exposure
from venue.risk.gate import Gate, why_not
from venue.risk.sweeps import SWEEPS, PermissionsChanged, schedule_sweep


def save(tx: Transaction, ioi: Ioi, event: str, *, to_trader: str = "") -> None:
    """Tells the dealer, and the trader who firmed up, if one has."""
    tx.save(ioi)
    tx.tell(ioi.sender_id, event, visible.for_dealer(ioi))
    if firm_up := getattr(ioi, "firm_up", None):
        trader = firm_up.indication.trader
        tx.tell(trader.pk, to_trader or event, visible.views_for(trader, [ioi])[0])


def end(tx: Transaction, ioi: Ioi, status: IoiStatus, ending: str = "") -> None:
    """D7: either way the IOI is over, and what was held is released."""
    judged = ioi.firming and fading.counts_every_fade(tx)
    if judged:
        ending = fading.true_ending(tx, ioi, ending)
    if ioi.firming:
        indications.release(tx, ioi.firm_up.indication, ioi.uid)
        exposure.count(tx, ioi.firm_up.account, ioi.instrument, open=-ioi.firm_up.open_value)
    if not (ending == Ending.REQUESTED and put_off(tx, ioi.instrument)):
        distribution.hide_from_all(tx, ioi)
    tx.unschedule(second_ends if ioi.firming else expiry, ioi)
    ioi.status, ioi.ending, ioi.ended_at = status, ending, tx.now
    save(tx, ioi, f"ioi.{status}")
    if judged:
        fading.judge(tx, ioi)


def price_now(tx: Transaction, ioi: Ioi, *more: Bound) -> Decimal | None:
    """D8, for an IOI that has been firmed up."""
    best = nbbo.current(ioi.instrument, tx.now)
    return price_at(tx, ioi, best, *(more or [ioi.bound]))


def price_at(tx: Transaction, ioi: Ioi, best: Nbbo, *dealers: Bound) -> Decimal | None:
    """S1: within the NBBO, but not from either party's own quotes. R6: displayed volume goes first."""
    stock, members = ioi.instrument, (ioi.dealer_id, ioi.firm_up.indication.trader.member_id)
    fair = fair_prices.nbbo_for(tx, stock, best, *(members if ioi.side == Side.BUY else members[::-1]))
    price = price_within(fair, stock, ioi.firm_up.bound, *dealers)
    return (
        price if price and best.contains(price) and not dark.displayed_goes_first(tx, stock, price) else None
    )


def price_within(best: Nbbo, stock: Instrument, *bounds: Bound) -> Decimal | None:
    if not (best.good and best.bid and best.ask):
        return None
    return rules.price(best.bid, best.ask, bounds, stock.tick_at)


def check_tick(ioi: Ioi, limit: Decimal | None, *, rule: str) -> None:
    if limit and limit % (tick := ioi.instrument.tick_at(limit)):
        raise Invalid("off_tick", f"Prices go in ticks of {price_text(tick)}.", rule=rule, field="limit")


def check_notional(tx: Transaction, ioi: Ioi, quantity: int, limit: Decimal | None, *, rule: str) -> None:
    """At the IOI's limit or else the mid; or at a new `limit`, if that makes it smaller."""
    stock = ioi.instrument
    price, rate = (
        ioi.limit or nbbo.reference_price(stock, tx),
        tx.read(ExchangeRate.table).get(stock.currency),
    )
    if price is None or rate is None:
        lacking = "no price yet, so give a limit" if price is None else f"no rate for {stock.currency}"
        raise Refused("cannot_value", f"{stock} has {lacking}.", rule=rule, field="symbol")
    if tx.read(Protections.current).real_commitments:
        price = min(price, _price_that_can_trade(tx, ioi) or price)
    rules.check_notional(quantity, min(price, limit or price) * rate, rule=rule)


def _price_that_can_trade(tx: Transaction, ioi: Ioi) -> Decimal | None:
    """S7: on the dealer's terms. If they leave none, the reference price."""
    reference = nbbo.reference_of(ioi.instrument, tx)
    return price_within(reference.nbbo, ioi.instrument, ioi.bound) or reference.price


@deadline("ioi.expire", Ioi)
def expiry(tx: Transaction, ioi: Ioi) -> None:
    end(tx, ioi, IoiStatus.EXPIRED)


@deadline("ioi.second", Ioi)
def second_ends(tx: Transaction, ioi: Ioi) -> None:
    """D7. Silence counts against the dealer only if there was a trade to be had when the second ended."""
    if not sessions.is_open(tx, ioi.instrument):
        end(tx, ioi, IoiStatus.EXPIRED)
    elif answers.waiting([ioi.uid], ioi.firm_up.answer_by, tx.now):
        tx.schedule(second_ends, ioi, at=tx.now + answers.LOOK_AGAIN_AFTER)
    else:
        end(tx, ioi, IoiStatus.CANCELLED, Ending.NO_ANSWER if price_now(tx, ioi) else Ending.NO_PRICE)


@Prepared
def _firming_in(stock: int) -> QuerySet[Ioi, int]:
    return Ioi.objects.standing().filter(instrument=stock, status="firming").values_list("pk", flat=True)


@Prepared
def _live_in(stock: int) -> QuerySet[Ioi]:
    return Ioi.objects.standing().filter(instrument=stock, status="live")


def review(tx: Transaction, stock: Instrument) -> None:
    for pk in _firming_in(stock.pk):
        _goes_on(tx, ioi_with_key(pk))  # One at a time, since two may share an indication.
    if live := [ioi for ioi in _live_in(stock.pk) if _goes_on(tx, ioi)]:
        distribution.show(tx, stock, live)


def _goes_on(tx: Transaction, ioi: Ioi) -> bool:
    if not sessions.is_open(tx, ioi.instrument):
        end(tx, ioi, IoiStatus.EXPIRED)
        return False
    indication = ioi.firm_up.indication if ioi.firming else None
    causes = {
        Ending.HALTED: ioi.instrument.halted,
        Ending.KILL_SWITCH: ioi.dealer.stopped,
        Ending.NOT_ONBOARDED: not ioi.dealer.sends_iois,
        Ending.OMS_CUT: indication and not indication.holds_for(ioi.uid),
        Ending.CLIENT_STOPPED: indication and indication.trader.stopped,
    }
    if ending := next((each for each, holds in causes.items() if holds), None):
        end(tx, ioi, IoiStatus.CANCELLED, ending)
    return ending is None


def end_for_the_client(tx: Transaction, ioi: Ioi, reason: str) -> None:
    """G14: the client reads why. The dealer hears only that the client cancelled, and has not faded."""
    ioi.firm_up.reason = reason
    tx.save(ioi.firm_up)
    end(tx, ioi, IoiStatus.CANCELLED, Ending.CLIENT_BARRED)


@on(PermissionsChanged)
def find_affected_iois(tx: Transaction, events: list[PermissionsChanged]) -> None:
    for event in events:
        affected = Ioi.objects.standing().filter(event.among(members=["dealer"], users=[]))
        schedule_sweep(tx, affected.values_list("instrument", flat=True))


@Prepared
def _standing_in(stocks: list[int]) -> QuerySet[Ioi, int]:
    return Ioi.objects.standing().filter(instrument__among=stocks).values_list("pk", flat=True)


@on(*SWEEPS, PricesVoided)
def sweep_iois(tx: Transaction, events: list[Any]) -> None:
    """G14: end those that are no longer permitted. A dealer's limits on size wait for its answer."""
    voided = {event.instrument.pk: event.reason for event in events if isinstance(event, PricesVoided)}
    for pk in _standing_in([event.instrument.pk for event in events]):
        ioi = ioi_with_key(pk)  # One at a time, since two may share an indication.
        gate = Gate(tx, ioi.instrument)
        off_tick = ioi.limit and ioi.limit % gate.instrument.tick_at(ioi.limit) and Ending.OFF_TICK
        if ending := voided.get(ioi.instrument_id) or why_not(gate.check_owner, ioi.owner) or off_tick:
            if ioi.firming and (own_reason := why_not(gate.check_owner, ioi.firm_up.commitment.owner)):
                ioi.firm_up.reason = own_reason
                tx.save(ioi.firm_up)
            end(tx, ioi, IoiStatus.CANCELLED, ending)
        elif ioi.firming and _goes_on(tx, ioi):
            firm = ioi.firm_up.commitment
            if reason := why_not(gate.check_resting, firm, None) or why_not(gate.check_day, firm.owner):
                end_for_the_client(tx, ioi, reason)


@PreparedForEach
def _limits_passed(stock: int, *ends: Any) -> QuerySet[Ioi, int]:
    return (
        Ioi.objects.standing()
        .filter(limit_within_move("limit", ends), instrument=stock)
        .order_by()
        .values_list("pk", flat=True)
    )


@on(NbboMoved)
def notice_limits_passed(tx: Transaction, events: list[NbboMoved]) -> None:
    moved = {each.instrument.pk for each in events if each.instrument.kind == Kind.EQUITY}
    with_iois = set(_with_iois(list(moved))) if moved else ()
    moves = [(each.instrument.pk, each.ranges) for each in events if each.instrument.pk in with_iois]
    for pk in sorted(_limits_passed(moves)):
        tx.publish(NbboChanged(tx.locked(pk)))


@Prepared
def _with_iois(stocks: list[int]) -> QuerySet[Ioi, int]:
    standing = Ioi.objects.standing().filter(instrument__among=stocks)
    return standing.order_by("instrument").values_list("instrument", flat=True).distinct()


@on(IndicationChanged, NbboChanged, InstrumentChanged, Halted, sessions.Closed)
def review_iois(tx: Transaction, events: list[Any]) -> None:
    stocks = {each.instrument.pk: each.instrument for each in events if each.instrument.kind == Kind.EQUITY}
    for pk in _with_iois(list(stocks)) if stocks else ():
        review(tx, tx.locked(stocks[pk]))


@on(DeliveryDue)
def deliver_iois(tx: Transaction, events: list[DeliveryDue]) -> None:
    for event in events:
        if event.instrument.kind == Kind.EQUITY:
            gone = Sighting.objects.filter(
                instrument=event.instrument, until=None, ioi__ended_at__isnull=False
            )
            distribution.hide(tx, gone.order_by("pk"))
            review(tx, tx.locked(event.instrument))


@on(MemberChanged)
def review_after_member_change(tx: Transaction, events: list[MemberChanged]) -> None:
    for event in events:
        look_again_for(tx, event.member.name)


def look_again_for(tx: Transaction, member: str) -> None:
    theirs = Ioi.objects.standing().filter(Q(dealer__name=member) | Q(recipients__contains=[member]))
    tx.schedule_wakeup(review_instrument, theirs.values_list("instrument", flat=True))
