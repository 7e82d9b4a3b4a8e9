"""Two pairs of eyes: what one officer may not do alone, while the setting is on.

A listener refuses the change itself, so no page or route can go round it. The console files what was refused,
and a second officer's approval then makes the change. The command line is not held back: whoever has it has
the database, and it is the way out when only one officer is left.
"""

import json
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import connections
from django.db.models import Model

from trading.trades import commands as trades
from trading.trades.models import Trade, TradeStatus
from venue.alerts.models import Approval, ApprovalSettings
from venue.alerts.rules import ApprovalKind, ApprovalStatus
from venue.core import journal
from venue.core.runner import run
from venue.core.transaction import FactsChanged, Transaction, on
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.members.rules import Role
from venue.money import price_text
from venue.protections import Protections
from venue.refusals import Forbidden, Refused


@dataclass(frozen=True)
class Wanted:
    kind: ApprovalKind
    summary: str
    terms: dict[str, Any]
    instrument: Instrument | None = None
    password: str = field(default="", repr=False)


class NeedsSecondOfficer(Refused):
    def __init__(self, wanted: Wanted) -> None:
        how = "Ask in the console, or with POST approvals/."
        super().__init__("second_officer_needed", f"This needs a second officer: {wanted.summary} {how}")
        self.wanted = wanted


def is_on() -> bool:
    return ApprovalSettings.current().second_officer


def _being_approved(tx: Transaction) -> list[Approval]:
    return []


@on(trades.TradeRevised, FactsChanged)
def need_a_second_officer(tx: Transaction, events: list[Any]) -> None:
    if tx.actor is None or tx.once(_being_approved):
        return
    for event in events:
        if isinstance(event, trades.TradeRevised):
            if is_on():
                trade = event.trade
                terms = (
                    {}
                    if trade.status == TradeStatus.BUSTED
                    else {"price": trade.price, "quantity": trade.quantity}
                )
                raise NeedsSecondOfficer(revision(trade, trade.reason, **terms))
            continue
        for row in event.rows:
            if wanted := _guarded_change(row, tx.actor):
                raise NeedsSecondOfficer(wanted)


def revision(trade: Trade, reason: str, price: Decimal | None = None, quantity: int | None = None) -> Wanted:
    """A bust; or with a price or a quantity, a correction."""
    buyer, seller = (fill.trader for fill in trade.fills.order_by("side"))
    printed = f"{trade.printed_quantity:,} {trade.instrument} at {price_text(trade.printed_price)}"
    what, terms = (
        f"the trade of {printed}, which {buyer} bought from {seller}",
        {"trade": trade.uid, "reason": reason},
    )
    if not (price or quantity):
        return Wanted(ApprovalKind.BUST, f"Bust {what}. The reason: {reason}", terms, trade.instrument)
    price, quantity = price or trade.price, quantity or trade.quantity
    summary = f"Correct {what}, to {quantity:,} at {price_text(price)}. The reason: {reason}"
    terms |= {"price": price_text(price), "quantity": str(quantity)}
    return Wanted(ApprovalKind.CORRECTION, summary, terms, trade.instrument)


def _guarded_change(row: Model, by: User) -> Wanted | None:
    if isinstance(row, ApprovalSettings):
        before = _as_committed(row)
        weakened = before.get("second_officer") and not row.second_officer
        return _change(row, before, "Stop needing a second officer.") if weakened else None
    is_staff = isinstance(row, User) and row.member_id is None and row.is_active
    if not (is_staff or isinstance(row, Protections)) or not is_on():
        return None
    before = _as_committed(row)
    if not isinstance(row, User):
        names = [
            each for each in Protections.switches() if before.get(each.name) and not getattr(row, each.name)
        ]
        off = "; ".join(str(each.verbose_name) for each in names)
        return _change(row, before, f"Turn off the protection: {off}.") if names else None
    chosen = row.has_usable_password() and row.password != before.get("password")
    password = f", with a password that {by} chose" * chosen
    if not before:
        return _change(row, before, f"Add {row} to the venue's staff, as {row.role}{password}.")
    if (before["role"], before["is_active"]) != (row.role, True):
        return _change(row, before, f"Make {row} an active {row.role} user{password}.")
    if chosen and row.pk != by.pk and row.role == Role.COMPLIANCE:
        return _change(row, before, f"Set a new password for the officer {row}.")
    return None


def _as_committed(row: Model) -> dict[str, Any]:
    """The row as it was before this command, which only another connection still sees. Empty if it is new."""
    other = connections.create_connection("default")
    try:
        with other.cursor() as cursor:
            cursor.execute(f"SELECT to_jsonb(t)::text FROM {row._meta.db_table} t WHERE id = %s", [row.pk])
            found = cursor.fetchone()
    finally:
        other.close()
    return json.loads(found[0]) if found else {}


def _change(row: Model, before: dict[str, Any], summary: str) -> Wanted:
    """Only the columns that change are kept, so that approving it later undoes nothing else."""
    columns = {
        name: value
        for name, value in journal.image(row).items()
        if name not in ("id", "last_login") and (name not in before or before[name] != value)
    }
    terms = {"model": row._meta.label_lower, "pk": row.pk if before else None, "columns": columns}
    password = row.password if isinstance(row, User) and row.password != before.get("password") else ""
    return Wanted(ApprovalKind.CHANGE, summary, terms, password=password)


def ask(tx: Transaction, by: User, wanted: Wanted) -> Approval:
    """The same thing asked for again waits only once."""
    same = {"kind": wanted.kind, "terms": wanted.terms, "asked_by": by, "status": ApprovalStatus.WAITING}
    approval = Approval.objects.select_for_update(no_key=True).filter(**same).first() or Approval(
        instrument=wanted.instrument, summary=wanted.summary, asked_at=tx.now, **same
    )
    approval.password = wanted.password
    return tx.save(approval)


def file(by: User, wanted: Wanted) -> None:
    locks = [wanted.instrument] if wanted.instrument else []
    run("approval.ask", by, locks, lambda tx: ask(tx, by, wanted), request={"kind": wanted.kind})


def approve(tx: Transaction, pk: int, by: User) -> Approval:
    approval = _waiting(pk)
    if approval.asked_by_id == by.pk:
        raise Forbidden("second_officer_needed", "You asked for this, so another officer must approve it.")
    if not approval.asked_by.is_staff:
        raise Refused("second_officer_needed", f"{approval.asked_by} is no longer an officer. Reject it.")
    tx.once(_being_approved).append(approval)
    if approval.kind == ApprovalKind.CHANGE:
        _make_change(tx, approval)
    elif approval.kind != ApprovalKind.ACCESS:
        _revise(tx, approval)
    return _decide(
        tx,
        approval,
        by,
        ApprovalStatus.APPROVED if approval.kind == ApprovalKind.ACCESS else ApprovalStatus.DONE,
    )


def reject(tx: Transaction, pk: int, by: User) -> Approval:
    """Whoever asked can withdraw it in this way too."""
    return _decide(tx, _waiting(pk), by, ApprovalStatus.REJECTED)


def _waiting(pk: int) -> Approval:
    approval = Approval.objects.select_for_update(no_key=True).get(pk=pk)
    if approval.status != ApprovalStatus.WAITING:
        raise Refused("no_change", f"This is already {approval.status}.")
    return approval


def _decide(tx: Transaction, approval: Approval, by: User, status: ApprovalStatus) -> Approval:
    approval.status, approval.decided_by, approval.decided_at, approval.password = status, by, tx.now, ""
    return tx.save(approval)


def _revise(tx: Transaction, approval: Approval) -> None:
    terms, trade = approval.terms, Trade.objects.get(uid=approval.terms["trade"])
    if approval.kind == ApprovalKind.BUST:
        trades.bust(tx, trade, approval.asked_by, terms["reason"])
    else:
        trades.correct(
            tx, trade, approval.asked_by, terms["reason"], Decimal(terms["price"]), int(terms["quantity"])
        )


def _make_change(tx: Transaction, approval: Approval) -> None:
    model, pk = apps.get_model(approval.terms["model"]), approval.terms["pk"]
    row = model._default_manager.get(pk=pk) if pk else model()
    for name, value in approval.terms["columns"].items():
        setattr(row, name, model._meta.get_field(name).to_python(value))
    if approval.password:
        row.password = approval.password
    try:
        row.validate_unique()
    except ValidationError as error:
        raise Refused("duplicate_name", " ".join(error.messages)) from error
    page: Any = admin.site.get_model_admin(model)
    page.save(tx, row)
    page.after_change(tx)


def use_access(by: User, what: str, terms: dict[str, Any]) -> None:
    """Before something that would let one officer act as another. An approval serves once."""

    def use(tx: Transaction) -> None:
        approved = Approval.objects.filter(kind=ApprovalKind.ACCESS, status=ApprovalStatus.APPROVED)
        if (approval := approved.filter(asked_by=by, terms=terms).first()) is None:
            raise NeedsSecondOfficer(Wanted(ApprovalKind.ACCESS, what, terms))
        approval.status = ApprovalStatus.DONE
        tx.save(approval)

    run("approval.use", by, [], use, request={"reason": what})
