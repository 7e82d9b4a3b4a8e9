"""G14: the one gate. Everything firm passes it at entry, after any change of facts, and again as it trades.

Each check raises `Refused`. What it needs of members, users and limits is cached reference data.
"""

from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, ParamSpec

from venue.core.transaction import Transaction
from venue.instruments.models import ExchangeRate, Instrument
from venue.instruments.rules import notional
from venue.members.models import Member, Sponsorship, User
from venue.members.rules import SCOPES, Scope
from venue.money import MAX_PRICE, Side
from venue.quotes import nbbo
from venue.quotes.models import Quote
from venue.refusals import Forbidden, Refused
from venue.risk import fades, restrictions, rules, thresholds
from venue.risk.exposure import ZERO, ExposureTracker, in_cad
from venue.risk.models import RiskControls
from venue.risk.rules import Account, Commitment, Owner

P = ParamSpec("P")

TRADING_ROLES = [role for role, scopes in SCOPES.items() if Scope.TRADE in scopes]


class _Parties(NamedTuple):
    may_trade: set[int]
    stopped: set[int]
    consenting: set[int]
    carries_orders: dict[tuple[int, int], bool]  # For each dealer and client that it sponsors.


def _parties() -> _Parties:
    users = User.objects.filter(is_active=True, role__in=TRADING_ROLES).values_list("pk", flat=True)
    members = list(Member.objects.values_list("pk", "stopped", "one_way_consent"))
    sponsorships = Sponsorship.objects.values_list("dealer", "client", "carries_orders")
    return _Parties(
        set(users),
        {pk for pk, stopped, _ in members if stopped},
        {pk for pk, _, consents in members if consents},
        {(dealer, client): carries for dealer, client, carries in sponsorships},
    )


def _controls_of(member: int) -> list[RiskControls]:
    return list(RiskControls.objects.filter(member=member).select_related("set_by").order_by("pk"))


def has_limit_for_the_day(tx: Transaction, member: int) -> bool:
    return any(each.daily_notional is not None for each in tx.read(_controls_of, member))


def _binds(controls: RiskControls, account: Account) -> bool:
    """G9: a member's own limits count everything, and a sponsor's only what it carries or clears."""
    return controls.member_id == account.member and controls.counts(account.broker)


def why_not(check: Callable[P, object], *arguments: P.args, **options: P.kwargs) -> str | None:
    """The code of the check's refusal, or None if it passes."""
    try:
        check(*arguments, **options)
    except Refused as refusal:
        return refusal.code
    return None


def kill_switch_is_on() -> Refused:
    return Refused("kill_switch", "Your firm's kill switch is on, so nothing new is taken.", rule="G9")


def check_listed(instrument: Instrument) -> None:
    if instrument.delisted:
        raise Refused("delisted", f"{instrument} is delisted.", rule="G16", field="symbol")


class _Uncounted:
    """What the commitments that are about to trade will cost beyond what they count for."""

    def __init__(self) -> None:
        self._by_key: dict[Hashable, tuple[Account, Decimal]] = {}
        self.by_account: dict[Account, Decimal] = {}

    def put(self, key: Hashable, account: Account, more: Decimal) -> None:
        self._by_key[key] = account, more
        self.by_account[account] = self.by_account.get(account, ZERO) + more

    def pop(self, key: Hashable) -> tuple[Account, Decimal] | None:
        if earlier := self._by_key.pop(key, None):
            self.by_account[earlier[0]] -= earlier[1]
        return earlier

    def clear(self) -> None:
        self._by_key.clear()
        self.by_account.clear()


class Gate:
    """For one instrument, within one command."""

    def __init__(self, tx: Transaction, instrument: Instrument, quote: Quote | None = None) -> None:
        self.tx, self.instrument, self._quote = tx, tx.locked(instrument), quote
        self.uncounted = _Uncounted()

    @cached_property
    def reference(self) -> Decimal | None:
        quote = self._quote or nbbo.quote_of(self.instrument)
        return nbbo.reference(self.tx, self.instrument, quote, self.tx.now).price

    def check_owner(self, owner: Owner) -> None:
        """Whether these people may trade this instrument at all."""
        parties = self.tx.read(_parties)
        if not parties.may_trade.issuperset(filter(None, (owner.trader, owner.desk))):
            raise Forbidden("user_disabled", "This user may no longer trade.", rule="G1")
        if owner.desk and owner.member not in parties.consenting:
            raise Forbidden("no_consent", "The customer's consent is not on file.", rule="M3")
        if owner.member in parties.stopped:
            raise kill_switch_is_on()
        if owner.clearer or owner.broker not in (None, owner.member):
            self._check_sponsor(owner, parties)
        if owner.may_fade:
            fades.check(self.tx, owner.member, owner.may_fade)
        check_listed(self.instrument)
        restrictions.check(self.instrument, owner.member)
        for controls in self._controls(owner.account):
            controls.limits.check_symbol(self.instrument.symbol)

    def check_entry(self, new: Commitment, limit: Decimal | None) -> Decimal | None:
        """Before something becomes firm, or is amended. Returns the price at which it counts.

        `limit` is None for what trades at the market. An amendment that counts for no more than before
        passes the limits on size, so that an order can always be made smaller.
        """
        self.check_owner(new.owner)
        self._check_band(new.owner, limit)
        valued_at = rules.valuation(new.side, limit, self.reference)
        if valued_at is None or new.quantity * valued_at > new.counted:
            self._check_size(new, valued_at)
        return valued_at

    def check_resting(self, live: Commitment, limit: Decimal | None) -> None:
        """After a change of facts. `check_day` is apart, since it is about all the owner's commitments."""
        self.check_owner(live.owner)
        if live.quantity:
            self._check_band(live.owner, limit)
            self._check_size(live, live.counted / live.quantity, day_too=False)

    def check_day(self, owner: Owner) -> None:
        """G12: a sponsor sees its client's lit orders end, so what it cannot see ends none of them."""
        for controls in self._controls(owner.account):
            if controls.daily_notional is not None:
                controls.limits.check_day(self._used(controls, unseen_too=not owner.broker), ZERO)

    def check_trade(self, live: Commitment, price: Decimal) -> None:
        """Just before it trades: as if all that is left of it traded at this price."""
        earlier = self.uncounted.pop(live.key)
        try:
            self.check_owner(live.owner)
            if live.quantity:
                self._check_band(live.owner, price)
                self._check_size(live, price)
        except Refused:
            if earlier:  # It still trades at the price that passed.
                self.uncounted.put(live.key, *earlier)
            raise
        if (more := live.quantity * price - live.counted) > 0:
            self.uncounted.put(live.key, live.owner.account, more)

    def protection_price(self, live: Commitment) -> Decimal | None:
        """For an order without a price: the worst tick that its limits allow, if they set one."""
        buying, bounds = live.side == Side.BUY, []
        for controls in self._controls(live.owner.account):
            if controls.price_band_percent is not None and self.reference:
                width = self.reference * controls.price_band_percent / 100
                bounds.append(self.reference + width if buying else self.reference - width)
            if buying and (unit := self._in_cad(Decimal(1))):
                if controls.order_notional is not None:
                    bounds.append((controls.order_notional / unit - live.spent) / live.quantity)
                if controls.daily_notional is not None:
                    left = controls.daily_notional - self._used(controls)
                    bounds.append((left / unit + live.counted) / live.quantity)
        worst = min(bounds, default=None) if buying else max(bounds, default=None)
        if worst is None or not 0 < worst <= MAX_PRICE:
            return None
        tick = self.instrument.tick_at(worst)
        below = worst // tick * tick
        return (below if buying or below == worst else below + tick) or None

    def _check_sponsor(self, owner: Owner, parties: _Parties) -> None:
        sponsor = owner.clearer or owner.broker or 0
        carries = parties.carries_orders.get((sponsor, owner.member))
        if carries is None or not (carries or owner.through_ioi or owner.named_broker or owner.clearer):
            raise Forbidden("no_sponsor", "That dealer no longer sponsors your firm's orders.", rule="G1")
        if sponsor in parties.stopped:
            raise Refused("sponsor_stopped", "Your sponsoring dealer's kill switch is on.", rule="G9")
        sponsors = (each for each in self._controls(owner.account) if not each.own)
        if owner.through_ioi and not any(each.receives_iois for each in sponsors):
            raise Refused("not_designated", "That dealer no longer sends your firm IOIs.", rule="D1")

    def _controls(self, account: Account) -> Iterator[RiskControls]:
        yield from (each for each in self.tx.read(_controls_of, account.member) if _binds(each, account))
        if venues := thresholds.of(self.tx, self.instrument):
            yield venues

    def _check_band(self, owner: Owner, price: Decimal | None) -> None:
        for controls in self._controls(owner.account):
            if price is not None and controls.price_band_percent is not None:
                controls.limits.check_price(price, self.reference)

    def _check_size(self, firm: Commitment, price: Decimal | None, *, day_too: bool = True) -> None:
        for controls in self._controls(firm.owner.account):
            limits, unit = controls.limits, self._in_cad(Decimal(1))
            if limits.order_notional is None and limits.daily_notional is None:
                continue
            if price is None or unit is None:
                lacking = (
                    "no price yet" if price is None else f"no exchange rate for {self.instrument.currency}"
                )
                detail = f"{limits.whose} limits cannot be checked: {self.instrument} has {lacking}."
                raise Refused("cannot_value", detail, rule="G9", field="symbol")
            limits.check_order((firm.spent + firm.quantity * price) * unit)
            if day_too and limits.daily_notional is not None:
                limits.check_day(self._used(controls), (firm.quantity * price - firm.counted) * unit)

    def _used(self, controls: RiskControls, *, unseen_too: bool = True) -> Decimal:
        use = self.tx.once(ExposureTracker).use_of(controls.member_id)
        planned = self.uncounted.by_account.items()
        pending = sum((more for account, more in planned if _binds(controls, account)), ZERO)
        used = in_cad(self.tx, controls, use, unseen_too=unseen_too)
        return sum(used, ZERO) + (self._in_cad(pending) or ZERO)

    def _in_cad(self, value: Decimal) -> Decimal | None:
        rate = self.tx.read(ExchangeRate.table).get(self.instrument.currency)
        return rate and notional(self.instrument.kind, 1, value) * rate
