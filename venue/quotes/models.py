from django.db import models

from venue.database.orm_internals import attach
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.quotes.rules import Nbbo, best_of
from venue.records import price_column


class Source(models.Model):
    """G24: a stream of prices, which is alive, silent or down by itself."""

    heard_at = models.DateTimeField()
    down = models.CharField(max_length=200, blank=True, help_text="Why, while it says that it is down.")
    outages = models.IntegerField(default=0, help_text="How often it has gone down.")
    priced_at = models.DateTimeField(null=True, help_text="When it last sent a row, and not a heartbeat.")
    rows_in_window = models.IntegerField(default=0, help_text="In the window that holds `priced_at`.")
    rows_in_window_before = models.IntegerField(default=0)

    # Most posts are journalled nowhere, and change only these.
    unjournalled_columns = ("heard_at", "priced_at", "rows_in_window", "rows_in_window_before")

    class Meta:
        abstract = True


class Feed(Source):
    """What a feed user posts without naming a source."""

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")

    def __str__(self) -> str:
        return str(self.user)


class NamedSource(Source):
    # The key is made of the user's and the name, so two first posts at once write one row.
    id = models.CharField(max_length=64, primary_key=True)
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    name = models.CharField(max_length=40)

    def __str__(self) -> str:
        return f"{self.name} ({self.user})"


class Quote(models.Model):
    """An instrument's away quote, the lit book's own best prices, and the latest prices of each kind."""

    instrument = models.OneToOneField(Instrument, models.PROTECT, primary_key=True, related_name="+")
    feed = models.ForeignKey(Feed, models.PROTECT, null=True, related_name="+")
    named_source = models.ForeignKey(NamedSource, models.PROTECT, null=True, related_name="+")
    source_outages = models.IntegerField(default=0, help_text="G24: its source's count when it came.")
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

    recent_nbbos = models.TextField(
        default="", editable=False, help_text="The end of its history, until that fills a block."
    )

    # A quote that makes nothing happen is not journalled, and changes only these.
    unjournalled_columns = (
        *("bid", "ask", "at", "last_good_bid", "last_good_ask", "last_good_at"),
        *("last_sale", "last_sale_at", "newest"),
    )

    def __str__(self) -> str:
        return str(self.instrument)

    @property
    def source(self) -> Source | None:
        return self.feed if vars(self)["named_source_id"] is None else self.named_source

    def set_source(self, source: Source) -> None:
        feed, named = (source, None) if isinstance(source, Feed) else (None, source)
        self.__dict__.update(feed_id=feed and feed.pk, named_source_id=named and named.pk)
        attach(self, feed=feed, named_source=named)
        self.source_outages = source.outages

    @property
    def away(self) -> Nbbo:
        return Nbbo(self.bid, self.ask)

    @property
    def displayed(self) -> Nbbo:
        return Nbbo(self.displayed_bid, self.displayed_ask)

    @property
    def best(self) -> Nbbo:
        """The NBBO, for as long as the away quote counts."""
        return best_of(self.bid, self.ask, self.displayed_bid, self.displayed_ask)

    @property
    def last_good(self) -> Nbbo:
        return Nbbo(self.last_good_bid, self.last_good_ask)


class NbboBlock(models.Model):
    """Some changes of an instrument's NBBO, all on one day. The database refuses to change it."""

    journalled = False

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    first_at = models.DateTimeField()
    changes = models.TextField(help_text="A line for each: microseconds since 1970, the bid and the ask.")

    class Meta:
        indexes = [models.Index(fields=["instrument", "first_at"], name="nbbos_by_time")]

    def __str__(self) -> str:
        return f"{self.instrument} from {self.first_at}"
