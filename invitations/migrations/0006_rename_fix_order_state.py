import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    """Only the model's name changes. Its table keeps its own."""

    dependencies = [("invitations", "0005_taken_up")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("FixTicket", "FixOrderState"),
                migrations.AlterModelTable("FixOrderState", "invitations_fixticket"),
                migrations.AlterField(
                    "FixOrderState",
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="order_states",
                        to="invitations.fixsession",
                    ),
                ),
            ]
        )
    ]
