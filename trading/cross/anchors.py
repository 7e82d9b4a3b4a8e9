"""S2: the prices from which a cross is collared, when no party to it may move them."""

from decimal import Decimal

from django.db.models import F, Q, QuerySet
from django.utils.timezone import localdate

from trading.cross.models import Cross
from trading.orders.models import Order
from trading.trades.models import Fill, Trade, TradeStatus
from venue.core.reference import Reader
from venue.money import Side
from venue.quotes import nbbo
from venue.quotes.rules import Nbbo


def of(
    reader: Reader, cross: Cross, taking_part: QuerySet[Order], *, collar_bp: int, public: bool
) -> tuple[Nbbo, Decimal | None]:
    """The lit book's best prices if they count, and the price that stands in for them if they do not.

    What is `public` must not depend on hidden lit volume.
    """
    instrument, quote = cross.instrument, nbbo.quote_of(cross.instrument)
    away = None if nbbo.is_stale(reader, quote, cross.closes_at) else quote.away.mid
    sold_today = quote.last_sale_at and localdate(quote.last_sale_at) == localdate(cross.closes_at)
    sale = quote.last_sale if sold_today else None
    otherwise = away or sale or _last_trade(cross) or instrument.previous_close
    book, makers = _steady(cross, taking_part, public=public)
    if book.bid and book.ask and book.mid:
        width = max(book.mid * collar_bp / 10_000, instrument.tick)
        agrees = otherwise is None or abs(book.mid - otherwise) <= width
        if book.ask - book.bid <= 2 * width and (agrees or (away is None and makers > 1)):
            return book, None
    return Nbbo(), otherwise


def _steady(cross: Cross, taking_part: QuerySet[Order], *, public: bool) -> tuple[Nbbo, int]:
    """The best of what was on display at the firm-up time and was not withdrawn, and how many made it.

    What has traded since still counts, or taking one lot would move the collar. Nothing counts from a member
    with something hidden to trade, or with a later order.
    """
    its_own = Q(book="cross") | Q(booked_at__gte=cross.firm_up_at, shown__gt=0)
    parties = taking_part.filter(its_own if public else its_own | Q(shown__lt=F("lots")))
    standing = Q(pk__in=taking_part.filter(shown__gt=0).values("pk"))
    taken = Q(status="filled", ended_at__gte=cross.firm_up_at) & ~Q(display_quantity=0)
    displayed = Order.objects.filter(
        standing | taken, instrument=cross.instrument, book="lit", booked_at__lt=cross.firm_up_at
    )
    quotes = displayed.exclude(member__in=parties.values("member")).values_list("price", "member")
    bid = quotes.filter(side=Side.BUY).order_by("-price", "pk").first()
    ask = quotes.filter(side=Side.SELL).order_by("price", "pk").first()
    return (Nbbo(bid[0], ask[0]), len({bid[1], ask[1]})) if bid and ask else (Nbbo(), 0)


def _last_trade(cross: Cross) -> Decimal | None:
    """The day's last before the firm-up time, between two members."""
    trades = Trade.objects.filter(
        instrument=cross.instrument, trading_day=localdate(cross.closes_at), at__lt=cross.firm_up_at
    )
    with_itself = Fill.objects.filter(
        trade__in=trades,
        side=Side.BUY,
        trade__fills__side=Side.SELL,
        trade__fills__trader__member=F("trader__member"),
    )
    real = trades.exclude(status=TradeStatus.BUSTED).exclude(pk__in=with_itself.values("trade"))
    return real.order_by("pk").values_list("price", flat=True).last()
