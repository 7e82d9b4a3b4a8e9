from dataclasses import dataclass

from venue.core.transaction import Transaction
from venue.members.models import Member


@dataclass(frozen=True)
class MemberChanged:
    member: Member


def save_member(tx: Transaction, member: Member) -> Member:
    tx.save(member)
    tx.publish(MemberChanged(member))
    return member
