"""S4: compliance hears of each suspension."""

from venue.alerts.commands import raise_alert
from venue.alerts.detectors import MOST_EVIDENCE
from venue.alerts.models import Alert
from venue.core.transaction import Transaction, on
from venue.risk.fades import NAMES, Mechanism, Suspended


@on(Suspended)
def alert_to_suspensions(tx: Transaction, events: list[Suspended]) -> None:
    for event in events:
        suspension = event.suspension
        name = NAMES[Mechanism(suspension.mechanism)]
        alert = Alert(member_id=suspension.member_id, kind="suspended", rule="S4")
        alert.about = f"{name} on {suspension.day}"
        alert.summary = f"It was suspended from {name} after {len(event.evidence)} fades."
        alert.evidence = list(dict.fromkeys(event.evidence))[-MOST_EVIDENCE:]
        raise_alert(tx, alert)
