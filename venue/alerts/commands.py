"""An alert's life. The member is never told of any of it."""

from collections.abc import Iterable

from django.utils.timezone import localtime

from venue.alerts.models import Alert, AlertNote
from venue.alerts.rules import Resolution
from venue.core.deadlines import DeadlineFailed
from venue.core.transaction import Transaction, on
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.refusals import Refused

MOST_NOTE = 2_000


def instruments_of(alerts: Iterable[Alert]) -> list[Instrument]:
    """What a command on these alerts must lock."""
    return [alert.instrument for alert in alerts if alert.instrument]


def raise_alert(tx: Transaction, found: Alert) -> None:
    """One pattern makes one alert. More evidence adds to it, and reopens it if it was closed."""
    pattern = {name: getattr(found, name) for name in ("instrument_id", "member_id", "kind", "about")}
    alert = Alert.objects.filter(**pattern).first()
    if alert is None:
        found.raised_at = tx.now
        tx.save(found)
        return
    if alert.closed_at and (set(found.evidence) - set(alert.evidence) or found.steps != alert.steps):
        alert.closed_at, alert.resolution = None, ""
        annotate(tx, alert, None, "Reopened by new evidence.")
    for name in ("summary", "evidence", "figures", "steps", "gain"):
        setattr(alert, name, getattr(found, name))
    tx.save(alert)


def annotate(tx: Transaction, alert: Alert, by: User | None, note: str) -> None:
    tx.save(AlertNote(alert=alert, at=tx.now, by=by, text=note))


def assign(tx: Transaction, alert: Alert, by: User, to: User) -> None:
    alert.assigned_to = to
    annotate(tx, tx.save(alert), by, f"Assigned to {to}.")


def close(tx: Transaction, alert: Alert, by: User, reason: str = "", resolution: str = "") -> None:
    """`resolution` is from the short list, and `reason` is in the officer's own words."""
    if alert.closed_at:
        raise Refused("no_change", "This alert is already closed.")
    alert.closed_at, alert.resolution = tx.now, resolution
    why = ". ".join(filter(None, (resolution and Resolution(resolution).label, reason)))
    annotate(tx, tx.save(alert), by, f"Closed: {why}")


def reopen(tx: Transaction, alert: Alert, by: User) -> None:
    if not alert.closed_at:
        raise Refused("no_change", "This alert is already open.")
    alert.closed_at, alert.resolution = None, ""
    annotate(tx, tx.save(alert), by, "Reopened.")


@on(DeadlineFailed)
def alert_to_failures(tx: Transaction, failures: list[DeadlineFailed]) -> None:
    """G18: each failure has an alert of its own."""
    for failure in failures:
        summary = f"{failure.instrument} is halted: its deadline {failure.name} failed with {failure.error}."
        about = f"{failure.name[:40]} at {localtime(tx.now):%Y-%m-%d %H:%M:%S}"
        found = {"kind": "deadline_failed", "rule": "G18", "about": about, "summary": summary[:200]}
        tx.save(Alert(instrument=failure.instrument, evidence=[], raised_at=tx.now, **found))
