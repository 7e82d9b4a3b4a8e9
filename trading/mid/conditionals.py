"""M5: inviting conditionals to firm up, and their windows."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.db.models import Count, Q, QuerySet, Sum

from trading.indications.commands import minimum_match_size
from trading.indications.rules import BUDGET, ONE_MORE_EVERY, step_above, step_below
from trading.ledger.entry import check_open
from trading.ledger.ledger import Ledger, ledger_of
from trading.mid import fading, pool, rules
from trading.mid.models import FirmUpRequest, MidPoolSettings
from trading.orders.models import Order
from venue.calendars import sessions
from venue.core import answers
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.protections import Protections
from venue.refusals import Invalid, Refused

DEALERS_WINDOW = timedelta(seconds=1)


@dataclass(frozen=True)
class FirmUpRequested:
    """A conditional has been invited to firm up."""

    order: Order


def invite(ledger: Ledger) -> None:
    """One invitation at a time. It shows no size or name."""
    tx = ledger.tx
    for order in [each for meeting in pool.meetings(ledger) for each in _with_a_contra(ledger, meeting)]:
        if order.firm_up_by is None:
            window = (
                DEALERS_WINDOW if order.broker_id else tx.read(MidPoolSettings.current).institution_firm_up
            )
            order.firm_up_by = due_at = sessions.by_the_close(tx, ledger.instrument, window)
            request = FirmUpRequest(instrument=ledger.instrument, order=order, asked_at=tx.now, due_at=due_at)
            request.could_trade = pool.interest_of(order, as_if_firm=True).quantity
            request.limit = pool.limit_of(order)
            tx.save(request)
            ledger.schedule(window_ends, order, at=due_at)
            ledger.tell(order, "order.firm_up_requested")
            tx.publish(FirmUpRequested(order))


def _with_a_contra(ledger: Ledger, meeting: pool.Meeting) -> list[Order]:
    interests = [pool.interest_of(order, as_if_firm=True) for order in pool.at_the_mid(ledger, meeting)]
    found = rules.could_trade(interests)
    if found and ledger.tx.read(Protections.current).limit_probing:
        found = rules.could_trade(_in_coarse_steps(ledger, interests))
    return [ledger.rows[number] for number in found]


def _in_coarse_steps(ledger: Ledger, interests: list[rules.Interest]) -> list[rules.Interest]:
    """S9: for a member that has entered or amended many, or a series of minimums would measure a contra."""
    recent = Q(entered_at__gt=ledger.tx.now - ONE_MORE_EVERY) | Q(status="open", amendments__gt=0)
    lately = Order.objects.filter(recent, instrument=ledger.instrument, conditional=True)
    questions = lately.values_list("member", "side").annotate(count=Count("pk") + Sum("amendments"))
    many = questions.filter(count__gt=BUDGET)
    over, smallest = {each[:2] for each in many}, minimum_match_size(ledger.tx, ledger.instrument)

    def coarse(one: rules.Interest) -> rules.Interest:
        least = step_above(one.least, smallest)
        quantity = max(step_below(one.quantity, smallest), least)
        return replace(one, minimum=least, quantity=quantity, left=quantity)

    return [
        coarse(each) if each.conditional and (each.member, each.side) in over else each for each in interests
    ]


def smallest_block(ledger: Ledger) -> int:
    """S8: a block's default minimum, and the least that can be firmed up; or 0, with the setting off."""
    required = ledger.tx.read(Protections.current).real_commitments
    return minimum_match_size(ledger.tx, ledger.instrument) if required else 0


def firm_up(ledger: Ledger, order: Order, quantity: int | None) -> None:
    """The quantity is firm until the window ends."""
    check_open(order)
    if order.firm_up_by is None:
        raise Refused("not_invited", "This order has no invitation to firm up.", rule="M5")
    if order.firm_quantity:
        raise Refused("already_firm", "You have already firmed up.", rule="M5")
    if answers.is_late(order.uid, order.firm_up_by, ledger.tx.now):
        raise Refused("too_late", "The window to firm up is over.", rule="M5")
    quantity = quantity or order.lots
    least = min(max(order.min_quantity or 1, smallest_block(ledger)), order.lots)
    if not least <= quantity <= order.lots:
        code = "quantity_too_small" if quantity < least else "quantity_too_large"
        raise Invalid(code, f"Firm up from {least:,} to {order.lots:,}.", rule="M5", field="quantity")
    order.valued_at = ledger.check_firm(order, quantity, None)
    order.firm_quantity = quantity
    request = order.firm_up_requests.latest("pk")
    request.quantity = quantity
    ledger.tx.save(request)
    ledger.tell(order, "order.firmed_up")
    pool.trade(ledger)


def stand_down(ledger: Ledger, order: Order) -> None:
    order.firm_up_by, order.firm_quantity = None, 0
    ledger.tell(order, "order.firm_up_ended")


def end_for_halt(ledger: Ledger) -> None:
    """G8: the orders stay, as conditionals."""
    for order in ledger.track(pool.resting_in(ledger.instrument)):
        if order.firm_up_by:
            request = order.firm_up_requests.latest("pk")
            request.excused = True
            ledger.tx.save(request)
            stand_down(ledger, order)


@Prepared
def _unanswered(instrument: int, by: datetime) -> QuerySet[Order]:
    invited = Order.objects.open().filter(instrument=instrument, book="mid", firm_up_by__lte=by)
    return invited.filter(firm_quantity=0).order_by("ticket")


@deadline("order.firm_up", Order)
def window_ends(tx: Transaction, order: Order) -> None:
    if order.firm_up_by is None or order.firm_up_by > tx.now:
        return  # That window ended early.
    with ledger_of(tx, order.instrument) as ledger:
        ledger.track([order])
        if order.firm_quantity:
            fading.judge_firm_up(ledger, order)
            stand_down(ledger, order)
            return
        # With all the others that are unanswered at this moment, so that the pool looks again once.
        unanswered = [order, *(each for each in _unanswered(order.instrument_id, tx.now) if each != order)]
        on_their_way = answers.waiting([each.uid for each in unanswered], order.firm_up_by, tx.now)
        ledger.cancel([each for each in unanswered if each.uid not in on_their_way], "no_firm_up")
        if order.uid in on_their_way:
            ledger.schedule(window_ends, order, at=tx.now + answers.LOOK_AGAIN_AFTER)
