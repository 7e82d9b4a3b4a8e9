"""How pages print figures. They are given the same views as the API, so prices and times arrive as text."""

from datetime import datetime
from decimal import Decimal

from django import template

register = template.Library()

NOTHING = "–"


@register.filter
def size(quantity: int | None) -> str:
    return f"{quantity:,}" if isinstance(quantity, int) else NOTHING


@register.filter
def price(text: str | None) -> str:
    """With separators, and to at most six decimals, which only an average exceeds."""
    if not text or text == "mid":
        return text or NOTHING
    value = Decimal(text)
    return f"{value:,.6f}" if len(text.partition(".")[2]) > 6 else f"{value:,f}"


@register.filter
def money(text: str) -> str:
    return f"{Decimal(text):,.0f}"


@register.filter
def when(iso: str, pattern: str = "%H:%M:%S") -> str:
    return datetime.fromisoformat(iso).strftime(pattern)
