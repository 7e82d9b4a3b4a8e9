"""One instrument's day, and its book as it stood at any moment, hidden interest too."""

from datetime import date, datetime, timedelta
from itertools import islice

from django import forms
from django.db.models import Count, Max, Min, Sum
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.timezone import localdate

from trading.trades.models import Trade, TradeStatus
from upstairs.console.bases import actions_for, show
from upstairs.console.charts import Chart, figure, quote_text
from upstairs.console.entry_words import edits_of
from upstairs.console.past_book import PastBook
from venue.alerts import mentions
from venue.alerts.models import Alert
from venue.calendars.models import calendars
from venue.calendars.rules import span_of
from venue.core import clock
from venue.core.models import JournalEntry
from venue.instruments.models import Halt, Instrument
from venue.quotes.history import nbbo_at, nbbo_between

MOST_SHOWN = 10
LEAST_SPAN = timedelta(minutes=2)


class MomentForm(forms.Form):
    at = forms.DateTimeField(required=False)

    def clean_at(self) -> datetime | None:
        if (at := self.cleaned_data["at"]) and not 2000 <= at.year < 2100:
            raise forms.ValidationError("Give a moment of this century.")
        return at


def instrument_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    instrument, now, form = get_object_or_404(Instrument, pk=pk), clock.now(), MomentForm(request.GET)
    at = min(form.cleaned_data["at"] or now, now) if form.is_valid() else now
    day = localdate(at)
    mentions.catch_up()
    chart = Chart(instrument, *_span_of_chart(instrument, day, at, now))
    halts = Halt.objects.filter(instrument=instrument).select_related("by").order_by("-pk")[:MOST_SHOWN]
    shaded = [
        (chart.x(halt.since), round(chart.x(halt.until or chart.end) - chart.x(halt.since), 1) or 2)
        for halt in halts
        if halt.since <= chart.end and (halt.until or chart.end) >= chart.start
    ]
    trades = Trade.objects.filter(instrument=instrument, trading_day=day).exclude(status=TradeStatus.BUSTED)
    totals = trades.aggregate(count=Count("pk"), volume=Sum("quantity"), low=Min("price"), high=Max("price"))
    return show(
        request,
        "instrument",
        f"{instrument} {instrument.name}",
        instrument=instrument,
        form=form,
        at=at,
        is_now=at == now,
        day=day,
        actions=actions_for(instrument),
        chart=chart,
        cursor=chart.x(at),
        shaded=shaded,
        quote=quote_text(nbbo_at(instrument.pk, at)),
        totals=totals,
        volume=int(totals["volume"] or 0),
        range=f"{figure(totals['low'])} to {figure(totals['high'])}" if totals["count"] else "–",
        book=PastBook(instrument, at),
        halts=halts,
        changes=_reference_changes(instrument),
        alerts=Alert.objects.in_full().filter(instrument=instrument).order_by("-pk")[:MOST_SHOWN],
    )


def _span_of_chart(
    instrument: Instrument, day: date, at: datetime, now: datetime
) -> tuple[datetime, datetime]:
    """The day's session, from its first quote or trade, as far as it has gone."""
    session = calendars()[instrument.calendar].session_on(day)
    start, end = (session.opens_at, session.closes_at) if session else span_of(day, day)
    end = max(min(end, now), at)
    quoted = [moment for moment, _ in nbbo_between(instrument.pk, span_of(day, day)[0], end)[1:2]]
    traded = Trade.objects.filter(instrument=instrument, trading_day=day).aggregate(at=Min("at", default=end))
    start = min(max(start, min([*quoted, traded["at"]])), at, end - LEAST_SPAN)
    return start - (end - start) / 50, end + (end - start) / 50


def _reference_changes(instrument: Instrument) -> list[tuple[JournalEntry, str]]:
    row = {"model": "venue.instrument", "pk": instrument.pk}
    wrote = JournalEntry.objects.filter(changes__contains=[row])
    entries = list(
        islice(
            mentions.among(wrote, [mentions.key_of("venue.instrument", instrument.pk)], newest_first=True),
            MOST_SHOWN + 1,
        )
    )
    images = [next(each["row"] for each in entry.changes if row.items() <= each.items()) for entry in entries]
    changes = [
        (entry, edits_of(Instrument, before, after | {"halted": before["halted"]}) if before else "listed")
        for entry, after, before in zip(entries[:MOST_SHOWN], images, [*images[1:], None], strict=False)
        if after
    ]
    return [(entry, text) for entry, text in changes if text]
