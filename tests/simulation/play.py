from datetime import datetime, timedelta

from tests.simulation.auditor import Auditor
from tests.simulation.day import Day
from venue import audit

LIMITS = {
    "alder": (3_500_000, 40_000_000),
    "birch": (9_000_000, 25_000_000),
}  # For an order, and for the day.
# The pre-open, the morning, the cross's firm-up time, and the two closes; and each one's share of the steps.
HOURS = {"09:20": 0.07, "09:31": 0.4, "12:00": 0.3, "14:53": 0.1, "15:52": 0.1, "16:56": 0.03}


def play(market, seed, *, steps, days=1):
    """Returns what was traded, and what was refused. A failure names its seed."""
    for member, (order, whole_day) in LIMITS.items():
        supervisor = market.add_user(f"{member}-risk", "supervisor", member)
        supervisor.set_controls(member, order_notional=order, daily_notional=whole_day)
    market.log_in(*Day.institutions)
    day = Day(market, seed)
    auditor, done = Auditor(day, LIMITS), []

    def audited(action):
        done.append(action() or "")
        auditor.check()
        if done[-1] == "quote":
            auditor.nothing_was_overlooked()

    try:
        for _ in range(days):
            day.date = market.now.date() + timedelta(days=1)
            for hour, share in HOURS.items():
                audited(lambda hour=hour: day.wait_until(datetime.fromisoformat(f"{day.date}T{hour}-05:00")))
                for _step in range(int(share * steps)):
                    audited(day.step)
                    while day.pending:
                        audited(day.pending.pop(0))
            audited(lambda: market.advance(hours=1))
            auditor.the_day_has_ended()
            audit.verify()
    except Exception as error:
        error.add_note(f"Seed {seed}, step {len(done)}. Again: make simulate SEED={seed}")
        raise
    return auditor.seen, day.tally
