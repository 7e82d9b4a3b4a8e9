from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.timezone import localdate

from venue.calendars.rules import span_of
from venue.calendars.sessions import calendar_of
from venue.core import clock
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.corporate_actions import rules
from venue.corporate_actions.requests import CorporateActionRequest
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import FROM_OWN_TRADES, SYMBOL, CloseSource, Kind, identifier
from venue.listings.actions import ActionStatus, CorporateAction, price_after, volume_after
from venue.listings.commands import (
    InstrumentChanged,
    change_symbol,
    set_delisted,
    set_previous_close,
    void_prices,
)
from venue.listings.rules import CHANGE_THE_PRICE, ActionKind
from venue.money import price_fault, price_text
from venue.quotes import nbbo
from venue.refusals import Invalid, Refused, quoted

MOST_AHEAD = timedelta(days=3 * 366)
MOST_LATE = timedelta(days=7)  # An older one is history, as in a vendor's file, and must cancel nothing.
WAIT_FOR_TICKER = timedelta(seconds=1)


def checked(
    instrument: Instrument,
    request: CorporateActionRequest,
    today: date,
    planned: Sequence[CorporateAction] = (),
) -> CorporateAction:
    """The action that is on record with these very terms, or else a new one, unsaved.

    `planned` are those that will be announced just before it.
    """
    rules.check_terms(request["kind"], request)
    given: dict[str, Any] = {name: request.get(name) for name in ("kind", "ex_date", *rules.ALL_TERMS)}
    given["new_symbol"] = identifier(given["new_symbol"] or "")
    action = CorporateAction(instrument=instrument, **given)

    same_day = CorporateAction.objects.filter(instrument=instrument, kind=action.kind, ex_date=action.ex_date)
    if earlier := same_day.exclude(status=ActionStatus.WITHDRAWN).first():
        if all(getattr(earlier, name) == value for name, value in given.items()):
            return earlier  # Sent twice, a split must not be applied twice.
        detail = f"{instrument} already has {earlier.in_words} on that day."
        raise Refused("duplicate_action", detail, rule="G16", field="ex_date")
    if not today - MOST_LATE <= action.ex_date <= today + MOST_AHEAD:
        detail = "The ex-date is from a week ago to three years on. Before that, import the adjusted close."
        raise Invalid("invalid_time", detail, rule="G16", field="ex_date")
    if action.ex_date < today:
        _check_not_a_repeat(instrument, action, given)
    if action.kind in CHANGE_THE_PRICE:
        if instrument.kind != Kind.EQUITY:
            raise Invalid(
                "wrong_instrument_kind", f"{instrument} is not an equity.", rule="G16", field="symbol"
            )
        if (close := _adjusted_close(action, instrument)) is not None and (fault := price_fault(close)):
            detail = f"The previous close would become {price_text(close)}, and a price {fault}."
            raise Invalid("invalid", detail, rule="G16", field=rules.TERMS[action.kind][0])
    if action.kind == ActionKind.TICKER_CHANGE:
        _check_new_symbol(action, planned)
    return action


def _check_not_a_repeat(instrument: Instrument, action: CorporateAction, given: dict[str, Any]) -> None:
    """A late report may be of an action that is on record already, under another date."""
    terms = {name: value for name, value in given.items() if name != "ex_date"}
    near = (action.ex_date - MOST_LATE, action.ex_date + MOST_LATE)
    alike = CorporateAction.objects.filter(instrument=instrument, ex_date__range=near, **terms)
    if earlier := alike.exclude(status=ActionStatus.WITHDRAWN).first():
        detail = f"{instrument} already has {earlier.in_words}, on {earlier.ex_date}."
        raise Refused("duplicate_action", detail, rule="G16", field="ex_date")


def _ticker_changes() -> QuerySet[CorporateAction]:
    return CorporateAction.objects.filter(kind=ActionKind.TICKER_CHANGE, status=ActionStatus.PENDING)


def _check_new_symbol(action: CorporateAction, planned: Sequence[CorporateAction]) -> None:
    symbol = action.new_symbol
    if not SYMBOL.match(symbol):
        detail = f"{quoted(symbol)} is not a symbol: at most 20 letters, digits and full stops."
        raise Invalid("invalid", detail, rule="G16", field="new_symbol")
    coming = [*_ticker_changes(), *(each for each in planned if each.new_symbol)]
    holder = by_identifier([symbol]).get(symbol)
    if any(each.new_symbol == symbol for each in coming) or holder == action.instrument:
        raise Refused("duplicate_name", f"{symbol} is taken already.", rule="G16", field="new_symbol")
    freed = {each.instrument_id for each in coming if each.ex_date <= action.ex_date}
    if holder and not (holder.symbol == symbol and holder.pk in freed):
        detail = (
            f"{symbol} is taken already. First announce the change that frees it by {action.ex_date}."
            " To swap two tickers, move one to a third ticker first."
        )
        raise Refused("duplicate_name", detail, rule="G16", field="new_symbol")


def announce(tx: Transaction, instrument: Instrument, request: CorporateActionRequest) -> CorporateAction:
    """It takes effect as its ex-date begins, or at once if that has begun."""
    action = checked(instrument, request, localdate(tx.now))
    if action.pk is None:
        tx.save(action)
        begins_at = span_of(action.ex_date, action.ex_date)[0]
        if begins_at <= tx.now:
            take_effect.run(tx, action)
        else:
            tx.schedule(take_effect, action, at=begins_at)
    return action


def withdraw(tx: Transaction, action: CorporateAction) -> None:
    if action.status != ActionStatus.PENDING:
        raise Refused("too_late", f"This corporate action is {action.status}.", rule="G16")
    if action.kind == ActionKind.TICKER_CHANGE:
        symbol = tx.locked(action.instrument_id).symbol
        if taker := _ticker_changes().filter(new_symbol=symbol).first():
            detail = f"{taker.instrument} is to take the ticker {symbol}. Withdraw that change first."
            raise Refused("duplicate_name", detail, rule="G16")
    action.status = ActionStatus.WITHDRAWN
    tx.unschedule(take_effect, tx.save(action))


@deadline("corporate_action.take_effect", CorporateAction)
def take_effect(tx: Transaction, action: CorporateAction) -> None:
    """If it no longer can, as when its new ticker has been taken, the instrument is halted (G18)."""
    instrument = action.instrument = tx.locked(action.instrument_id)
    if action.kind == ActionKind.DELISTING:
        if not instrument.delisted:
            set_delisted(tx, instrument, delisted=True)
    elif action.kind == ActionKind.TICKER_CHANGE:
        if _ticker_changes().filter(instrument__symbol=action.new_symbol, ex_date__lte=action.ex_date):
            # The change that frees the ticker is due too, and runs under its own instrument's lock.
            tx.schedule(take_effect, action, at=max(tx.now, clock.now()) + WAIT_FOR_TICKER)
            return
        change_symbol(tx, instrument, action.new_symbol)
    else:
        _adjust(tx, action, instrument)
        void_prices(tx, instrument, "corporate_action", indications_too=action.kind == ActionKind.SPLIT)
    action.status, action.applied_at = ActionStatus.APPLIED, tx.now
    tx.save(action)
    tx.save(instrument)
    tx.announce(instrument)
    tx.publish(InstrumentChanged(instrument))


def _adjust(tx: Transaction, action: CorporateAction, instrument: Instrument) -> None:
    if (close := _adjusted_close(action, instrument)) is not None:
        if fault := price_fault(close):
            raise Refused("invalid", f"The previous close would not be a price: it {fault}.", rule="G16")
        is_from_trades = instrument.previous_close_source in (*FROM_OWN_TRADES, CloseSource.CORPORATE_ACTION)
        if not is_from_trades and (quote := nbbo.quote_of(instrument)).earlier_close:
            quote.earlier_close = None  # No bust can change this close.
            tx.save(quote)
        eve = calendar_of(tx, instrument).last_closed(span_of(action.ex_date, action.ex_date)[0]).day
        set_previous_close(tx, instrument, close, CloseSource.CORPORATE_ACTION, eve)
    if instrument.adv:
        instrument.adv = volume_after([action], instrument.adv)


def _adjusted_close(action: CorporateAction, instrument: Instrument) -> Decimal | None:
    """None if there is no close to adjust. One from the ex-date itself has the action in it already."""
    close, day = instrument.previous_close, instrument.previous_close_day
    if close is None or (day and day >= action.ex_date):
        return None
    return price_after([action], close)
