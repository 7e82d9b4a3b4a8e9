from django.db import models

from venue.instruments.models import Instrument
from venue.members.models import User
from venue.records import price_column


class Feed(models.Model):
    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    heard_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.user)


class Quote(models.Model):
    """An instrument's away quote, and the last good one."""

    instrument = models.OneToOneField(Instrument, models.PROTECT, primary_key=True, related_name="+")
    feed = models.ForeignKey(Feed, models.PROTECT, related_name="+")
    bid = price_column(null=True)
    ask = price_column(null=True)
    last_good_bid = price_column(null=True)
    last_good_ask = price_column(null=True)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.instrument)
