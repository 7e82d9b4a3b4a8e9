from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("invitations", "0012_sharper_fades"),
    ]

    operations = [
        migrations.AddField(
            model_name="targetedinvitation",
            name="cancelled_late",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="B11: its sender cancelled it after it had expired.",
            ),
        ),
    ]
