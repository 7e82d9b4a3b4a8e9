from django.db import migrations

COUNT = """
    INSERT INTO venue_exposure (member_id, instrument_id, broker, open, executed, orders, day)
    SELECT member_id, instrument_id, coalesce(broker_id, 0), 0, 0, count(*), '2000-01-01'
    FROM trading_order WHERE status = 'open' GROUP BY 1, 2, 3
    ON CONFLICT (member_id, instrument_id, broker) DO UPDATE SET orders = excluded.orders
"""


def drop_pattern_indexes(apps, schema_editor):
    """Django gives a unique string a second index, for LIKE. Nothing uses these, and each costs a write."""
    for table in ("trading_order", "trading_trade", "trading_fill"):
        name = schema_editor._create_index_name(table, ["uid"], suffix="_like")
        schema_editor.execute(f"DROP INDEX IF EXISTS {name}")


class Migration(migrations.Migration):
    dependencies = [("trading", "0007_speed"), ("venue", "0006_speed")]

    operations = [migrations.RunPython(drop_pattern_indexes), migrations.RunSQL(COUNT)]
