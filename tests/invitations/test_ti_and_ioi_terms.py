import pytest

from tests.scenes import MM, refused, some


def test_e3_a_ti_does_not_go_out_while_its_indications_limit_is_away(quoted):
    quoted.birch.had("sell", "MAPL", 50_000)

    with refused("limit_away"):
        quoted.alder.invite(quoted.alder.buy("MAPL", 100_000, limit="49.00"), limit="50.05")
    assert quoted.birch.invitation is None


def test_e10_an_omss_cut_to_what_has_executed_cancels_a_ti_and_does_not_fill_it(quoted):
    indication, _ = quoted.equity_invitation("birch")
    quoted.cedar.mid("sell", 40_000)
    quoted.alder.change(indication, quantity=40_000)

    assert some(quoted.alder.ti, "status", "reason") == ("cancelled", "indication_ended")


@pytest.mark.parametrize("cut", [True, False])
def test_b11_a_bond_ti_is_filled_only_by_a_trade(market, cut):
    indication = market.bond_invitation("birch")
    market.cedar.buy("ACME31", 5 * MM)
    market.alder.propose(MM if cut else 5 * MM, "99")
    market.cedar.accept(5 * MM)
    if cut:
        market.alder.change(indication, quantity=MM)

    assert market.alder.ti["status"] == ("cancelled" if cut else "filled")


def test_e7_m5_a_tis_order_meets_an_institutions_conditional_and_never_a_dealers(quoted):
    quoted.equity_invitation("birch")
    assert quoted.south.mid("sell", 50_000, conditional=True)["firm_up_by"] is None
    quoted.birch.firm_up(quoted.birch.mid("sell", 50_000, conditional=True))

    assert quoted.prints() == [(50_000, "50.00")]


@pytest.mark.parametrize("withdrawn_first", [True, False])
def test_e10_cancel_when_dismissed_passes_over_a_recipient_who_was_withdrawn(quoted, withdrawn_first):
    quoted.equity_invitation("birch", "cedar", cancel_when_dismissed=True)
    steps = [lambda: quoted.act_on("cedar", "stop"), lambda: quoted.birch.respond("dismiss")]
    for step in steps if withdrawn_first else reversed(steps):
        assert quoted.alder.ti["status"] == "active"
        step()

    assert some(quoted.alder.ti, "status", "reason") == ("cancelled", "all_dismissed")


def test_d2_d6_d7_every_limit_given_for_an_ioi_is_on_a_tick(quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    with refused("off_tick", field="limit"):
        quoted.north.send_ioi(limit="50.0137")
    ioi = quoted.north.send_ioi(limit="50.01")
    with refused("off_tick", field="limit"):
        quoted.alder.firm_up_ioi(ioi, limit="50.015")
    quoted.alder.firm_up_ioi(ioi)
    with refused("off_tick", field="limit"):
        quoted.north.firm_up_ioi(ioi, limit="50.005")


def test_d8_an_indications_limit_between_ticks_is_rounded_in_its_favour(quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True, limit="49.9937")
    quoted.alder.firm_up_ioi(ioi := quoted.north.send_ioi())
    quoted.north.firm_up_ioi(ioi)

    assert quoted.prints() == [(20_000, "49.99")]


def test_g11_declining_an_ioi_can_be_retried(quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    route = f"iois/{quoted.north.send_ioi()['id']}/decline/"

    assert quoted.alder.post(route, client_id="a") == quoted.alder.post(route, client_id="a")
    with refused("not_found"):
        quoted.alder.post(route, client_id="b")
