"""Template tags for prices. C9: each is shown as the trader has chosen to see it."""

from decimal import Decimal
from typing import Any

from django import template
from django.http import HttpRequest

from upstairs import formatting
from venue import thirty_seconds
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind
from venue.money import price_text
from venue.quotes import nbbo

COOKIE = "upstairs-32nds"

register = template.Library()


def chosen(request: HttpRequest) -> dict[str, Any]:
    """For a page's context: the symbols to show in 32nds."""
    if request.COOKIES.get(COOKIE) != "1":
        return {"shown_in_32nds": None}
    return {
        "shown_in_32nds": {
            each.symbol for each in Instrument.objects.filter(kind=Kind.TREASURY) if each.in_32nds
        }
    }


@register.simple_tag(takes_context=True)
def px(context: template.Context, text: str | None, symbol: str, like: str = "") -> str:
    in_32nds = (
        text and symbol in (context.get("shown_in_32nds") or ()) and thirty_seconds.spell(Decimal(text))
    )
    return in_32nds or formatting.price(text, like)


@register.filter
def reference_price(instrument: Instrument | dict[str, Any]) -> str:
    """G15: what a form's warnings measure a typed price against. It is empty if there is none."""
    if isinstance(instrument, dict):  # As the API shows it.
        instrument = Instrument.objects.get(symbol=instrument["symbol"])
    price = nbbo.reference_price(instrument)
    return "" if price is None else price_text(price)
