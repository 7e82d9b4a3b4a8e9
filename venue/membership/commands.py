from dataclasses import dataclass
from typing import Any

from venue.core.transaction import Transaction
from venue.members.models import Member


@dataclass(frozen=True)
class MemberChanged:
    member: Member
    switched: bool = False  # Its kill switch, on or off.


def save_member(tx: Transaction, member: Member, *, switched: bool = False) -> Member:
    tx.save(member)
    tx.publish(MemberChanged(member, switched))
    return member


def tell_member(tx: Transaction, member: Member, event: str, data: dict[str, Any]) -> None:
    for user_id in member.users.filter(is_active=True).values_list("pk", flat=True):
        tx.tell(user_id, event, data)
