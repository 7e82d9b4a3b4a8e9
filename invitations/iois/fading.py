"""S3: a fade is a fade, however it is done."""

from django.db.models import Subquery

from invitations.iois import rules
from invitations.iois.models import FADES, Ending, Ioi, IoiStatus
from trading.ledger.ledger import ledger_of
from trading.ledger.permissions import to_nbbo
from trading.orders import dark
from venue.calendars.rules import local_midnight
from venue.core.models import JournalEntry
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.protections import Protections
from venue.quotes import nbbo
from venue.risk import fades, restrictions
from venue.risk.gate import Gate, why_not
from venue.risk.rules import Owner


def counts_every_fade(tx: Transaction) -> bool:
    return tx.read(Protections.current).firm_is_firm


def true_ending(tx: Transaction, ioi: Ioi, ending: str) -> str:
    """For an IOI that has been firmed up: `declined`, if the dealer itself brought this ending about."""
    dealer, stock = ioi.dealer, tx.locked(ioi.instrument)
    match ending:
        case Ending.NO_PRICE:
            its_doing = _took_the_price_away(tx, ioi)
        case Ending.KILL_SWITCH:
            its_doing = not dealer.stopped_by_staff
        case Ending.USER_DISABLED:
            its_doing = True
        case Ending.RESTRICTED:
            its_doing = why_not(restrictions.check, stock, dealer.pk) is None  # So it is on its own list.
        case Ending.CLIENT_BARRED:
            its_doing = not dealer.stopped_by_staff and _barred_only_by_its_sponsor(tx, ioi)
        case _:
            its_doing = False
    return Ending.DECLINED if its_doing else ending


def _took_the_price_away(tx: Transaction, ioi: Ioi) -> bool:
    """There is a price but for its own quotes; or only it has sent orders, and the feed has not moved."""
    firm_up, stock, dealer = ioi.firm_up, ioi.instrument, ioi.dealer_id
    with ledger_of(tx, stock) as ledger:
        others, away_at = to_nbbo(*ledger.book.nbbo_for(dealer, dealer)), ledger.quote.at
        shown = to_nbbo(*(ledger.book.index.best_displayed_by_others(each, dealer) for each in (True, False)))
        if ledger.nbbo.feed_is_silent:
            return False
    if others.good and others.bid and others.ask:
        price = rules.price(others.bid, others.ask, [ioi.bound, firm_up.bound], stock.tick_at)
        if price and not (dark.applies(tx, stock) and price in (shown.bid, shown.ask)):
            return True
    acted = _members_that_sent_orders(ioi)
    return acted == {dealer} and not (away_at and away_at > firm_up.at)


def _members_that_sent_orders(ioi: Ioi) -> set[int | None]:
    """In its stock, since the client firmed up."""
    since = JournalEntry.objects.filter(chain=ioi.instrument_id, at__gte=ioi.firm_up.at, refusal__isnull=True)
    asked = since.filter(command="ioi.firm_up", request__id=ioi.uid).values("seq")[:1]
    actors = since.filter(seq__gt=Subquery(asked), command__startswith="order").values("actor")
    return set(User.objects.filter(username__in=actors).values_list("member", flat=True))


def _barred_only_by_its_sponsor(tx: Transaction, ioi: Ioi) -> bool:
    """The dealer sets the client's limits, and can end its designation."""
    firm, stock, best = ioi.firm_up.commitment, ioi.instrument, nbbo.current(ioi.instrument, tx.now)
    price = best.bid and best.ask and rules.price(best.bid, best.ask, [ioi.bound, ioi.firm_up.bound])

    def is_barred(owner: Owner) -> bool:
        gate, live = Gate(tx, stock), firm._replace(owner=owner)
        resting = why_not(gate.check_resting, live, None) or why_not(gate.check_day, owner)
        return bool(resting or (price and why_not(gate.check_trade, live, price)))

    return is_barred(firm.owner) and not is_barred(Owner(firm.owner.trader, firm.owner.member))


def judge(tx: Transaction, ioi: Ioi) -> None:
    """S4: once an IOI that was firmed up has ended. To answer with under half the size is to fade too."""
    trade = ioi.firm_up.trade
    if ioi.ending in FADES or (trade and 2 * trade.quantity < min(ioi.quantity, ioi.firm_up.quantity)):
        filled = Ioi.objects.filter(
            dealer=ioi.dealer, status=IoiStatus.FILLED, sent_at__gte=local_midnight(tx.now)
        )
        whole = filled.exclude(pk=ioi.pk).exclude(
            uid__in=fades.Fade.objects.filter(member=ioi.dealer).values("subject")
        )
        faded = {ioi.uid: ioi.ending or "cut_size"}
        fades.record(tx, ioi.instrument, ioi.dealer_id, fades.Mechanism.IOI, faded, honoured=whole.count())
