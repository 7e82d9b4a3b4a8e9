"""R7: the venue's own band and largest order, which bind every member."""

from collections.abc import Mapping
from typing import Any

from venue.core.reference import Reader
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.risk.models import RiskControls, Threshold
from venue.risk.rules import Limits

LIMITS = ("order_notional", "price_band_percent")


def _as_controls() -> dict[int | str, RiskControls]:
    """For each kind, and for the key of each instrument that has its own."""
    rows = {each.listing_id or each.kind: each for each in Threshold.objects.select_related("listing")}
    found = {}
    for subject, row in rows.items():
        of_kind = rows.get(row.listing.kind) if row.listing else None
        order, band = (
            getattr(of_kind if of_kind and getattr(row, name) is None else row, name) for name in LIMITS
        )
        found[subject] = controls = RiskControls(order_notional=order, price_band_percent=band)
        controls.limits = Limits("The venue's", order, None, band, ())
    return found


def of(reader: Reader, instrument: Instrument) -> RiskControls | None:
    """As controls that belong to no member, so that the gate treats them as it does a member's own."""
    table = reader.read(_as_controls)
    return table.get(instrument.pk) or table.get(instrument.kind)


def any_band(reader: Reader) -> bool:
    return any(each.price_band_percent for each in reader.read(_as_controls).values())


def kinds_without() -> list[str]:
    """Those that lack a band or a largest order, for the console's warning."""
    whole = Threshold.objects.filter(order_notional__isnull=False, price_band_percent__isnull=False)
    return [kind.value for kind in Kind if not whole.filter(kind=kind).exists()]


def change(tx: Transaction, threshold: Threshold, changes: Mapping[str, Any]) -> Threshold:
    """G14: they bind what comes next, and what is live already."""
    for name, value in changes.items():
        setattr(threshold, name, value)
    return tx.save(threshold)
