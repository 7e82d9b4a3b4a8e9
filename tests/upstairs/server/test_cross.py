import signal

import pytest

from tests.scenes import MM, cross_example
from tests.stack import eventually, hear


@pytest.mark.long
def test_c3_c8_celery_alone_publishes_the_imbalance_and_runs_the_cross_across_a_restart(start):
    venue = start("sandbox", "--real-time", "--at", "2026-03-02T14:00:00-05:00")
    cross_example(venue)
    with venue.socket("fir", path="/ws/v1/market/?symbols=USTX") as socket:
        venue.go_to("2026-03-02T14:54:58-05:00")
        assert hear(socket, "cross.imbalance")["data"]["imbalance_quantity"] == 3 * MM
        venue.dogwood.closing("buy", MM, "99.98", imbalance_only=True)
        assert hear(socket, "cross.imbalance")["data"]["imbalance_quantity"] == 2 * MM
    venue.go_to("2026-03-02T14:59:57-05:00")
    venue.stop(signal.SIGKILL)

    venue.start()
    with venue.socket("fir", path="/ws/v1/market/?symbols=USTX") as socket:
        result = hear(socket, "cross.result")["data"]
    assert (result["price"], result["quantity"]) == ("99.98", 5 * MM)
    assert [each["at"] for each in eventually(lambda: venue.fir.rows("tape/"))] == 5 * [
        "2026-03-02T15:00:00-05:00"
    ]
