from django.core.validators import MinValueValidator
from django.db import models

from venue.members.models import User
from venue.records import Settings, period_column


class BookSettings(Settings):
    disconnect_grace = period_column(
        "L11: how long a connection is lost before orders are cancelled.", seconds=5
    )
    several_odd_lots = models.IntegerField(
        default=2, validators=[MinValueValidator(2)], help_text="L22: odd lots in a day that raise an alert."
    )
    just_before = period_column("L22: how soon board lots follow an odd lot to raise an alert.", minutes=1)

    class Meta:
        verbose_name = verbose_name_plural = "lit book settings"


class Absence(models.Model):
    """L11: a time without a connection, for a user who chose cancel on disconnect."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    due_at = models.DateTimeField(
        db_index=True, help_text="When the grace ends. A return before then deletes the row."
    )

    def __str__(self) -> str:
        return f"{self.user}, due {self.due_at}"
