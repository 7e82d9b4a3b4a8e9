"""G14, G16: earlier releases left things live that the gate does not permit. Have each swept."""

from django.db import migrations


def schedule_sweeps(apps, schema_editor):
    """Each is due as of its instrument's last command, so it comes before any overdue auction."""
    live = [
        apps.get_model("trading", "Order").objects.filter(status="open"),
        apps.get_model("trading", "Indication").objects.filter(ended_at=None),
        apps.get_model("invitations", "Ioi").objects.filter(status__in=["live", "firming"]),
    ]
    instruments = {pk for rows in live for pk in rows.values_list("instrument", flat=True)}
    chains = apps.get_model("venue", "Chain").objects.filter(pk__in=instruments, at__isnull=False)
    deadline = apps.get_model("venue", "Deadline")
    deadline.objects.bulk_create(
        deadline(instrument_id=chain.pk, name="member.clear", subject=chain.pk, due_at=chain.at)
        for chain in chains.order_by("pk")
    )


class Migration(migrations.Migration):
    dependencies = [
        ("invitations", "0008_fix_ids_routes_and_log"),
        ("trading", "0009_facts_that_change"),
        ("venue", "0009_facts_that_change"),
    ]

    operations = [migrations.RunPython(schedule_sweeps, migrations.RunPython.noop)]
