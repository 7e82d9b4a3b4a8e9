"""C9: prices as the trader has chosen to see them."""

from decimal import Decimal
from typing import Any

from django import template
from django.http import HttpRequest

from upstairs import formatting
from venue import thirty_seconds
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind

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
