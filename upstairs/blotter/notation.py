"""How the blotter writes prices and names instruments."""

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
    """C9: for a page's context, the symbols to show in 32nds."""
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


def is_short(subject: dict[str, Any]) -> bool:
    """R1: an alert about a trader's `own` indication is short if that is."""
    own = subject.get("own")
    return bool((own if isinstance(own, dict) else subject).get("short"))


@register.filter
def side(subject: dict[str, Any]) -> str:
    return "SHORT" if is_short(subject) else subject["side"].capitalize()


def label_of(instrument: Instrument) -> str:
    """A bond is named as traders name it, ACME 4.25 03/31, where its terms are known."""
    terms = instrument.terms
    if terms.coupon is None or terms.year is None:
        is_a_number = instrument.symbol in (instrument.cusip, instrument.isin)
        return instrument.name if is_a_number and instrument.name else instrument.symbol
    is_american = instrument.kind == Kind.TREASURY and instrument.currency == "USD"
    words = (instrument.issuer or instrument.name or instrument.symbol).upper().split()
    ticker = instrument.issuer_ticker or ("T" if is_american else words[words[0] == "THE" and len(words) > 1])
    due = f"{terms.maturity:%m/%y}" if terms.maturity else terms.year
    return f"{ticker} {terms.coupon.normalize():f} {due}"
