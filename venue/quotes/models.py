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
    """An instrument's away quote, the lit book's own best prices, and the latest prices of each kind."""

    instrument = models.OneToOneField(Instrument, models.PROTECT, primary_key=True, related_name="+")
    feed = models.ForeignKey(Feed, models.PROTECT, null=True, related_name="+")
    bid = price_column(null=True)
    ask = price_column(null=True)
    displayed_bid = price_column(null=True)
    displayed_ask = price_column(null=True)
    last_good_bid = price_column(null=True)
    last_good_ask = price_column(null=True)
    at = models.DateTimeField(null=True, help_text="Of the away quote, by its source's clock.")
    counts_from = models.DateTimeField(null=True, help_text="G15: no earlier quote counts, as after a halt.")

    # G15: the prices that the reference price is chosen from, each with its time.
    last_good_at = models.DateTimeField(null=True)
    last_sale = price_column(null=True, help_text="The feed's.")
    last_sale_at = models.DateTimeField(null=True)
    last_trade = price_column(null=True, help_text="The venue's own, kept while the NBBO is not good.")
    last_trade_at = models.DateTimeField(null=True)
    newest = models.CharField(max_length=10, blank=True, help_text="Which of the three came last.")

    # G17: for the roll of the previous close.
    official_close = price_column(null=True, help_text="The feed's.")
    official_close_day = models.DateField(null=True)
    earlier_close = models.JSONField(null=True, help_text="The price, source and day that the roll replaced.")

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
