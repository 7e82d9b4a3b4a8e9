"""D1: which dealers may send IOIs to which institutions."""

from django.db.models import F, QuerySet

from venue.risk.models import RiskControls


def designations() -> QuerySet[RiskControls]:
    """An onboarded dealer's controls for a client that it still sponsors, and has designated."""
    return RiskControls.objects.filter(
        receives_iois=True, set_by__sends_iois=True, member__sponsors__dealer=F("set_by")
    )


def clients_of(dealer_id: int | None) -> list[str]:
    return sorted(designations().filter(set_by=dealer_id or 0).values_list("member__name", flat=True))


def dealers_of(client_id: int | None) -> list[str]:
    return sorted(designations().filter(member=client_id or 0).values_list("set_by__name", flat=True))
