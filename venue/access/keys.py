"""Issuing and recognising API keys."""

import hashlib
import secrets
from collections.abc import Sequence

from django.db.models import QuerySet

from venue.core.transaction import Transaction
from venue.core.wakeups import close_sockets_of
from venue.database.prepared import Prepared
from venue.members.models import ApiKey, User
from venue.refusals import Invalid


def _digest(secret: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing but latency.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def check_scopes(user: User, scopes: Sequence[str]) -> None:
    if beyond := [scope for scope in scopes if scope not in user.scopes]:
        detail = f"A {user.role} user has no scope {beyond[0]!r}. Choose from: {', '.join(user.scopes)}."
        raise Invalid("invalid_scope", detail, rule="G1", field="scopes")


def issue(tx: Transaction, key: ApiKey) -> str:
    """Save a new key, by default with all of its user's scopes. Returns the secret, this once."""
    key.scopes = [str(scope) for scope in key.scopes or key.user.scopes]
    check_scopes(key.user, key.scopes)
    secret = f"ups_{secrets.token_urlsafe(32)}"
    key.prefix, key.digest = secret[:10], _digest(secret)
    tx.save(key)
    return secret


def revoke(tx: Transaction, key: ApiKey) -> ApiKey:
    key.revoked = True
    close_sockets_of(key.user_id)
    return tx.save(key)


@Prepared
def _usable(digest: str) -> QuerySet[ApiKey]:
    keys = ApiKey.objects.filter(digest=digest, revoked=False, user__is_active=True)
    return keys.select_related("user__member")


def recognise(secret: str) -> ApiKey | None:
    return _usable.first(_digest(secret))


def from_header(authorization: str) -> ApiKey | None:
    scheme, _, secret = authorization.partition(" ")
    return recognise(secret.strip()) if scheme.lower() == "bearer" else None
