"""D1, D2, D5, D7: what a dealer can do."""

from decimal import Decimal
from functools import partial

from invitations.iois import distribution, fading, lifecycle, onboarding, rules
from invitations.iois.models import Ending, Ioi, IoiStatus
from invitations.iois.requests import IoiFirmUpRequest, IoiRequest
from invitations.iois.rules import Bound
from invitations.targeted.delivery import put_off
from trading.indications import commands as indications
from trading.ledger.entry import new_order
from trading.ledger.ledger import ledger_of
from trading.orders.requests import OrderRequest
from trading.trades.commands import Party
from venue.calendars import sessions
from venue.core import answers
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.markers import commands as markers
from venue.members.models import User
from venue.money import Side, limit_allows
from venue.quotes import nbbo
from venue.refusals import Forbidden, Invalid, Refused, quoted
from venue.risk import checks
from venue.risk.gate import Gate, why_not


def send(tx: Transaction, sender: User, stock: Instrument, terms: IoiRequest) -> Ioi:
    if sender.member is None or sender.at_institution or not sender.member.sends_iois:
        raise Forbidden("not_onboarded", "Only a dealer that is onboarded for it sends IOIs.", rule="D1")
    if stock.kind != Kind.EQUITY:
        raise Invalid("wrong_instrument_kind", "Directed IOIs are for equities.", rule="D2", field="symbol")
    checks.admit(tx, sender.member_id, stock)
    if not sessions.is_open(tx, stock):
        raise Refused("market_closed", "IOIs are sent in regular hours only.", rule="G3")
    given = {name: value for name, value in terms.items() if name != "symbol" and value is not None}
    ioi = Ioi(instrument=stock, sender=sender, dealer=sender.member, sent_at=tx.now, **given)
    attach(ioi, firm_up=None)  # So that showing it need not ask the database for one.
    ioi.markers = markers.for_firm(tx, sender, stock, markers.for_new(tx, sender, ioi.side, ioi.markers))
    ioi.recipients = _checked_recipients(sender, terms["recipients"])
    closes_at = sessions.session_of(tx, stock).closes_at
    ioi.expires_at = min(terms["expires_at"] or closes_at, closes_at)
    if ioi.expires_at <= tx.now:
        raise Invalid("invalid", "That time has passed.", rule="D2", field="expires_at")
    Gate(tx, stock).check_owner(ioi.owner)
    lifecycle.check_tick(ioi, ioi.limit, rule="D2")
    lifecycle.check_notional(tx, ioi, ioi.quantity, None, rule="D2")

    lifecycle.save(tx, ioi, "ioi.sent")
    tx.schedule(lifecycle.expiry, ioi, at=ioi.expires_at)
    sessions.watch(tx, stock)
    if not put_off(tx, stock):
        distribution.show(tx, stock, [ioi])
    return ioi


def cancel(tx: Transaction, ioi: Ioi) -> None:
    """D5: until somebody firms up."""
    if not ioi.live:
        detail = "A client has firmed up. Firm up or decline." if ioi.firming else f"It is {ioi.status}."
        raise Refused("too_late", f"This IOI can no longer be cancelled. {detail}", rule="D5")
    lifecycle.end(tx, ioi, IoiStatus.CANCELLED, Ending.REQUESTED)


def decline(tx: Transaction, ioi: Ioi) -> None:
    """D7: it ends the client's wait at once, and counts against the dealer as silence would."""
    _check_asked(tx, ioi)
    lifecycle.end(
        tx, ioi, IoiStatus.CANCELLED, Ending.DECLINED if lifecycle.price_now(tx, ioi) else Ending.NO_PRICE
    )


def firm_up(tx: Transaction, ioi: Ioi, terms: IoiFirmUpRequest) -> None:
    """D7: the smaller quantity trades at once. An invalid reply is refused, and the second runs on."""
    _check_asked(tx, ioi)
    quantity = terms.get("quantity") or ioi.quantity
    lifecycle.check_tick(ioi, terms.get("limit"), rule="D7")
    if terms.get("quantity") or terms.get("limit"):
        lifecycle.check_notional(tx, ioi, quantity, terms.get("limit"), rule="D7")
    bound = Bound(ioi.side, terms.get("limit") or ioi.limit, terms.get("peg") or ioi.peg)
    _check_new_terms(tx, ioi, bound)
    changed = markers.changed(ioi.markers, ioi.side, terms.get("markers", {}))
    ioi.markers = markers.for_firm(tx, ioi.sender, ioi.instrument, changed)
    quantity = min(quantity, ioi.firm_up.quantity)
    check_dealer_at = partial(checks.check_firm, tx, ioi.owner, ioi.instrument, ioi.side, quantity)
    best = nbbo.current(ioi.instrument, tx.now)
    if own_price := lifecycle.price_within(best, ioi.instrument, bound):
        check_dealer_at(own_price)
    # The real price may be the client's limit. A refusal would quote it, or let the dealer try until it
    # found it, so from here on a failure is a decline.
    price = lifecycle.price_at(tx, ioi, best, bound)
    if price is None or (price != own_price and why_not(check_dealer_at, price)):
        decline(tx, ioi)
        return
    # The client's limits are checked on its whole quantity, or smaller answers could measure them.
    if reason := why_not(Gate(tx, ioi.instrument).check_trade, ioi.firm_up.commitment, price):
        lifecycle.end_for_the_client(tx, ioi, reason)
        return
    _trade(tx, ioi, quantity, price)
    lifecycle.end(tx, ioi, IoiStatus.FILLED)


def _check_new_terms(tx: Transaction, ioi: Ioi, new: Bound) -> None:
    """On the dealer's own terms and the NBBO alone, so that a refusal tells nothing of the client's."""
    if field := rules.worsened(ioi.bound, new):
        detail = f"The client firmed up on the IOI's {field}. Give that, or a better one."
        raise Refused("worse_terms", detail, rule="D7", field=field)
    if new != ioi.bound and fading.counts_every_fade(tx):
        _check_no_last_look(tx, ioi, new)
    if new.limit != ioi.limit and (best := nbbo.current(ioi.instrument, tx.now)).good:
        assert best.bid and best.ask
        if rules.price(best.bid, best.ask, [new]) is None:
            raise Refused("no_price", "That limit leaves no price.", rule="D8", field="limit")


def _check_no_last_look(tx: Transaction, ioi: Ioi, new: Bound) -> None:
    """S3: a limit or a peg that the IOI did not have must not give the dealer a better price."""
    best = nbbo.current(ioi.instrument, tx.now)
    shown, now = (lifecycle.price_within(best, ioi.instrument, each) for each in (ioi.bound, new))
    if shown and not (now and limit_allows(ioi.side, now, shown)):
        field = "peg" if new.peg != ioi.peg else "limit"
        detail = f"The client firmed up on the IOI's terms, and that {field} gives it a worse price."
        raise Refused("worse_terms", detail, rule="S3", field=field)


def _trade(tx: Transaction, ioi: Ioi, quantity: int, price: Decimal) -> None:
    """D9: each side becomes an order, under the dealer's number, that is filled as it is made."""
    indication = ioi.firm_up.indication
    owners = {
        ioi.side: (ioi.sender, None, ioi.every_marker),
        indication.side: (indication.trader, indication, ioi.firm_up.every_marker),
    }
    with ledger_of(tx, ioi.instrument) as ledger:
        parties = []
        for side in Side:
            trader, its_indication, its_markers = owners[side]
            terms: OrderRequest = {
                "book": "ioi",
                "side": side,
                "quantity": quantity,
                "price": price,
                "time_in_force": "ioc",
                "markers": its_markers,
            }
            order = new_order(ledger, trader, terms, broker=ioi.dealer)
            order.client_id, order.lots = ioi.client_id if trader == ioi.sender else "", quantity
            ledger.keep_outside_book(order, "order.accepted")
            parties.append(Party(trader, its_indication, order, order.broker_number))
        ioi.firm_up.trade = ledger.recorder.trade(
            *parties, quantity=quantity, price=price, source="ioi", nbbo=ledger.nbbo
        )
        for order in list(ledger.rows.values()):
            ledger.fill_outside_book(order, quantity, price)
    tx.save(ioi.firm_up)
    indications.execute(tx, indication, quantity, quantity * price, releasing=ioi.uid)


def _check_asked(tx: Transaction, ioi: Ioi) -> None:
    if ioi.live:
        raise Refused("not_asked", "No client has firmed up this IOI.", rule="D7")
    if not ioi.firming:
        raise Refused("too_late", f"This IOI is over: it is {ioi.status}.", rule="D7")
    if answers.is_late(ioi.uid, ioi.firm_up.answer_by, tx.now):
        raise Refused("too_late", "Your second is over.", rule="D7")


def _checked_recipients(sender: User, names: list[str]) -> list[str]:
    """G12: one answer, whether a name is no member's or is somebody else's client."""
    clients = onboarding.clients_of(sender.member_id)
    for name in names:
        if name not in clients:
            detail = (
                f"{quoted(name)} is not a client that your supervisor has designated, with risk controls."
            )
            raise Refused("not_designated", detail, rule="D1", field="recipients")
    return list(dict.fromkeys(names))
