from collections.abc import Iterator

from django.db.models import QuerySet

from invitations.iois.models import FADES, Ending, Ioi, IoiStatus
from venue.alerts.detectors import Day, Finding, detector, grouped


def _firmed_up(day: Day) -> QuerySet[Ioi]:
    return Ioi.objects.filter(firm_up__at__range=day.span).order_by("pk")


@detector("dealer_fades", "D7")
def dealer_fades(day: Day) -> Iterator[Finding]:
    """A firm-up tells the dealer who has the other side. To fade is to learn that for nothing."""
    asked = (ioi for ioi in _firmed_up(day) if ioi.status == IoiStatus.FILLED or ioi.ending in FADES)
    for dealer, theirs in grouped(asked, lambda ioi: ioi.dealer_id).items():
        faded, limits = [ioi.uid for ioi in theirs if ioi.ending], day.thresholds
        if len(faded) >= limits.fades and 100 * len(faded) >= limits.fade_percent * len(theirs):
            yield Finding(dealer, f"It faded on {len(faded)} of {len(theirs)} firm-ups.", faded)


@detector("trader_pulls_back", "D6")
def trader_pulls_back(day: Day) -> Iterator[Finding]:
    pulled = _firmed_up(day).filter(ending__in=[Ending.CLIENT_CANCELLED, Ending.OMS_CUT])
    for trader, iois in grouped(pulled, lambda ioi: ioi.firm_up.indication.trader).items():
        if len(iois) >= day.thresholds.pull_backs:
            summary = f"{trader} firmed up and pulled back {len(iois)} times."
            yield Finding(trader.member_id or 0, summary, [ioi.uid for ioi in iois], who=trader.username)
