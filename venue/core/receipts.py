"""G11: a client id with the same content returns the first result; with other content it is refused."""

import hashlib
from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from venue.core import journal, storage
from venue.core.models import Receipt
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.members.models import User
from venue.refusals import Refused


def hold_client_id(user: User, client_id: str) -> None:
    """Until the commit. Two requests with one id may lock different instruments, and so not meet there."""
    storage.advisory_lock_until_commit(f"client id {user.pk} {client_id}", within=f"client ids {user.pk}")


def every_client_id_of(user: User) -> AbstractContextManager[None]:
    """For a batch: one lock instead of a thousand."""
    return storage.advisory_lock(f"client ids {user.pk}")


@dataclass(slots=True)
class Claim:
    client_id: str = ""
    fingerprint: str = ""
    result: Any = None

    @property
    def answered(self) -> bool:
        return self.result is not None


_CLAIM = ("client_id", "fingerprint", "result")


@Prepared
def _stored(user: int, client_id: str) -> QuerySet[Receipt, Any]:
    return Receipt.objects.filter(user=user, client_id=client_id).values_list(*_CLAIM)


class Receipts:
    def __init__(self, user: User, client_ids: Collection[str]) -> None:
        self.user = user
        if len(client_ids) == 1:
            self._rows = _stored(user.pk, *client_ids)
        else:
            self._rows = list(
                Receipt.objects.filter(user=user, client_id__among=list(client_ids)).values_list(*_CLAIM)
            )

    @cached_property
    def known(self) -> dict[str, Claim]:
        return {row[0]: Claim(*row) for row in self._rows}

    def find(self, client_id: str | None, command: str, request: Any) -> Claim:
        """The receipt for this very request, `answered` if it was made before."""
        if not client_id:
            return Claim()
        fingerprint = hashlib.sha256(journal.canonical([command, request]).encode()).hexdigest()
        claim = self.known.get(client_id) or Claim(client_id, fingerprint)
        if claim.fingerprint != fingerprint:
            detail = "You have already used this client_id for a different request."
            raise Refused("client_id_reused", detail, rule="G11", field="client_id")
        return claim

    def keep(self, tx: Transaction, claim: Claim, result: Any) -> Any:
        if claim.client_id:
            claim.result, self.known[claim.client_id] = result, claim
            tx.receipts.append({"user_id": self.user.pk, **{name: getattr(claim, name) for name in _CLAIM}})
        return result
