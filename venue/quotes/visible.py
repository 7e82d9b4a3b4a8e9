"""What every user may see of the feed's prices."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from venue.api.fields import Price, Time, View
from venue.core.reference import Reader
from venue.quotes import nbbo
from venue.quotes.models import Quote


class SalesView(View):
    last_sale = Price(allow_null=True, help_text="The feed's last sale on other markets.")
    last_sale_at = Time(allow_null=True)
    official_close = Price(allow_null=True, help_text="G17: the latest that the feed has sent.")
    official_close_day = serializers.DateField(allow_null=True)


class QuoteView(SalesView):
    id = serializers.CharField(source="symbol")
    symbol = serializers.CharField()
    bid = Price(allow_null=True, help_text="The away quote's. `books/` has the NBBO.")
    ask = Price(allow_null=True)
    at = Time(allow_null=True, help_text="By its source's clock.")
    stale = serializers.BooleanField(help_text="G5, G15, G24: whether it has stopped counting.")


def sales_of(quote: Quote) -> dict[str, Any]:
    """A price that a corporate action has voided has lost its time (G15), and is not shown."""
    return {
        "last_sale": quote.last_sale if quote.last_sale_at else None,
        "last_sale_at": quote.last_sale_at,
        "official_close": quote.official_close if quote.official_close_day else None,
        "official_close_day": quote.official_close_day,
    }


def shown(reader: Reader, quote: Quote, now: datetime) -> dict[str, Any]:
    away = {"bid": quote.bid, "ask": quote.ask, "at": quote.at, "stale": nbbo.is_stale(reader, quote, now)}
    return QuoteView.of({"symbol": quote.instrument.symbol, **away, **sales_of(quote)})
