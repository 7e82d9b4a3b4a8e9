"""What was live before holds had names and limits had a meter."""

from collections import defaultdict
from decimal import Decimal

from django.db import migrations
from django.db.models import Max


def name_holds(apps, schema_editor):
    for indication in apps.get_model("trading", "Indication").objects.filter(held_quantity__gt=0):
        indication.holds = [["proposal", indication.held_quantity]]
        indication.save(update_fields=["holds"])


def count_exposure(apps, schema_editor):
    """Open orders at their limits, and the fills of the latest trading day."""
    Order, Fill, Trade = (apps.get_model("trading", name) for name in ("Order", "Fill", "Trade"))
    totals = defaultdict(lambda: [Decimal(0), Decimal(0)])

    def add(member, instrument, broker, column, value):
        totals[member, instrument.pk, broker or 0][column] += value / (
            1 if instrument.kind == "equity" else 100
        )

    for order in Order.objects.filter(status="open").exclude(price=None).select_related("instrument"):
        asked = [
            each.get("changes", {}).get("quantity", 0) - order.filled_quantity for each in order.requests
        ]
        add(
            order.member_id,
            order.instrument,
            order.broker_id,
            0,
            max([order.lots + order.odd, *asked]) * order.price,
        )
    day = Trade.objects.aggregate(day=Max("trading_day"))["day"]
    fills = (
        Fill.objects.filter(trade__trading_day=day).exclude(trade__status="busted")
        if day
        else Fill.objects.none()
    )
    for fill in fills.select_related("instrument", "trader", "order", "trade"):
        broker = fill.order and fill.order.broker_id
        add(fill.trader.member_id, fill.instrument, broker, 1, fill.trade.quantity * fill.trade.price)

    Exposure = apps.get_model("venue", "Exposure")
    Exposure.objects.bulk_create(
        Exposure(
            member_id=member,
            instrument_id=pk,
            broker=broker,
            open=still_open,
            executed=done,
            day=day or "2000-01-01",
        )
        for (member, pk, broker), (still_open, done) in totals.items()
    )


class Migration(migrations.Migration):
    dependencies = [("trading", "0004_mid_pool_iois_and_risk"), ("venue", "0004_mid_pool_iois_and_risk")]

    operations = [migrations.RunPython(name_holds), migrations.RunPython(count_exposure)]
