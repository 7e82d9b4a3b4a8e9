"""A case's life. Each command must lock the instruments of the alerts that it touches."""

from collections.abc import Sequence

from venue.alerts import commands
from venue.alerts.models import Alert, Case
from venue.core.transaction import Transaction
from venue.members.models import User
from venue.refusals import Invalid, Refused

MOST_ALERTS = 100


def open_case(tx: Transaction, by: User, alerts: Sequence[Alert], title: str = "") -> Case:
    if not alerts:
        raise Invalid("required", "A case needs an alert.", field="alerts")
    case = tx.save(Case(title=title or _title_of(alerts), opened_at=tx.now, opened_by=by))
    add(tx, case, by, alerts)
    return case


def _title_of(alerts: Sequence[Alert]) -> str:
    who = dict.fromkeys(str(alert.member or alert.instrument) for alert in alerts)
    what = dict.fromkeys(alert.pattern.title for alert in alerts)
    return f"{', '.join(who)}: {'; '.join(what)}"[:200]


def add(tx: Transaction, case: Case, by: User, alerts: Sequence[Alert]) -> None:
    """An alert moves from any open case that it is in. Whoever adds it owns it, unless somebody does."""
    _check_open(case)
    if case.alerts.count() + len(new := [each for each in alerts if each.case_id != case.pk]) > MOST_ALERTS:
        raise Invalid("invalid", f"A case can have at most {MOST_ALERTS} alerts.", field="alerts")
    for alert in new:
        if alert.case and alert.case.closed_at:
            detail = f"The alert “{alert}” is in the closed case “{alert.case}”. Reopen that case first."
            raise Refused("no_change", detail, field="alerts")
        alert.case, alert.assigned_to = case, alert.assigned_to or by
        commands.annotate(tx, tx.save(alert), by, f"Added to the case “{case}”.")


def remove(tx: Transaction, case: Case, by: User, alert: Alert) -> None:
    _check_open(case)
    alert.case = None
    commands.annotate(tx, tx.save(alert), by, f"Taken out of the case “{case}”.")


def close(tx: Transaction, case: Case, by: User, resolution: str, note: str = "") -> None:
    """Its open alerts are closed with it."""
    _check_open(case)
    case.closed_at, case.closed_by, case.resolution, case.conclusion = tx.now, by, resolution, note
    for alert in tx.save(case).alerts.filter(closed_at=None).order_by("pk"):
        commands.close(tx, alert, by, note, resolution)


def rename(tx: Transaction, case: Case, title: str) -> None:
    _check_open(case)
    case.title = title
    tx.save(case)


def reopen(tx: Transaction, case: Case) -> None:
    if not case.closed_at:
        raise Refused("no_change", "This case is already open.")
    case.closed_at, case.closed_by, case.resolution = None, None, ""
    tx.save(case)


def held(pk: int) -> Case:
    """The case as it stands, kept from other commands until the commit."""
    return Case.objects.select_for_update(no_key=True).get(pk=pk)


def _check_open(case: Case) -> None:
    if case.closed_at:
        raise Refused("no_change", "This case is closed. Reopen it first.")
