from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils.timezone import localdate

from venue.calendars.rules import span_of
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.corporate_actions import rules
from venue.corporate_actions.models import ActionStatus, CorporateAction
from venue.corporate_actions.requests import CorporateActionRequest
from venue.corporate_actions.rules import ActionKind
from venue.instruments.models import Instrument, by_identifier
from venue.instruments.rules import SYMBOL, CloseSource, Kind, identifier
from venue.listings.commands import (
    InstrumentChanged,
    change_symbol,
    set_delisted,
    set_previous_close,
    void_prices,
)
from venue.money import MAX_QUANTITY, price_fault, price_text
from venue.refusals import Invalid, Refused, quoted

MOST_AHEAD = timedelta(days=3 * 366)


def checked(instrument: Instrument, request: CorporateActionRequest, today: date) -> CorporateAction:
    """The action that is on record with these very terms, or else a new one, unsaved."""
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
    if not today <= action.ex_date <= today + MOST_AHEAD:
        detail = "The ex-date is from today to three years on. After it, import the adjusted close instead."
        raise Invalid("invalid_time", detail, rule="G16", field="ex_date")
    if action.kind in (ActionKind.SPLIT, ActionKind.CASH_DIVIDEND):
        if instrument.kind != Kind.EQUITY:
            raise Invalid(
                "wrong_instrument_kind", f"{instrument} is not an equity.", rule="G16", field="symbol"
            )
        if (close := _adjusted_close(action, instrument)) is not None and (fault := price_fault(close)):
            detail = f"The previous close would become {price_text(close)}, and a price {fault}."
            raise Invalid("invalid", detail, rule="G16", field=rules.TERMS[action.kind][0])
    if action.kind == ActionKind.TICKER_CHANGE:
        _check_new_symbol(action.new_symbol)
    return action


def _check_new_symbol(symbol: str) -> None:
    if not SYMBOL.match(symbol):
        detail = f"{quoted(symbol)} is not a symbol: at most 20 letters, digits and full stops."
        raise Invalid("invalid", detail, rule="G16", field="new_symbol")
    coming = CorporateAction.objects.filter(new_symbol=symbol, status=ActionStatus.PENDING)
    if by_identifier([symbol]) or coming.exists():
        raise Refused("duplicate_name", f"{symbol} is taken already.", rule="G16", field="new_symbol")


def announce(tx: Transaction, instrument: Instrument, request: CorporateActionRequest) -> CorporateAction:
    """It takes effect as its ex-date begins, or at once if that is today."""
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
        set_previous_close(tx, instrument, close, CloseSource.CORPORATE_ACTION)
    if instrument.adv:
        instrument.adv = min(max(1, round(instrument.adv * action.shares_per_share)), MAX_QUANTITY)


def _adjusted_close(action: CorporateAction, instrument: Instrument) -> Decimal | None:
    """None if there is no close to adjust. One from the ex-date itself has the action in it already."""
    close, day = instrument.previous_close, instrument.previous_close_day
    if close is None or (day and day >= action.ex_date):
        return None
    return rules.price_after_split(close, action.shares_per_share) - (action.amount or 0)
