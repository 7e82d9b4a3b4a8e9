"""G9: compliance's own restricted list. Like a member's, it also ends what is live (G14)."""

from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.refusals import Refused

EVERYBODY = 0


def restrict(tx: Transaction, instrument: Instrument, member: Member | None, **_: object) -> None:
    instrument.restricted_for = sorted({*instrument.restricted_for, member.pk if member else EVERYBODY})
    tx.save(instrument)


def lift(tx: Transaction, instrument: Instrument, member: Member | None, **_: object) -> None:
    """With no member, every restriction."""
    if member and member.pk not in instrument.restricted_for:
        raise Refused("no_change", f"{instrument} is not restricted for {member} alone.", field="member")
    instrument.restricted_for = [each for each in instrument.restricted_for if member and each != member.pk]
    tx.save(instrument)


def check(instrument: Instrument, member: int) -> None:
    if not {EVERYBODY, member}.isdisjoint(instrument.restricted_for):
        raise Refused("restricted", f"Compliance has restricted {instrument}.", rule="G9", field="symbol")
