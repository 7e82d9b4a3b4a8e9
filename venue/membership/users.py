"""G1: a supervisor manages their firm's users."""

from django.core.exceptions import ValidationError

from venue.access import links, sessions, signin
from venue.core.transaction import Transaction
from venue.members.models import Member, User
from venue.membership.commands import save_member
from venue.refusals import Forbidden, Invalid


def save_user(tx: Transaction, user: User) -> User:
    try:
        user.full_clean()
    except ValidationError as error:
        raise Invalid("invalid", " ".join(error.messages)) from error
    return tx.save(user)


def add(tx: Transaction, member: Member, name: str, role: str, identity: str) -> User:
    """G12: the name starts with the firm's, or "that name is taken" would tell of others' users."""
    user = User(username=f"{member.name}-{name}", member=member, role=role, identity=identity)
    user.set_unusable_password()
    return save_user(tx, user)


def disable(tx: Transaction, user: User) -> None:
    if user.is_active:
        user.is_active, user.disabled_by_firm = False, True
        tx.save(user)
    links.withdraw(user)
    sessions.end_all([user])


def enable(tx: Transaction, user: User) -> None:
    if not (user.is_active or user.disabled_by_firm):
        raise Forbidden(
            "forbidden", f"The venue disabled {user}, so only compliance can enable them.", rule="G1"
        )
    user.is_active, user.disabled_by_firm = True, False
    tx.save(user)


def require_second_factor(tx: Transaction, member: Member, *, required: bool) -> None:
    member.requires_second_factor = required
    sign_out_those_without_a_factor(save_member(tx, member))


def sign_out_those_without_a_factor(member: Member) -> None:
    """They add one as they sign in again."""
    if member.requires_second_factor:
        sessions.end_all([user for user in member.users.all() if not signin.has_second_factor(user)])
