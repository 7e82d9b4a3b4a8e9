from invitations.models import OneWayInvitation
from tests.scenes import refused, some


def statuses(trader):
    return [each["status"] for each in trader.rows("invitations/")]


def test_e11_an_order_of_any_origin_can_ask_for_one_and_it_looks_like_any_other_ti(quoted):
    quoted.birch.had("sell", "MAPL", 50_000)
    for origin in ("auto_ex", "algo", "low_touch", "router", "high_touch"):
        sender, terms = (quoted.desk, {"customer": "fir"}) if origin == "high_touch" else (quoted.fir, {})
        order = sender.mid("buy", 25_000, origin=origin, invite=True, **terms)
        seen = some(quoted.birch.invitation, "status", "side", "options", "expires_at")
        assert seen == ("open", "sell", ["reveal", "more_time", "dismiss"], "2026-03-02T10:15:00-05:00")
        sender.pull(order)
    assert statuses(quoted.birch) == ["unavailable"] * 5
    with refused("conflicting_options", rule="E11"):
        quoted.fir.mid("buy", 25_000, invite=True, time_in_force="ioc")


def test_e11_it_needs_consent_and_uses_the_members_defaults_within_e3(quoted):
    supervisor = quoted.add_user("fir-risk", "supervisor", "fir")
    with refused("invalid", rule="E3", field="look_back"):
        supervisor.patch("member/", one_way_defaults={"look_back": 3})
    with refused("forbidden"):
        quoted.fir.patch("member/", one_way_consent=False)
    defaults = {"max_recipients": 1, "minutes_in_force": 2, "min_quantity": 10_000}
    assert supervisor.patch("member/", one_way_defaults=defaults)["one_way_defaults"] == {
        **defaults,
        "look_back": 20,
    }
    quoted.birch.had("sell", "MAPL", 50_000)
    quoted.cedar.had("sell", "MAPL", 40_000)

    order = quoted.fir.mid("buy", 24_999, invite=True)
    assert statuses(quoted.birch) == []
    quoted.fir.amend(order, quantity=25_000)
    assert some(quoted.birch.respond("reveal"), "min_quantity", "expires_at") == (
        25_000,
        "2026-03-02T10:02:00-05:00",
    )
    assert statuses(quoted.cedar) == []

    supervisor.patch("member/", one_way_consent=False)
    assert statuses(quoted.birch) == ["unavailable"] and quoted.fir.order(order)["status"] == "open"
    with refused("no_consent", rule="E11"):
        quoted.fir.mid("buy", 25_000, invite=True)


def test_e11_it_is_cancelled_when_a_condition_stops_holding_and_sent_again_five_minutes_later(quoted):
    quoted.birch.had("sell", "MAPL", 50_000)
    ahead = quoted.alder.mid("buy", 100)
    order = quoted.fir.mid("buy", 30_000, price="50.00", invite=True)
    assert statuses(quoted.birch) == []
    quoted.alder.pull(ahead)
    assert statuses(quoted.birch) == ["open"]

    quoted.quote("MAPL", "49.99", "50.02")
    quoted.quote("MAPL", "49.98", "50.02")
    quoted.advance(minutes=4, seconds=59)
    assert statuses(quoted.birch) == ["unavailable"]
    quoted.advance(seconds=1)
    quoted.cedar.mid("sell", 4_000)
    quoted.cedar.mid("sell", 1_000)
    assert statuses(quoted.birch) == ["unavailable", "open"]
    quoted.cedar.mid("sell", 1)
    quoted.advance(hours=1)
    assert statuses(quoted.birch) == ["unavailable"] * 2
    assert some(quoted.fir.order(order), "status", "leaves_quantity") == ("open", 24_999)


def test_e11_g7_it_waits_for_the_open_and_for_somebody_to_qualify_and_ends_at_the_close(quoted):
    quoted.go_to("2026-03-03T09:00:00-05:00")
    quoted.fir.mid("buy", 30_000, invite=True)
    quoted.advance(minutes=31)
    quoted.birch.had("sell", "MAPL", 50_000)
    quoted.advance(minutes=4)
    assert quoted.birch.invitation["received_at"] == "2026-03-03T09:35:00-05:00"
    quoted.advance(hours=7)
    assert not OneWayInvitation.objects.filter(status="active") and "open" not in statuses(quoted.birch)
