"""Plays consecutive days under the auditor."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from tests.simulation.auditor import Auditor
from tests.simulation.changes import TORONTO, ChangingDays
from tests.simulation.facts import STOCK, TREASURY
from tests.simulation.permits import hours
from venue import audit

# Each is just before a clock change, a holiday of one market or both, or an early close.
FIRST_DAYS = [
    date.fromisoformat(each)
    for each in (
        "2026-03-06",
        "2026-04-01",
        "2026-05-15",
        "2026-06-30",
        "2026-10-30",
        "2026-11-25",
        "2026-12-23",
    )
]
# The pre-open, the morning, before an early close, the cross's firm-up time and the two closes; and each
# one's share of a day's steps.
HOURS = {"09:20": 0.08, "09:31": 0.4, "12:52": 0.28, "14:53": 0.1, "15:52": 0.1, "16:56": 0.04}
CLOSED_DAY = {"10:00": 0.05}


class Played(NamedTuple):
    traded: Counter  # By source and kind of instrument.
    tally: Counter  # Refusals by code, and what else happened.
    faults: list[str]  # Trades that were not permitted. Any other fault raises.


def play(market, seed, *, steps, days, stop_at_a_fault=True, weights=None):
    """So many steps on each trading day, and a few on the days between. A failure names its seed."""
    day = ChangingDays(market, seed)
    day.weights = weights or day.weights
    day.date = FIRST_DAYS[seed % len(FIRST_DAYS)]
    market.go_to(datetime.combine(day.date, time(), TORONTO).isoformat())
    auditor = Auditor(day)

    def audited(action):
        done = action()
        day.tally["steps"] += 1
        auditor.check()
        assert not (stop_at_a_fault and auditor.permits.faults), auditor.permits.faults[0]
        if done == "quote":
            auditor.nothing_was_overlooked()

    try:
        while day.tally["days"] < days:
            is_open = any(day.date in hours(kind) for kind in (STOCK, TREASURY))
            day.tally["days" if is_open else "closed days"] += 1
            _play_one_day(
                day,
                auditor,
                audited,
                {at: int(share * steps) for at, share in (HOURS if is_open else CLOSED_DAY).items()},
            )
            day.date += timedelta(days=1)
        audit.verify()
    except Exception as error:
        error.add_note(
            f"Seed {seed}, {day.date}, step {day.tally['steps']}. Again: make simulate SEED={seed}"
        )
        raise
    return Played(auditor.seen, day.tally, auditor.permits.faults)


def _play_one_day(day, auditor, audited, steps_from):
    day.move_overnight()
    auditor.a_day_begins()
    for hour, steps in steps_from.items():
        audited(
            lambda hour=hour: day.wait_until(datetime.combine(day.date, time.fromisoformat(hour), TORONTO))
        )
        if hour == "09:20":
            audited(day.sweep)
        if hour == "12:52":
            audited(day.meet_in_the_cross)
        if hour == "12:52" and day.date in hours(STOCK):
            audited(day.send_a_close)
            auditor.permits.prices[STOCK] += day.feed_close[:1] if day.feed_close else ()
        for number in range(steps):
            if hour == "09:31" and number == steps // 5:  # Until now, the feed may not have quoted today.
                audited(lambda: day.set_quote(-3, 3))
            audited(day.step)
            while day.pending:
                audited(day.pending.pop(0))
    audited(lambda: day.market.go_to(datetime.combine(day.date, time(23), TORONTO).isoformat()))
    auditor.the_day_has_ended()
    auditor.the_close_has_rolled()
    if day.dice.random() < 0.3:
        audited(day.corporate_action)
