"""Puts a cast of members, users and instruments into a new sandbox or demo."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from stdnum.iso7064 import mod_97_10

from venue.access import keys
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.instruments.models import ExchangeRate, Instrument
from venue.markers.commands import save_defaults
from venue.markers.models import MarkerDefaults
from venue.members.models import ApiKey, Member, Sponsorship, User
from venue.members.rules import Role
from venue.risk.models import RiskControls

USD_IN_CAD = Decimal("1.35")


@dataclass(frozen=True)
class Cast:
    members: Mapping[str, Mapping[str, Any]]  # Each also gets a trader of its own name.
    other_users: Mapping[str, tuple[Role, str | None]]
    sponsorships: Sequence[tuple[str, str]]  # Dealer and client. A client's first sponsor carries its orders.
    instruments: Mapping[str, Mapping[str, Any]]
    limits: Mapping[str, int]  # Every member's own, and every sponsor's for its clients.
    market_maker: str | None = None
    lists_what_is_missing: bool = False  # In a folder from an earlier version, whose script had fewer.

    @property
    def users(self) -> dict[str, tuple[Role, str | None]]:
        return {**{name: (Role.TRADER, name) for name in self.members}, **self.other_users}


def seed(cast: Cast, known_keys: Mapping[str, str]) -> dict[str, str]:
    """Returns a working key for each user: the one that is known, or else a new one."""
    if not User.objects.exists():
        run("cast.create", None, [], lambda tx: _create(tx, cast))
    elif cast.lists_what_is_missing and _unlisted(cast):
        run("cast.list", None, [], lambda tx: _list(tx, cast))
    if not RiskControls.objects.exists():
        run("cast.sponsor", None, [], lambda tx: _sponsor(tx, cast))
    if not MarkerDefaults.objects.exists():
        run("cast.mark", None, [], lambda tx: _mark(tx, cast))
    working = {name: secret for name, secret in known_keys.items() if keys.recognise(secret)}
    if lacking := User.objects.filter(username__in=cast.users.keys() - working.keys(), is_active=True):
        working |= run(
            "key.issue", None, [], lambda tx: {u.username: keys.issue(tx, ApiKey(user=u)) for u in lacking}
        )
    return working


def _create(tx: Transaction, cast: Cast) -> None:
    members = {name: tx.save(Member(name=name, **fields)) for name, fields in cast.members.items()}
    for name, (role, firm) in cast.users.items():
        _add_user(tx, name, role, members[firm] if firm else None)
    tx.save(ExchangeRate(currency="USD", in_cad=USD_IN_CAD))
    _list(tx, cast)


def _unlisted(cast: Cast) -> list[str]:
    names = Instrument.objects.values_list("symbol", "former_symbols")
    taken = {name for symbol, former in names for name in (symbol, *former)}
    return [symbol for symbol in cast.instruments if symbol not in taken]


def _list(tx: Transaction, cast: Cast) -> None:
    maker = Member.objects.filter(name=cast.market_maker or "").first()
    for symbol in _unlisted(cast):
        fields = cast.instruments[symbol]
        tx.save(
            Instrument(symbol=symbol, market_maker=maker if fields["kind"] == "equity" else None, **fields)
        )


def _add_user(tx: Transaction, name: str, role: Role, member: Member | None) -> None:
    user = User(username=name, role=role, member=member)
    user.set_unusable_password()
    tx.save(user)


def _mark(tx: Transaction, cast: Cast) -> None:
    """R2: a made-up LEI for each institution. A folder from a version without a regulator gains one too."""
    for member in Member.objects.filter(name__in=cast.members, kind="institution"):
        start = f"000000{member.name.upper():0<12.12}"
        save_defaults(tx, member, None, {"lei": start + mod_97_10.calc_check_digits(start)})
    if not User.objects.filter(username=Role.REGULATOR).exists():
        _add_user(tx, Role.REGULATOR.value, Role.REGULATOR, None)


def _sponsor(tx: Transaction, cast: Cast) -> None:
    """Sponsorships and risk controls. A folder from a version without the controls gains them too."""
    members = Member.objects.in_bulk(list(cast.members), field_name="name")
    for name, member in members.items():
        tx.save(RiskControls(member=member, set_by=member, **cast.limits))
        if cast.members[name].get("sends_iois") and not member.sends_iois:
            member.sends_iois = True
            tx.save(member)
    for dealer, client in ((members[one], members[other]) for one, other in cast.sponsorships):
        if not client.sponsors.filter(dealer=dealer).exists():
            tx.save(Sponsorship(dealer=dealer, client=client, carries_orders=client.carrier() is None))
        tx.save(RiskControls(member=client, set_by=dealer, receives_iois=True, **cast.limits))


def dealer(broker_number: str, **fields: Any) -> dict[str, Any]:
    return {"kind": "dealer", "broker_number": broker_number, **fields}


def institution(*, opted_in: bool = True, **fields: Any) -> dict[str, Any]:
    return {
        "kind": "institution",
        "opted_in": opted_in,
        "qualifying": opted_in,
        "one_way_consent": True,
        **fields,
    }


def listed(kind: str, name: str, previous_close: str, **fields: Any) -> dict[str, Any]:
    currency = "CAD" if kind == "equity" else "USD"
    return {
        "kind": kind,
        "name": name,
        "currency": currency,
        "previous_close": Decimal(previous_close),
        **fields,
    }


VENUE_STAFF: dict[str, tuple[Role, str | None]] = {
    role.value: (role, None) for role in (Role.DESK, Role.COMPLIANCE, Role.FEED, Role.REGULATOR)
}
