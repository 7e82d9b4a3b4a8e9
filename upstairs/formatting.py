"""How pages print figures. They are given the same views as the API, so prices and times arrive as text."""

from datetime import datetime
from decimal import Decimal

from django import template

from venue.money import price_text

register = template.Library()

NOTHING = "–"


@register.filter
def size(quantity: int | None) -> str:
    return f"{quantity:,}" if isinstance(quantity, int) else NOTHING


@register.filter
def price(text: str | None, like: str = "") -> str:
    """With separators. Padded to as many decimals as `like` has, so that a column of prices lines up."""
    if not text or text.isalpha():
        return text or NOTHING
    places = max(len(each.partition(".")[2]) for each in (text, like))
    return f"{Decimal(text):,.{places}f}"


@register.filter
def average(text: str | None) -> str:
    return price(text and price_text(round(Decimal(text), 6)))


@register.filter
def rate(figure: str | Decimal | None, places: int = 3) -> str:
    """A yield or a spread."""
    return NOTHING if figure is None or figure == "" else f"{Decimal(figure):,.{places}f}"


@register.filter
def money(text: str) -> str:
    return f"{Decimal(text):,.0f}"


@register.filter
def cents(amount: str | Decimal | None) -> str:
    return NOTHING if amount is None else f"{Decimal(amount):,.2f}"


@register.filter
def words(name: str) -> str:
    return name.replace("_", " ")


@register.filter
def when(iso: str, pattern: str = "%H:%M:%S") -> str:
    return datetime.fromisoformat(iso).strftime(pattern)
