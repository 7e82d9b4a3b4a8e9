from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache, partial

from django.db.models import Count, Value
from django.db.models.functions import Coalesce

from trading.trades.models import Fill, Trade
from venue.alerts.detectors import Day, Figure, Finding, detector, grouped
from venue.alerts.rules import basis_points
from venue.instruments.models import Instrument
from venue.instruments.rules import Kind, notional
from venue.money import Side, price_text
from venue.quotes.nbbo import quote_of
from venue.quotes.rules import Nbbo

TRADED = {"buy": "bought", "sell": "sold"}


@detector("wash_trades")
def wash_trades(day: Day) -> Iterator[Finding]:
    """One member on both sides, in one account or in none. Between two accounts it may be a fair cross."""
    washes = (
        Fill.objects.standing()
        .filter(trade__trading_day=day.date)
        .values_list("trader__member", "instrument", Coalesce("order__account", Value("")), "trade__uid")
        .annotate(sides=Count("pk"))
        .filter(sides=2)
        .order_by("trade_id")
    )
    for (member, instrument, account), rows in grouped(washes, lambda row: row[:3]).items():
        if len(rows) >= day.thresholds.wash_trades:
            summary = f"It traded with itself {'once' if len(rows) == 1 else f'{len(rows)} times'}."
            figure = Figure("Trades with itself", len(rows), day.thresholds.wash_trades)
            evidence = [row[3] for row in rows]
            yield Finding(member, summary, evidence, instrument, account or "no account", [figure])


@detector("off_market_price")
def off_market_prices(day: Day) -> Iterator[Finding]:
    """The alert is on the side that gained."""
    least, found = day.thresholds.off_market_bp, []
    closes = cache(partial(close_before, day=day.date))
    trades = Trade.objects.filter(trading_day=day.date).exclude(instrument__kind=Kind.EQUITY)
    priced = list(trades.values("instrument", "printed_price", "nbbo_bid", "nbbo_ask").distinct())
    instruments = Instrument.objects.in_bulk({terms["instrument"] for terms in priced})
    for terms in priced:
        # A member can make a wide quote by itself, so only a narrow one says where the market is.
        best, price = Nbbo(terms["nbbo_bid"], terms["nbbo_ask"]), terms["printed_price"]
        mid = best.mid if best.mid and best.bid and basis_points(best.mid, best.bid) < least else None
        market = mid or closes(instruments[terms["instrument"]])
        if market and abs(basis_points(price, market)) >= least:
            side = Side.BUY if price < market else Side.SELL
            gainers = Fill.objects.filter(trade__in=trades.filter(**terms), side=side)
            found += [(fill, market, "mid" if mid else "previous close") for fill in gainers]
    found.sort(key=lambda row: row[0].pk)
    by_gainer = grouped(found, lambda row: (row[0].trader.member_id or 0, row[0].instrument_id))
    for (member, instrument), theirs in by_gainer.items():
        fill, market, name = max(theirs, key=lambda row: _gain(*row[:2]))
        trade = fill.trade
        away = f"{abs(basis_points(trade.printed_price, market)):,.0f} bp"
        summary = (
            f"It {TRADED[fill.side]} {trade.printed_quantity:,} {trade.instrument} at "
            f"{price_text(trade.printed_price)}, {away} from the {name} of {price_text(market)}."
        )
        yield Finding(
            member,
            summary,
            [row[0].trade.uid for row in theirs],
            instrument,
            figures=[Figure(f"Distance from the {name}", away, f"{least:,} bp")],
            gain=sum((_gain(*row[:2]) for row in theirs), Decimal(0)),
        )


def _gain(fill: Fill, market: Decimal) -> Decimal:
    trade = fill.trade
    return notional(trade.instrument.kind, trade.printed_quantity, abs(trade.printed_price - market))


def close_before(instrument: Instrument, day: date) -> Decimal | None:
    """The previous close as it was on that day, even if it has rolled since (G17)."""
    if not instrument.previous_close_day or instrument.previous_close_day < day:
        return instrument.previous_close
    replaced = quote_of(instrument).earlier_close
    if replaced and replaced[0] and replaced[3:] == [day.isoformat()]:
        return Decimal(replaced[0])
    earlier = Trade.objects.filter(instrument=instrument, trading_day__lt=day).order_by("-pk").first()
    return earlier.price if earlier else None
