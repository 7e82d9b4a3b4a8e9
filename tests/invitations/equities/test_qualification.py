from datetime import date
from decimal import Decimal

from django.test import override_settings

from invitations.equities import rules
from invitations.equities.qualification import qualify
from tests.scenes import some
from venue.models import Member


def test_e1_either_threshold_is_enough_at_its_boundary():
    def qualifies(liquidity, shown, acted):
        return rules.qualifies(Decimal(liquidity), shown, acted, rate_over_percent=50)

    assert qualifies("100000000", 0, 0) and not qualifies("99999999.99", 0, 0)
    assert qualifies(0, 101, 51) and not qualifies(0, 100, 50)
    assert rules.previous_quarters(date(2026, 3, 31)) == [date(2025, 7, 1), date(2025, 10, 1)]


def test_e1_it_is_computed_from_the_venues_records_and_lasts_two_quarters(quoted):
    days = 62  # On the TSX, in the first quarter of 2026.
    enough = 100_000_000 * days * 135 // 100 // 50
    quoted.elm.cancel(quoted.elm.buy("MAPL", enough))
    quoted.elm.cancel(quoted.elm.buy("MAPL", enough))  # The same interest counts once a day.
    quoted.dogwood.cancel(quoted.dogwood.buy("MAPL", enough - 1))
    quoted.dogwood.had("buy", "LOON", enough)
    quoted.matched("MAPL", 10_000, 20_000)
    quoted.alder.propose(10_000, "mid")
    quoted.birch.accept(10_000)
    quoted.cedar.cancel(quoted.cedar.buy("MAPL", 10_000))

    def qualifying(on):
        quoted.go_to(f"{on}T00:00:00-04:00")
        with override_settings(VENUE_MODE="serve"):
            qualify()
        return [member.name for member in Member.objects.all() if member.qualifies]

    assert qualifying("2026-03-31") == []
    assert qualifying("2026-04-01") == qualifying("2026-09-30") == ["alder", "elm"]
    standing = quoted.birch.get("member/")["qualification"]
    assert some(standing, "liquidity_usd_at_least", "action_rate_percent_over") == (100_000_000, 50)
    assert some(standing["quarters"][0], "quarter", "matches_shown", "matches_acted_on") == (
        "2026-01-01",
        2,
        1,
    )
    assert quoted.elm.get("member/")["qualification"]["quarters"][0]["liquidity_usd"] == "100000000.00"
    assert qualifying("2026-10-01") == []


def test_e1_compliance_can_record_earlier_figures_or_end_it(quoted):
    qualify()
    assert quoted.alder.get("member/")["qualifies"]  # A cast's never lapses.
    figures = {"quarter": "2025-11-15", "liquidity_usd": "1e8", "matches_shown": 0, "matches_acted_on": 0}
    fir = Member.objects.get(name="fir").pk
    quoted.console("invitations/quarterfigures/add/", member=fir, reason="Its last venue's report", **figures)
    assert not quoted.fir.get("member/")["qualifies"]
    assert quoted.add_user("fir-risk", "supervisor", "fir").patch("member/", opted_in=True)["qualifies"]

    quoted.equity_invitation("fir")
    quoted.act_on("fir", "end-qualification")
    assert quoted.fir.invitation["status"] == "unavailable" and not quoted.fir.get("member/")["qualifies"]
