from django.db import migrations

# Only new columns are filled in, so the journal still agrees with the tables. An institution's earlier fills
# in a negotiation, the mid pool or fixed income had no broker, and gain none.
FILL_IN = """
UPDATE trading_order SET markers = jsonb_build_object('account', account) WHERE account <> '';

UPDATE trading_order SET clearing_number = dealer.broker_number
FROM venue_member dealer WHERE dealer.id = broker_id;

UPDATE trading_fill SET markers = its.markers, broker_id = its.broker_id, broker_number = its.clearing_number
FROM trading_order its WHERE its.id = order_id;

UPDATE trading_fill SET broker_id = dealer.id, broker_number = dealer.broker_number
FROM venue_user trader JOIN venue_member dealer ON dealer.id = trader.member_id
WHERE trader.id = trader_id AND broker_id IS NULL AND dealer.kind = 'dealer';
"""


class Migration(migrations.Migration):
    dependencies = [("trading", "0011_markers_and_clearing")]

    operations = [migrations.RunSQL(FILL_IN, migrations.RunSQL.noop)]
