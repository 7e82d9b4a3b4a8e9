"""D1: which dealers may send IOIs to which institutions."""

from django.db.models import F, QuerySet

from venue.database.prepared import Prepared
from venue.risk.models import RiskControls


def designations() -> QuerySet[RiskControls]:
    """An onboarded dealer's controls for a client that it still sponsors, and has designated."""
    return RiskControls.objects.filter(
        receives_iois=True, set_by__sends_iois=True, member__sponsors__dealer=F("set_by")
    )


def clients_of(dealer_id: int | None) -> list[str]:
    return sorted(_clients(dealer_id or 0))


def dealers_of(client_id: int | None) -> list[str]:
    return sorted(_dealers(client_id or 0))


@Prepared
def designated_pairs(clients: list[int]) -> QuerySet[RiskControls, tuple[int, int]]:
    """Each dealer's key, with its client's."""
    return designations().filter(member__among=clients).values_list("set_by", "member")


@Prepared
def _clients(dealer: int) -> QuerySet[RiskControls, str]:
    return designations().filter(set_by=dealer).values_list("member__name", flat=True)


@Prepared
def _dealers(client: int) -> QuerySet[RiskControls, str]:
    return designations().filter(member=client).values_list("set_by__name", flat=True)
