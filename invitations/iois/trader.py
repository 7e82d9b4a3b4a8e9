"""D3, D6: what an institution's trader can do."""

from invitations.iois import distribution, lifecycle, onboarding, rules
from invitations.iois.models import Ending, FirmUp, Ioi, IoiFilters, IoiStatus, Sighting
from invitations.iois.requests import FiltersRequest, IoiFirmUpRequest
from trading.indications import commands as indications
from venue.calendars import sessions
from venue.core.transaction import Transaction
from venue.markers import commands as markers
from venue.members.models import Member, User
from venue.members.rules import MemberKind
from venue.refusals import Invalid, Missing, Refused, quoted
from venue.risk import checks, exposure


def firm_up(tx: Transaction, ioi: Ioi, trader: User, terms: IoiFirmUpRequest) -> None:
    """D6: the first wins. It holds the quantity, and the dealer's second starts."""
    if not ioi.live:
        raise Refused("already_firm", f"You have firmed up already, and the IOI is {ioi.status}.", rule="D6")
    sighting, audience = _sighting_of(ioi, trader), distribution.Audience(ioi.instrument, tx)
    indication = next((each for each in audience.indications if each.pk == sighting.indication_id), None)
    checks.admit(tx, trader.member_id, ioi.instrument)
    if indication is None or not audience.fits(ioi, indication):
        raise Missing  # A change elsewhere has not reached this instrument yet.
    new = FirmUp(ioi=ioi, instrument=ioi.instrument, indication=indication, at=tx.now)
    new.quantity = terms.get("quantity") or ioi.quantity
    new.own_limit, new.peg = terms.get("limit"), terms.get("peg") or ""
    _check(tx, new, audience)
    given = terms.get("markers", {}) | {"broker": None}  # D7: the IOI's dealer clears it.
    new.markers = markers.for_firm(
        tx, trader, ioi.instrument, markers.changed(indication.markers, indication.side, given)
    )
    new.valued_at = checks.check_firm(
        tx, new.commitment.owner, ioi.instrument, indication.side, new.quantity, None
    )
    new.answer_by = sessions.by_the_close(tx, ioi.instrument, rules.DEALERS_SECOND)

    tx.save(new)
    indications.hold(tx, indication, ioi.uid, new.quantity)
    exposure.count(tx, new.account, ioi.instrument, open=new.open_value)
    sighting.until = tx.now
    tx.save(sighting)
    distribution.hide_from_all(tx, ioi)
    tx.unschedule(lifecycle.expiry, ioi)
    tx.schedule(lifecycle.second_ends, ioi, at=new.answer_by)
    ioi.status = IoiStatus.FIRMING
    lifecycle.save(tx, ioi, "ioi.firm_up_requested", to_trader="ioi.firming")


def _sighting_of(ioi: Ioi, trader: User) -> Sighting:
    (sighting,) = (each for each in distribution.sightings_now(ioi.pk) if each.trader_id == trader.pk)
    return sighting


def _check(tx: Transaction, new: FirmUp, audience: distribution.Audience) -> None:
    if new.quantity > (available := new.indication.available_quantity):
        raise Invalid("quantity_too_large", f"You have {available:,} available.", rule="D6", field="quantity")
    if new.own_limit != new.indication.limit:
        lifecycle.check_tick(new.ioi, new.own_limit, rule="D6")
    if new.quantity != new.ioi.quantity or new.own_limit not in (None, new.indication.limit):
        lifecycle.check_notional(tx, new.ioi, new.quantity, new.own_limit, rule="D6")
    if audience.price(new.ioi.bound, new.bound) is None:
        field = "limit" if new.own_limit else "peg"
        raise Refused("no_price", f"That {field} leaves no price that suits both.", rule="D8", field=field)


def cancel(tx: Transaction, ioi: Ioi) -> None:
    """D6: while waiting for the contra."""
    if not ioi.firming:
        detail = "You have not firmed up. Decline it instead." if ioi.live else f"It is {ioi.status}."
        raise Refused("not_waiting", f"There is no firm-up to cancel. {detail}", rule="D6")
    lifecycle.end(tx, ioi, IoiStatus.CANCELLED, Ending.CLIENT_CANCELLED)


def decline(tx: Transaction, ioi: Ioi, trader: User) -> None:
    """D5: the dealer hears nothing of it. It is not shown to this trader again."""
    if not ioi.live:
        cancel(tx, ioi)
        return
    sighting = _sighting_of(ioi, trader)
    sighting.declined = True
    distribution.hide(tx, [sighting])


def save_filters(tx: Transaction, trader: User, terms: FiltersRequest) -> None:
    """D3. A dealer that no longer sponsors the firm can stay blocked, and any dealer can be blocked ahead."""
    filters = IoiFilters.of(trader)
    blocked = list(dict.fromkeys(terms.get("ioi_blocked", filters.blocked)))
    dealers = Member.objects.filter(kind=MemberKind.DEALER, name__in=blocked).values_list("name", flat=True)
    if unknown := [name for name in blocked if name not in dealers]:
        known = ", ".join(onboarding.dealers_of(trader.member_id)) or "none"
        detail = f"No dealer is named {quoted(unknown[0])}. Those that can send you IOIs are: {known}."
        raise Invalid("unknown_dealer", detail, rule="D3", field="ioi_blocked")
    filters.liquidity, filters.blocked = (
        list(dict.fromkeys(terms.get("ioi_liquidity", filters.liquidity))),
        blocked,
    )
    tx.save(filters)
    if trader.member:
        lifecycle.look_again_for(tx, trader.member.name)
