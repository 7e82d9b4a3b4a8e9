"""G11: a client id with the same content returns the first result; with other content it is refused."""

import hashlib
from collections.abc import Collection
from contextlib import AbstractContextManager
from typing import Any

from venue.core import journal, storage
from venue.core.models import Receipt
from venue.members.models import User
from venue.refusals import Refused


def hold_client_id(user: User, client_id: str) -> None:
    """Until the commit. Two requests with one id may lock different instruments, and so not meet there."""
    storage.hold(f"client id {user.pk} {client_id}", within=f"client ids {user.pk}")


def every_client_id_of(user: User) -> AbstractContextManager[None]:
    """For a batch: one lock instead of a thousand."""
    return storage.turn(f"client ids {user.pk}")


class Receipts:
    def __init__(self, user: User, client_ids: Collection[str]) -> None:
        self.user = user
        self.known = {
            each.client_id: each for each in Receipt.objects.filter(user=user, client_id__in=client_ids)
        }
        self.new: list[Receipt] = []

    def find(self, client_id: str | None, command: str, request: Any) -> Receipt:
        """The receipt for this very request, `answered` if it was made before."""
        if not client_id:
            return Receipt()
        fingerprint = hashlib.sha256(journal.canonical([command, request]).encode()).hexdigest()
        receipt = self.known.get(client_id) or Receipt(
            user=self.user, client_id=client_id, fingerprint=fingerprint
        )
        if receipt.fingerprint != fingerprint:
            detail = "You have already used this client_id for a different request."
            raise Refused("client_id_reused", detail, rule="G11", field="client_id")
        return receipt

    def keep(self, receipt: Receipt, result: Any) -> Any:
        if receipt.client_id:
            receipt.result = result
            self.known[receipt.client_id] = receipt
            self.new.append(receipt)
        return result

    def save(self) -> None:
        Receipt.objects.bulk_create(self.new)
