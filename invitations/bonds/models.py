from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from invitations.bonds import rules
from invitations.targeted.rules import Priority
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import Side
from venue.records import Record, Settings, choices


class BondInvitationSettings(Settings):
    """B3: the defaults for a trader who has saved none."""

    look_back = models.IntegerField(default=20, choices=[(days, str(days)) for days in rules.LOOK_BACKS])
    max_recipients = models.IntegerField(
        default=5, validators=[MinValueValidator(1), MaxValueValidator(rules.MAX_RECIPIENTS)]
    )
    minutes_in_force = models.IntegerField(
        default=60, validators=[MinValueValidator(1), MaxValueValidator(rules.MAX_MINUTES)]
    )
    priority = models.CharField(max_length=6, choices=choices(Priority), default=Priority.RECENT.value)

    class Meta:
        verbose_name = verbose_name_plural = "bond TI defaults"


class BondPreferences(models.Model):
    """B3: one trader's own."""

    trader = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    defaults = models.JSONField(default=dict, help_text="Only the parameters that the trader has saved.")
    auto_send_minutes = models.IntegerField(null=True)

    class Meta:
        verbose_name_plural = "bond preferences"

    def __str__(self) -> str:
        return str(self.trader)

    @classmethod
    def of(cls, trader: User) -> "BondPreferences":
        return cls.objects.filter(trader=trader).first() or cls(trader=trader)

    def parameters(self, venue: BondInvitationSettings) -> dict[str, object]:
        return {name: self.defaults.get(name, getattr(venue, name)) for name in rules.PARAMETERS}


class BondList(Record):
    """B2: a saved group of bonds."""

    trader = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(max_length=60)
    symbols = ArrayField(models.CharField(max_length=20))

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trader", "name"], name="one_bond_list_per_name")]


class Mute(models.Model):
    """B7: until the trader enters an indication in this bond, on this side."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    side = models.CharField(max_length=4, choices=choices(Side))
    trader = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["instrument", "side", "trader"], name="muted_once")]

    def __str__(self) -> str:
        return f"{self.trader} will not {self.side} {self.instrument}"
