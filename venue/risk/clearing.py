"""R3: which dealer clears a trader's business."""

from typing import NamedTuple

from venue.core.reference import Reader
from venue.members.models import Member, Sponsorship, User
from venue.protections import Protections
from venue.refusals import Forbidden, Invalid


class _Sponsors(NamedTuple):
    by_number: dict[str, Member]
    default: Member | None


def _sponsors_of(client: int | None) -> _Sponsors:
    theirs = list(Sponsorship.objects.filter(client=client or 0).select_related("dealer"))
    default = next((each.dealer for each in theirs if each.carries_orders), None)
    return _Sponsors({each.dealer.broker_number: each.dealer for each in theirs}, default)


def _numbers() -> dict[int, str]:
    return dict(Member.objects.values_list("pk", "broker_number"))


def number_of(reader: Reader, dealer: int) -> str:
    return reader.read(_numbers)[dealer]


def sponsors_of(reader: Reader, trader: User) -> list[Member]:
    """The default first."""
    sponsors = reader.read(_sponsors_of, trader.member_id)
    return sorted(sponsors.by_number.values(), key=lambda each: (each != sponsors.default, each.name))


def default_dealer(reader: Reader, trader: User) -> Member | None:
    """A dealer clears for itself."""
    return reader.read(_sponsors_of, trader.member_id).default if trader.at_institution else trader.member


def named_dealer(reader: Reader, trader: User, number: str) -> Member:
    """G12: one answer, whether the number is another dealer's or nobody's."""
    assert trader.member is not None
    allowed = {trader.member.broker_number: trader.member}
    if trader.at_institution:
        allowed = reader.read(_sponsors_of, trader.member_id).by_number
    if number not in allowed:
        detail = (
            f"Broker {number} does not clear for your firm. Those that do: {', '.join(allowed) or 'none'}."
        )
        raise Invalid("no_sponsor", detail, rule="R3", field="broker")
    return allowed[number]


def clearer_for(reader: Reader, trader: User, named: str | None) -> Member | None:
    """For business that is under no broker's number: the sponsor whose limits bind it, if any do."""
    if named:
        return named_dealer(reader, trader, named)
    if not reader.read(Protections.current).require_clearing_broker:
        return None
    if dealer := default_dealer(reader, trader):
        return dealer
    detail = "Your firm needs a sponsoring dealer to clear its trades. If it has one, name it as the broker."
    raise Forbidden("no_sponsor", detail, rule="R3", field="broker")
