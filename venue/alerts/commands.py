from venue.alerts.models import Alert
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member

MOST_EVIDENCE = 50


def raise_alert(
    tx: Transaction,
    kind: str,
    rule: str,
    instrument: Instrument,
    member: Member,
    about: str,
    summary: str,
    evidence: list[str],
) -> None:
    """One pattern makes one alert, which later evidence adds to. The member is not told."""
    pattern = {"instrument": instrument, "member": member, "kind": kind, "about": about}
    alert = Alert.objects.filter(**pattern).first() or Alert(
        **pattern, rule=rule, raised_at=tx.now, evidence=[]
    )
    alert.summary, alert.evidence = summary, list(dict.fromkeys(alert.evidence + evidence))[:MOST_EVIDENCE]
    tx.save(alert)
