"""Codes that each stand in for a second factor once."""

import secrets

from venue.access.digests import digest_of
from venue.access.models import RecoveryCode
from venue.members.models import User

COUNT = 10
LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # None that is easily taken for another.


def draw() -> list[str]:
    """Each has 79 random bits."""
    return [
        "-".join("".join(secrets.choice(LETTERS) for _ in range(4)) for _ in range(4)) for _ in range(COUNT)
    ]


def _digest(code: str) -> str:
    return digest_of("".join(filter(str.isalnum, code.lower())))


def replace(user: User, codes: list[str]) -> None:
    user.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, digest=_digest(code)) for code in codes)


def spend(user: User, code: str) -> bool:
    return bool(user.recovery_codes.filter(digest=_digest(code)).delete()[0])
