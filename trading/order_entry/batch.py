"""Many order commands in one commit. Each has its own result, and a refusal stops no other."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, cast

from django.db.models import Q, QuerySet
from more_itertools import chunked

from trading.ledger.ledger import Ledger, ledger_of
from trading.order_entry import commands
from trading.orders.models import Order
from trading.orders.requests import AmendRequest
from venue.core.receipts import Receipts, every_client_id_of
from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.database.orm_internals import attach
from venue.database.prepared import many
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.protections import Protections
from venue.refusals import Missing, Refused

MAX_COMMANDS = 1_000
COMMANDS_PER_PART = 100


@dataclass(frozen=True)
class Command:
    action: str
    terms: Any  # An `OrderRequest`; or the order's id, with an `AmendRequest`'s keys for an amendment.

    @property
    def target(self) -> tuple[str, str]:
        return ("uid", self.terms["id"]) if "id" in self.terms else ("client_id", self.terms["client_id"])


def run_batch(trader: User, batch: list[Command | Refused]) -> list[dict[str, Any]]:
    """A command that could not be parsed comes as its refusal.

    S6: a long batch lets go of its instruments between parts, so that nobody can hold one for long.
    """
    if len(batch) > COMMANDS_PER_PART and Protections.current().even_timing:
        return [result for part in chunked(batch, COMMANDS_PER_PART) for result in run_batch(trader, part)]
    valid = [each for each in batch if isinstance(each, Command)]
    targets = [each.target for each in valid if each.action != "new"]
    by = {name: [value for field, value in targets if field == name] for name in ("uid", "client_id")}
    # M3: a high-touch order has the desk's client id, not the customer's.
    sent = Q(entered_by=trader) if trader.member_id is None else Q(entered_by=None)
    named = Order.objects.controlled_by(trader).filter(
        Q(uid__among=by["uid"]) | Q(sent, client_id__among=by["client_id"])
    )
    request = [{"action": each.action, **each.terms} if isinstance(each, Command) else None for each in batch]
    with every_client_id_of(trader):
        instruments = {each.terms["symbol"] for each in valid if each.action == "new"}
        instruments |= set(Instrument.objects.filter(pk__in=named.values("instrument")))
        return run(
            "orders.batch",
            trader,
            instruments,
            lambda tx: _Batch(tx, trader, batch, named).run(),
            request=request,
        )


class _Batch:
    def __init__(
        self, tx: Transaction, trader: User, batch: list[Command | Refused], named: QuerySet[Order]
    ) -> None:
        self.tx, self.trader, self.batch = tx, trader, batch
        self.open_ledgers = ExitStack()
        self.ledgers: dict[int, Ledger] = {}
        self.orders: dict[tuple[str, str], Order] = {}
        for order in many(named.select_related(None)):  # Joining its instrument and trader would cost more.
            attach(order, instrument=tx.locked(order.instrument_id))
            if order.trader_id == trader.pk:
                attach(order, trader=trader)
            self._remember(order)
        new = (each.terms for each in batch if isinstance(each, Command) and each.action == "new")
        self.receipts = Receipts(trader, [terms["client_id"] for terms in new if terms.get("client_id")])

    def run(self) -> list[dict[str, Any]]:
        results = []
        with self.open_ledgers:
            for number, command in enumerate(self.batch, start=1):
                try:
                    if isinstance(command, Refused):
                        raise command
                    results.append(
                        {"order": self._enter(command) if command.action == "new" else self._change(command)}
                    )
                except Refused as refusal:
                    results.append({"error": refusal.as_dict()})
                    self.tx.refused_parts.append({"command": number, **refusal.as_dict()})
        return results

    def _enter(self, command: Command) -> dict[str, Any]:
        """G11: a receipt serves the batch and the single route alike."""
        receipt = self.receipts.find(command.terms.get("client_id"), "order.enter", command.terms)
        if receipt.answered:
            return receipt.result
        ledger = self._ledger(command.terms["symbol"])
        order = commands.enter(ledger, self.trader, command.terms)
        self._remember(order)
        return self.receipts.keep(self.tx, receipt, ledger.view_of(order))

    def _change(self, command: Command) -> dict[str, Any]:
        if command.target not in self.orders:
            raise Missing
        ledger = self._ledger(self.orders[command.target].instrument)
        (order,) = ledger.track([self.orders[command.target]])
        if command.action == "cancel":
            commands.cancel(ledger, order)
        else:
            changes = {
                name: value for name, value in command.terms.items() if name not in ("id", "client_id")
            }
            commands.amend(ledger, order, cast(AmendRequest, changes))
        return ledger.view_of(order)

    def _remember(self, order: Order) -> None:
        self.orders["uid", order.uid] = self.orders["client_id", order.client_id] = order

    def _ledger(self, instrument: Instrument) -> Ledger:
        if instrument.pk not in self.ledgers:
            self.ledgers[instrument.pk] = self.open_ledgers.enter_context(ledger_of(self.tx, instrument))
        return self.ledgers[instrument.pk]
