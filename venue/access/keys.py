"""Issuing and recognising API keys."""

import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import timedelta
from ipaddress import ip_network

from django.db import Error
from django.db.models import QuerySet
from django.db.transaction import on_commit
from django.utils import timezone

from venue.access import caller
from venue.access.digests import digest_of
from venue.access.models import KeyUse
from venue.core import clock
from venue.core.transaction import Transaction
from venue.core.wakeups import close_sockets_of
from venue.database.prepared import Prepared
from venue.members.models import ApiKey, User
from venue.refusals import Invalid, quoted

NOTE_USE_EVERY = timedelta(minutes=1)
MOST_ADDRESSES = 20
MOST_DAYS = 3_650


def read_addresses(given: Iterable[str]) -> list[str]:
    """Addresses and networks, several to a string if commas or spaces part them."""
    networks = []
    for text in " ".join(given).replace(",", " ").split():
        try:
            networks.append(str(ip_network(text.partition("%")[0])))
        except ValueError:
            detail = f"{quoted(text)} is not an address, or a network such as 192.0.2.0/24."
            raise Invalid("invalid", detail, field="addresses") from None
    if len(networks) > MOST_ADDRESSES:
        raise Invalid("invalid", f"A key can have at most {MOST_ADDRESSES} addresses.", field="addresses")
    return networks


def check_scopes(user: User, scopes: Sequence[str]) -> None:
    if beyond := [scope for scope in scopes if scope not in user.scopes]:
        detail = f"A {user.role} user has no scope {beyond[0]!r}. Choose from: {', '.join(user.scopes)}."
        raise Invalid("invalid_scope", detail, rule="G1", field="scopes")


def issue(tx: Transaction, key: ApiKey, *, expires_in_days: int | None = None) -> str:
    """Save a new key, by default with all of its user's scopes. Returns the secret, this once."""
    key.scopes = [str(scope) for scope in key.scopes or key.user.scopes]
    check_scopes(key.user, key.scopes)
    key.addresses = read_addresses(key.addresses)
    if expires_in_days:
        key.expires_at = tx.now + timedelta(days=expires_in_days)
    if key.expires_at and key.expires_at <= tx.now:
        raise Invalid("invalid", "That time has passed.", field="expires_at")
    secret = f"ups_{secrets.token_urlsafe(32)}"
    key.prefix, key.digest = secret[:10], digest_of(secret)
    tx.save(key)
    return secret


def revoke(tx: Transaction, key: ApiKey) -> ApiKey:
    key.revoked = True
    close_sockets_of(key.user_id)
    return tx.save(key)


@Prepared
def _usable(digest: str) -> QuerySet[ApiKey]:
    keys = ApiKey.objects.filter(digest=digest, revoked=False, user__is_active=True)
    return keys.select_related("user__member", "use")


def recognise(secret: str, address: str | None = None) -> ApiKey | None:
    """By default, the address is that of the request, socket or FIX session in hand."""
    key, address = _usable.first(digest_of(secret)), address or caller.address.get()
    if key is None or (key.addresses and not caller.is_among(address, key.addresses)):
        return None
    if key.expires_at and key.expires_at <= clock.now():
        return None
    if not hasattr(key, "use") or timezone.now() - key.use.noted_at > NOTE_USE_EVERY:
        on_commit(lambda: _note_use(key, address))
    return key


def _note_use(key: ApiKey, address: str) -> None:
    with suppress(Error):  # A database that takes no writes can still be read.
        use = KeyUse(key=key, at=clock.now(), noted_at=timezone.now(), address=address[:100])
        changing = ["at", "noted_at", "address"]
        KeyUse.objects.bulk_create(
            [use], update_conflicts=True, unique_fields=["key"], update_fields=changing
        )


def from_header(authorization: str, address: str | None = None) -> ApiKey | None:
    scheme, _, secret = authorization.partition(" ")
    return recognise(secret.strip(), address) if scheme.lower() == "bearer" else None
