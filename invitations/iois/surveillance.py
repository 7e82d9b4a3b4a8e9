from collections.abc import Iterator

from django.db.models import QuerySet

from invitations.iois.models import FADES, Ending, Ioi, IoiStatus
from venue.alerts.detectors import Day, Figure, Finding, Span, detector, grouped
from venue.alerts.mark_outs import Fade


def _firmed_up(day: Day) -> QuerySet[Ioi]:
    return Ioi.objects.filter(firm_up__at__range=day.span).order_by("pk")


@detector("dealer_fades", "D7")
def dealer_fades(day: Day) -> Iterator[Finding]:
    """A firm-up tells the dealer who has the other side. To fade is to learn that for nothing."""
    asked = (ioi for ioi in _firmed_up(day) if ioi.status == IoiStatus.FILLED or ioi.ending in FADES)
    for dealer, theirs in grouped(asked, lambda ioi: ioi.dealer_id).items():
        faded, limits = [ioi.uid for ioi in theirs if ioi.ending], day.thresholds
        if len(faded) >= limits.fades and 100 * len(faded) >= limits.fade_percent * len(theirs):
            figures = [
                Figure("Fades", len(faded), limits.fades),
                Figure("Share of firm-ups", f"{len(faded) / len(theirs):.0%}", f"{limits.fade_percent}%"),
            ]
            shares = sum(min(ioi.quantity, ioi.firm_up.quantity) for ioi in theirs if ioi.ending)
            symbols = sorted({ioi.instrument.symbol for ioi in theirs if ioi.ending})
            what = symbols[0] if len(symbols) == 1 else f"shares of {len(symbols)} stocks"
            summary = f"It faded on {len(faded)} of {len(theirs)} firm-ups, for {shares:,} {what}."
            yield Finding(dealer, summary, faded, figures=figures)


@detector("trader_pulls_back", "D6")
def trader_pulls_back(day: Day) -> Iterator[Finding]:
    pulled = _firmed_up(day).filter(ending__in=[Ending.CLIENT_CANCELLED, Ending.OMS_CUT])
    for trader, iois in grouped(pulled, lambda ioi: ioi.firm_up.indication.trader).items():
        if len(iois) >= day.thresholds.pull_backs:
            summary = f"{trader} firmed up and pulled back {len(iois)} times."
            figure = Figure("Firm-ups pulled back", len(iois), day.thresholds.pull_backs)
            evidence = [ioi.uid for ioi in iois]
            yield Finding(trader.member_id or 0, summary, evidence, who=trader.username, figures=[figure])


def fades(span: Span, *, by_any_means: bool = False) -> Iterator[Fade]:
    """D10's. `by_any_means` adds a firm-up that found no price, and one that the dealer cut to under half."""
    for ioi in Ioi.objects.filter(firm_up__at__range=span).order_by("pk"):
        firm_up = ioi.firm_up
        asked = min(ioi.quantity, firm_up.quantity)
        traded = firm_up.trade.printed_quantity if firm_up.trade else 0
        slipped = ioi.ending == Ending.NO_PRICE or 0 < 2 * traded < asked
        if ioi.ending in FADES or (by_any_means and slipped):
            yield Fade(ioi.sender, ioi.instrument, ioi.side, asked - traded, firm_up.at, "ioi", ioi.uid)
