from datetime import date, time, timedelta

import pandas_market_calendars
import pytest

from tests.scenes import at
from venue.calendars.rules import SIFMA_HOURS, TSX_HOURS, Calendar, latest_trading_morning
from venue.instruments.rules import CalendarName
from venue.models import CalendarDay

TSX, SIFMA = Calendar(CalendarName.TSX, TSX_HOURS), Calendar(CalendarName.SIFMA, SIFMA_HOURS)


@pytest.mark.parametrize(("calendar", "oracle"), [(TSX, "TSX"), (SIFMA, "SIFMA_US")], ids=["TSX", "SIFMA"])
def test_g3_trading_days_and_early_closes_agree_with_another_library(calendar, oracle):
    theirs = pandas_market_calendars.get_calendar(oracle)
    schedule = theirs.schedule("2026-01-01", "2031-12-31")
    days = (date(2026, 1, 1) + timedelta(days=number) for number in range(2191))
    ours = {day: session for day in days if (session := calendar.session_on(day))}
    assert set(ours) == {day.date() for day in schedule.index}
    early = {
        day: each.closes_at
        for day, each in ours.items()
        if each.closes_at != calendar.at(day, calendar.hours[1])
    }
    assert early == {day.date(): row.market_close for day, row in theirs.early_closes(schedule).iterrows()}


def test_g3_a_session_holds_its_open_and_not_its_close():
    times = ["09:29:59.999999", "09:30:00", "15:59:59.999999", "16:00:00"]
    assert [TSX.is_open(at(f"2026-03-09T{each}-04:00")) for each in times] == [False, True, True, False]
    assert TSX.session_on(date(2026, 12, 24)).closes_at == at("2026-12-24T13:00:00-05:00")


def test_g3_a_look_back_is_on_the_instruments_own_calendar():
    after_victoria_day = date(2026, 5, 19)
    assert TSX.look_back_start(after_victoria_day, 1) == date(2026, 5, 15)
    assert SIFMA.look_back_start(after_victoria_day, 1) == date(2026, 5, 18)
    assert SIFMA.look_back_start(after_victoria_day, 0) == after_victoria_day


def test_the_latest_trading_morning_is_one_on_both_calendars():
    assert latest_trading_morning(at("2026-12-28T23:00:00-05:00")) == at("2026-12-24T10:00:00-05:00")


def test_g3_staff_can_shorten_a_day_that_is_under_way(market):
    market.matched()
    market.console(
        "venue/calendarday/add/",
        calendar="SIFMA",
        day="2026-03-02",
        opens=time(8),
        closes=time(10, 5),
        reason="Storm",
    )
    market.advance(minutes=4, seconds=59)
    assert market.alder.match
    market.advance(seconds=1)
    assert market.alder.rows("indications/") == []


def test_g3_and_put_it_back(market):
    market.alder.buy("ACME31", 1_000_000)
    market.console(
        "venue/calendarday/add/",
        calendar="SIFMA",
        day="2026-03-02",
        opens=time(8),
        closes=time(11),
        reason="Storm",
    )
    market.console(f"venue/calendarday/{CalendarDay.objects.get().pk}/delete/", post="yes")
    market.go_to("2026-03-02T16:59:59-05:00")
    assert len(market.alder.rows("indications/")) == 1


def test_g3_staff_can_add_a_day(market):
    market.go_to("2026-03-06T18:00:00-05:00")
    market.matched()
    market.console(
        "venue/calendarday/add/",
        calendar="SIFMA",
        day="2026-03-07",
        opens=time(9),
        closes=time(12),
        reason="Test",
    )
    market.go_to("2026-03-07T09:00:00-05:00")
    assert market.alder.match
    market.go_to("2026-03-07T12:00:00-05:00")
    assert market.alder.rows("indications/") == []


def test_g7_the_close_ends_indications_matches_and_tis_and_their_history_stays(market):
    market.go_to("2026-03-02T15:59:50-05:00")
    stock, _ = market.matched("MAPL")
    market.alder.propose(10_000, "mid")
    bond = market.bond_invitation(minutes_in_force=600)
    market.advance(seconds=10)
    assert (
        market.alder.match,
        market.alder.reread(stock)["status"],
        market.alder.reread(bond)["status"],
    ) == (None, "expired", "open")
    market.advance(hours=1)
    assert (market.alder.reread(bond)["status"], market.alder.ti["status"]) == ("expired", "expired")
    assert market.alder.rows("indications/") == []
    assert len(market.alder.rows("indications/?status=all")) == 2


@pytest.mark.parametrize(
    "entered", ["2026-03-06T16:00:00-05:00", "2026-03-08T12:00:00-04:00", "2026-03-09T07:30:00-04:00"]
)
def test_g7_an_indication_entered_outside_hours_belongs_to_the_next_opening(market, entered):
    market.go_to(entered)
    market.matched("MAPL")
    market.go_to("2026-03-09T09:29:59-04:00")
    assert market.alder.match is None
    market.advance(minutes=5)
    assert market.alder.match["opened_at"] == "2026-03-09T09:30:00-04:00"
