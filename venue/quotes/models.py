from django.db import models

from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes.rules import Nbbo
from venue.records import price_column


class Feed(models.Model):
    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    heard_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.user)


class Quote(models.Model):
    """An instrument's away quote, the lit book's own best prices, and the last good NBBO of the two."""

    instrument = models.OneToOneField(Instrument, models.PROTECT, primary_key=True, related_name="+")
    feed = models.ForeignKey(Feed, models.PROTECT, null=True, related_name="+")
    bid = price_column(null=True)
    ask = price_column(null=True)
    displayed_bid = price_column(null=True)
    displayed_ask = price_column(null=True)
    last_good_bid = price_column(null=True)
    last_good_ask = price_column(null=True)
    at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return str(self.instrument)

    @property
    def away(self) -> Nbbo:
        return Nbbo(self.bid, self.ask)

    @property
    def displayed(self) -> Nbbo:
        return Nbbo(self.displayed_bid, self.displayed_ask)

    @property
    def last_good(self) -> Nbbo:
        return Nbbo(self.last_good_bid, self.last_good_ask)
