"""C3: nothing is public before the firm-up time, and the same whether or not anybody has entered an order."""

from datetime import date, datetime
from typing import Any

from django.utils.timezone import localtime
from rest_framework import serializers

from trading.cross import queries, rules
from trading.cross.models import Cross
from trading.engine.prices import from_units
from venue.api.fields import Choice, Price, Time, View
from venue.core.reference import Reader
from venue.instruments.models import Instrument
from venue.money import Side
from venue.protections import Protections


class CrossView(View):
    id = serializers.CharField()
    symbol = serializers.CharField()
    firm_up_at = Time()
    closes_at = Time()
    status = Choice(["scheduled", "firm", "done"])
    imbalance_side = Choice(Side, allow_null=True, help_text="Null until published, and when there is none.")
    imbalance_quantity = serializers.IntegerField(allow_null=True)
    indicative_price = Price(allow_null=True)
    price = Price(allow_null=True, help_text="Null until it is done, and if nothing traded.")
    quantity = serializers.IntegerField(allow_null=True)
    collar_low = Price(allow_null=True)
    collar_high = Price(allow_null=True)


def crosses_of(reader: Reader, instrument: Instrument, day: date, now: datetime) -> list[dict[str, Any]]:
    crosses = {
        times.closes_at: Cross(**times._asdict()) for times in queries.planned(reader, instrument, day)
    }
    recorded = Cross.objects.filter(instrument=instrument, closes_at__date=day, called_off=False).defer(
        "curve"
    )
    crosses |= {cross.closes_at: cross for cross in recorded}
    return [_view(reader, instrument, crosses[closes_at], now) for closes_at in sorted(crosses)]


def _view(reader: Reader, instrument: Instrument, cross: Cross, now: datetime) -> dict[str, Any]:
    seen: dict[str, Any] = {
        "symbol": instrument.symbol,
        "firm_up_at": cross.firm_up_at,
        "closes_at": cross.closes_at,
    }
    seen |= {"id": f"{instrument.symbol}-{localtime(cross.closes_at):%Y%m%d-%H%M}", "status": "scheduled"}
    if now < cross.firm_up_at:
        return CrossView.of(seen)
    imbalance, seen["status"] = cross.imbalance, "firm"
    if cross.done or (cross.pk is None and now >= cross.closes_at):
        seen |= {"status": "done", "indicative_price": cross.price}
        seen |= {name: getattr(cross, name) for name in ("price", "quantity", "collar_low", "collar_high")}
    elif cross.pk:
        entries = queries.totals(cross, public=reader.read(Protections.current).limit_probing)
        market = queries.market_of(reader, cross, public=True)
        uncrossing = rules.find_price(entries, market).uncrossing
        # These reads take no lock, so the cross may have run between them.
        if just_run := Cross.objects.filter(pk=cross.pk, done=True).first():
            return _view(reader, instrument, just_run, now)
        imbalance, seen["indicative_price"] = (
            rules.imbalance(entries, market),
            uncrossing and from_units(uncrossing.price),
        )
    side = None if not imbalance else Side.BUY if imbalance > 0 else Side.SELL
    return CrossView.of({**seen, "imbalance_side": side, "imbalance_quantity": abs(imbalance)})
