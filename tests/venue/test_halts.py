"""G23: the feed and compliance each halt and resume, and neither ends the other's halt by accident."""

from datetime import timedelta

import pytest

from tests.scenes import refused
from venue.models import Deadline, Halt, Instrument


def say(person, verb, symbol="MAPL", **terms):
    """Returns whether the instrument is halted afterwards."""
    return person.post(f"instruments/{symbol}/{verb}/", reason="News pending", **terms)["halted"]


def test_g23_the_feed_halts_at_once_and_may_repeat_itself(quoted):
    resting = quoted.north.bid(100, "50.00")
    assert say(quoted.feed, "halt", "mapl") and say(quoted.feed, "halt")
    assert [row["symbol"] for row in quoted.alder.rows("instruments/") if row["halted"]] == ["MAPL"]
    with refused("halted"):
        quoted.south.offer(100, "50.00")

    assert not say(quoted.feed, "resume") and not say(quoted.feed, "resume")
    assert Halt.objects.count() == 1
    quoted.south.offer(100, "50.00")
    assert quoted.north.order(resting)["status"] == "filled"


@pytest.mark.parametrize("first_to_halt", ["feed", "compliance"])
@pytest.mark.parametrize("first_to_resume", ["feed", "compliance"])
def test_g23_it_stays_halted_until_both_have_resumed(market, first_to_halt, first_to_resume):
    other = {"feed": market.compliance, "compliance": market.feed}
    assert say(getattr(market, first_to_halt), "halt") and say(other[first_to_halt], "halt")
    assert say(getattr(market, first_to_resume), "resume")
    with refused("halted"):
        market.north.bid(100, "50.00")
    assert not say(other[first_to_resume], "resume")


def test_g23_a_source_ends_neither_compliances_halt_nor_another_sources(market):
    market.halt()
    say(market.feed, "halt", "LOON", source="tsx")
    for symbol, source in [("MAPL", ""), ("LOON", ""), ("LOON", "other")]:
        with refused("not_your_halt", rule="G23"):
            say(market.feed, "resume", symbol, source=source)
    assert Instrument.objects.filter(halted=True).count() == 2


def test_g18_g23_a_deadline_that_fails_during_the_feeds_halt_outlasts_it(market):
    say(market.feed, "halt")
    mapl = Instrument.objects.get(symbol="MAPL")
    Deadline.objects.create(instrument=mapl, name="order.expire", subject=0, due_at=market.now)
    market.advance(seconds=1)

    assert say(market.feed, "resume")
    with refused("not_your_halt"):
        say(market.feed, "resume")
    with refused("deadline_failed"):
        say(market.compliance, "resume")


def test_g23_compliance_can_end_the_halt_of_a_source_that_never_resumes(market):
    say(market.feed, "halt")
    say(market.compliance, "halt")
    for _ in ("the request", "its retry"):
        assert say(market.compliance, "resume", client_id="once")
    assert not say(market.compliance, "resume")

    say(market.feed, "halt")
    page = f"/console/venue/instrument/{Instrument.objects.get(symbol='MAPL').pk}/resume/"
    assert b"halted only by the feed" in market.browser("compliance").post(page, {"reason": "x"}).content
    market.act_on_instrument("MAPL", "overrule")
    assert not market.alder.get("instruments/MAPL/")["halted"]


def test_g15_g23_quotes_count_from_the_sources_resumption_but_never_from_before_the_halt(market):
    start = market.now

    def mid_after(resumed_s, quoted_s):
        say(market.feed, "halt")
        market.advance(seconds=10)
        say(market.feed, "resume", at=(start + timedelta(seconds=resumed_s)).isoformat())
        at = (start + timedelta(seconds=quoted_s)).isoformat()
        market.feed.post("quotes/", symbol="MAPL", bid="49", ask="51", at=at)
        return market.feed.get("books/MAPL/")["nbbo"]["mid"]

    assert [mid_after(-60, -1), mid_after(18, 17), mid_after(28, 29)] == [None, None, "50.00"]


def test_g23_what_is_wrong_with_a_halt_is_named(market):
    with refused("required", field="reason"):
        market.feed.post("instruments/MAPL/halt/")
    with refused("not_found"):
        say(market.feed, "halt", "NONE")
    with refused("invalid", field="source"):
        say(market.compliance, "halt", source="tsx")
    with refused("missing_scope"):
        say(market.person("feed", market.issue_key("feed", "read")), "halt")
    with refused("no_change"):
        say(market.compliance, "resume")
