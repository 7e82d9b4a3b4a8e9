"""S11: recipients are told after the sender's request, so that it takes as long with none."""

import secrets
from dataclasses import dataclass
from datetime import timedelta

from venue.core import storage
from venue.core.deadlines import deadline
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.protections import Protections

# A random wait, so that the sender cannot aim its next request at the delivery.
LEAST_WAIT_MS, MOST_WAIT_MS = 20, 120


@dataclass(frozen=True)
class DeliveryDue:
    instrument: Instrument


def _delivering(tx: Transaction) -> set[int]:
    return set()


def put_off(tx: Transaction, instrument: Instrument) -> bool:
    """Whether recipients are to be left alone for now. If so, `DeliveryDue` follows.

    On a sandbox's stopped clock it follows straight after the commit.
    """
    if not tx.read(Protections.current).even_timing or instrument.pk in tx.once(_delivering):
        return False
    if not tx.is_scheduled(deliver, instrument):
        wait_ms = LEAST_WAIT_MS + secrets.randbelow(MOST_WAIT_MS - LEAST_WAIT_MS)
        clock_runs = storage.read_clock()[1]
        tx.schedule(deliver, instrument, at=tx.now + timedelta(milliseconds=wait_ms * clock_runs))
    return True


@deadline("delivery", Instrument)
def deliver(tx: Transaction, instrument: Instrument) -> None:
    tx.once(_delivering).add(instrument.pk)
    tx.publish(DeliveryDue(instrument))
