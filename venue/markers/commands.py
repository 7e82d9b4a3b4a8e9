"""R2: fills in the markers that a request leaves out."""

from collections.abc import Mapping
from typing import Any

from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.markers import rules
from venue.markers.models import MarkerDefaults
from venue.markers.rules import AccountType, Markers
from venue.members.models import Member, User
from venue.protections import Protections
from venue.refusals import Forbidden, Invalid


def _saved() -> dict[tuple[int, int | None], Markers]:
    return {(each.member_id, each.user_id): each.markers for each in MarkerDefaults.objects.all()}


def defaults_of(reader: Reader, user: User) -> Markers:
    """The user's own, else the firm's, else the venue's."""
    saved, member = reader.read(_saved), user.member_id or 0
    kind = AccountType.CLIENT if user.at_institution else AccountType.NON_CLIENT
    usual = {"account_type": kind.value, "trader_id": user.username}
    return usual | saved.get((member, None), {}) | saved.get((member, user.pk), {})


def for_new(reader: Reader, user: User, side: str, given: Mapping[str, Any]) -> Markers:
    rules.check(given, side)
    return rules.merged(defaults_of(reader, user), given)


def changed(markers: Markers, side: str, given: Mapping[str, Any]) -> Markers:
    rules.check(given, side)
    return rules.merged(markers, given)


def completed(reader: Reader, user: User, markers: Markers) -> Markers:
    """An indication may be older than its trader's defaults, and a change may have cleared too much."""
    if "account_type" in markers and "trader_id" in markers and rules.names_its_client(markers):
        return markers
    defaults = defaults_of(reader, user)
    needed = ("account_type", "trader_id", *rules.NAMING_THE_CLIENT)
    return {name: defaults[name] for name in needed if name in defaults} | markers


def for_firm(reader: Reader, user: User, instrument: Instrument, markers: Markers) -> Markers:
    """The markers with which something becomes firm."""
    markers = completed(reader, user, markers)
    required = instrument.kind == Kind.EQUITY and reader.read(Protections.current).require_markers
    if required and not rules.names_its_client(markers):
        detail = "A client's order needs its LEI or its account. Give one, or save one among your defaults."
        raise Invalid("required", detail, rule="R2", field="lei")
    return markers


def save_defaults(
    tx: Transaction, member: Member | None, user: User | None, given: Mapping[str, Any]
) -> None:
    """They apply to what is entered from now on."""
    if member is None:
        raise Forbidden("members_only", "Only a member's users have markers.", rule="R2")
    defaults = MarkerDefaults.of(member, user)
    if (markers := rules.merged(defaults.markers, given)) != defaults.markers:
        defaults.markers = markers
        tx.save(defaults)
