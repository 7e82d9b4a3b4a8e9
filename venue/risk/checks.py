"""G8, G9: the gate that everything passes before it becomes firm."""

from decimal import Decimal

from django.db.models import QuerySet

from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import notional
from venue.members.models import Member
from venue.quotes import nbbo
from venue.quotes.models import Quote
from venue.records import VenueSettings
from venue.refusals import Refused
from venue.risk import restrictions, rules
from venue.risk.exposure import ZERO, ExposureTracker, in_cad
from venue.risk.models import RiskControls
from venue.risk.rules import Account


@Prepared
def _lock_member(member: int) -> QuerySet[Member, bool]:
    row = Member.objects.select_for_update(no_key=True).filter(pk=member)
    return row.order_by().values_list("stopped", flat=True)


def _is_stopped(tx: Transaction, member: int) -> bool:
    """Locks the member's row until the commit.

    So two instruments cannot both spend its last dollar, and a kill switch misses nothing in flight.
    """
    return _lock_member(member)[0]


def _controls_of(member: int) -> list[RiskControls]:
    return list(RiskControls.objects.filter(member=member).select_related("set_by").order_by("pk"))


def admit(tx: Transaction, member: int | None, instrument: Instrument) -> None:
    """For anything new, firm or not, except an indication."""
    if tx.locked(instrument).halted:
        detail = f"{instrument} is halted. Only cancels and indications are taken."
        raise Refused("halted", detail, rule="G8", field="symbol")
    if member and tx.once(_is_stopped, member):
        raise kill_switch_is_on()


def check_open_order_count(tx: Transaction, member: int | None) -> None:
    """Before an order that may rest."""
    if member:
        tx.once(
            _is_stopped, member
        )  # It locks the member's row, so two commands cannot both take the last place.
        most = tx.read(VenueSettings.current).most_open_orders
        if sum(each.orders for each in tx.once(ExposureTracker).use_of(member)) >= most:
            raise Refused(
                "too_many_orders", f"Your firm has {most:,} open orders, the most allowed.", rule="G9"
            )


def kill_switch_is_on() -> Refused:
    return Refused("kill_switch", "Your firm's kill switch is on, so nothing new is taken.", rule="G9")


def check_firm(
    tx: Transaction,
    account: Account,
    instrument: Instrument,
    side: str,
    quantity: int,
    price: Decimal | None,
    *,
    replacing: Decimal | None = None,
    quote: Quote | None = None,
) -> Decimal | None:
    """Refuse what the account's limits do not allow. Returns the price at which it counts.

    `price` is None for what trades at the market. `replacing` is what an amended order counts for now:
    an amendment that counts for no more always passes the limits on size.
    """
    admit(tx, account.member, instrument)
    reference = (quote or nbbo.quote_of(instrument)).last_good.mid or instrument.previous_close
    valued_at = rules.valuation(side, price, reference)
    grows = replacing is None or valued_at is None or quantity * valued_at > replacing
    if grows:
        restrictions.check(tx.locked(instrument), account.member)
    for controls in tx.read(_controls_of, account.member):
        if controls.own or controls.set_by_id == account.broker:
            if price is not None:
                controls.limits.check_price(price, reference)
            if grows:
                _check_size(tx, controls, instrument, quantity, valued_at, replacing or ZERO)
    return valued_at


def _check_size(
    tx: Transaction,
    controls: RiskControls,
    instrument: Instrument,
    quantity: int,
    price: Decimal | None,
    replacing: Decimal,
) -> None:
    limits = controls.limits
    limits.check_symbol(instrument.symbol)
    if limits.order_notional is None and limits.daily_notional is None:
        return
    rate = tx.read(ExchangeRate.table).get(instrument.currency)
    if price is None or rate is None:
        lacking = "no price yet" if price is None else f"no exchange rate for {instrument.currency}"
        detail = f"{limits.whose} limits cannot be checked: {instrument} has {lacking}."
        raise Refused("cannot_value", detail, rule="G9", field="symbol")
    whole = notional(instrument.kind, quantity, price) * rate
    limits.check_order(whole)
    if limits.daily_notional is not None:
        used = sum(in_cad(tx, controls, tx.once(ExposureTracker).use_of(controls.member_id)), ZERO)
        limits.check_day(used, whole - notional(instrument.kind, 1, replacing) * rate)
