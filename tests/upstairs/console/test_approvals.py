"""Two pairs of eyes."""

import pytest

from tests.scenes import refused, some
from venue.alerts.models import Approval, ApprovalSettings
from venue.models import ApiKey, JournalEntry, Protections, User

SETTING = "venue/approvalsettings/1/change/"
PASSWORD = "a long enough password"


@pytest.fixture
def two(quoted):
    """Two officers, `compliance` and `second`, who need each other."""
    assert (
        b"only one"
        in quoted.browser("compliance").post(f"/console/{SETTING}", {"second_officer": "on"}).content
    )
    quoted.console("venue/user/add/", username="second", role="compliance", is_active="on")
    quoted.keys["second"] = quoted.issue_key("second")
    quoted.console(SETTING, second_officer="on")
    return quoted


def approve(market):
    (waiting,) = market.second.rows("approvals/?status=waiting")
    with refused("second_officer_needed", status=403):
        market.compliance.post(f"approvals/{waiting['id']}/approve/")
    market.browser("second").post("/console/approvals/", {"approve": waiting["id"]})
    return waiting["summary"]


def test_g10_a_bust_or_a_correction_waits_for_a_second_officer_on_every_path(two):
    two.north.bid(300, "50.00")
    two.south.offer(300, "50.00")
    (trade,) = two.feed.rows("tape/")
    for verb, terms in [("bust", {}), ("correct", {"quantity": 100})]:
        with refused("second_officer_needed", status=409):
            two.compliance.post(f"tape/{trade['id']}/{verb}/", reason="A slip", **terms)
    two.console("trading/trade/1/correct/", reason="A slip", quantity=200)
    assert two.feed.rows("tape/") == [trade] and two.north.events("trade.") == ["trade.executed"]
    assert "to 200 at 50.00" in approve(two)
    assert some(two.feed.rows("tape/")[0], "status", "quantity") == ("corrected", 200)

    asked = two.compliance.post("approvals/", kind="bust", trade=trade["id"], reason="No")
    assert two.second.post(f"approvals/{asked['id']}/reject/")["status"] == "rejected"
    with refused("no_change"):
        two.second.post(f"approvals/{asked['id']}/approve/")
    asked = two.compliance.post("approvals/", kind="bust", trade=trade["id"], reason="Yes")
    assert two.second.post(f"approvals/{asked['id']}/approve/")["status"] == "done"
    assert two.feed.rows("tape/")[0]["status"] == "busted"


def test_staff_users_and_protections_wait_and_one_officer_cannot_become_two(two):
    two.console("venue/user/add/", username="third", role="compliance", is_active="on", new_password=PASSWORD)
    assert not User.objects.filter(username="third")
    assert (
        approve(two)
        == "Add third to the venue's staff, as compliance, with a password that compliance chose."
    )
    third = User.objects.get(username="third")
    assert third.check_password(PASSWORD) and not Approval.objects.exclude(password="")
    assert third.password not in str(list(JournalEntry.objects.values_list("changes", "request", "refusal")))
    two.disable("third")  # To take access away never waits.
    assert not User.objects.get(username="third").is_active

    second = User.objects.get(username="second")
    two.edit(User.objects.get(username="desk"), role="compliance")
    assert approve(two) == "Make desk an active compliance user."
    two.edit(second, new_password=PASSWORD)
    assert not User.objects.get(username="second").check_password(PASSWORD)
    two.compliance.post(f"approvals/{Approval.objects.latest('pk').uid}/reject/")
    for _ in range(2):
        two.console("venue/apikey/add/", user=second.pk)
    assert approve(two) == "Issue an API key for the officer second." and second.keys.count() == 1
    for _ in range(2):
        two.browser("compliance").post("/console/venue/apikey/add/", {"user": second.pk})
    assert ApiKey.objects.filter(user=second).count() == 2
    two.compliance.post(f"approvals/{Approval.objects.latest('pk').uid}/reject/")

    two.edit(Protections.current(), cap_bond_prints=True, hold_surprising_rows=True)
    two.edit(Protections.current(), cap_bond_prints=False)
    assert Protections.current().cap_bond_prints
    assert "cap the size of a bond block" in approve(two)
    assert some(vars(Protections.current()), "cap_bond_prints", "hold_surprising_rows") == (False, True)

    two.console(SETTING)
    assert ApprovalSettings.current().second_officer
    approve(two)
    assert not ApprovalSettings.current().second_officer
