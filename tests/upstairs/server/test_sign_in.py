"""G1: links, second factors, sessions, lock-outs and a firm's own users."""

import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db.models import F
from django.test import override_settings
from django_otp.oath import totp

from tests.market import statements
from tests.scenes import refused
from tests.upstairs.server.signing_in import (
    PASSWORD,
    QUICK_HASHES,
    add_app,
    choose_password,
    codes_in,
    is_signed_in,
    journalled,
    link_in,
    page_of,
    sign_in,
)
from upstairs.server import admin_commands
from venue.access import lock_out, sessions
from venue.models import JournalEntry, Member, PasswordLink, SingleSignOn, User

CODE, ACCOUNT, USERS = "/sign-in/code/", "/account/", "/firm/users/"


@pytest.fixture(autouse=True)
def quick_hashes():
    with override_settings(PASSWORD_HASHERS=QUICK_HASHES):
        yield


def set_back(client, what, **period):
    session = client.session
    session[what] = time.time() - timedelta(**period).total_seconds()
    session.save()


def invite(market, name):
    page = market.browser("compliance").post(f"/console/{page_of(name)}/invite/", {"reason": "They asked"})
    return link_in(page.text)


def test_a_link_sets_a_password_once_ends_their_sessions_and_is_in_no_journal(market):
    old_session, replaced, link = market.browser("alder"), invite(market, "alder"), invite(market, "alder")
    assert [market.client().get(each).status_code for each in (replaced, link, link)] == [404, 200, 200]
    assert "too short" in market.client().post(link, {"new_password1": "x", "new_password2": "x"}).text
    assert is_signed_in(old_session)

    assert [choose_password(market, link).status_code for _ in range(2)] == [302, 404]
    assert is_signed_in(sign_in(market, "alder", PASSWORD)[0]) and not is_signed_in(old_session)
    assert [each.actor for each in journalled("user.password_by_link")] == ["alder"]
    assert link.split("/")[2] not in str(list(JournalEntry.objects.values()))


@pytest.mark.parametrize("since", ["two days pass", "their role changes", "they are disabled for a time"])
def test_a_link_ends_when(market, since):
    link, desk = invite(market, "desk"), User.objects.get(username="desk")
    if since == "two days pass":
        PasswordLink.objects.update(expires_at=F("expires_at") - timedelta(hours=48))
    elif since == "their role changes":
        market.edit(desk, role="feed")
    else:
        market.disable("desk")
        market.edit(desk, is_active=True)
    assert choose_password(market, link).status_code == 404


def test_g13_with_its_protection_on_the_console_takes_nobodys_password(market):
    form = {"role": "trader", "is_active": "on", "new_password": PASSWORD}
    market.console(f"{page_of('alder')}/change/", **form)
    market.strict()
    answer = market.browser("compliance").post(f"/console/{page_of('birch')}/change/", form)
    assert "Invite them by a link" in answer.text and 'name="new_password"' not in answer.text
    assert [is_signed_in(sign_in(market, name, PASSWORD)[0]) for name in ("alder", "birch")] == [True, False]


def test_a_trader_adds_an_app_and_each_recovery_code_stands_in_for_it_once(market):
    browser = market.browser("alder")
    assert browser.post(ACCOUNT, {"action": "add-factor"}).url == CODE
    _, codes = add_app(browser)
    assert len(set(codes)) == 10 and is_signed_in(browser)

    def gets_in_with(code):
        client, _ = sign_in(market, "alder")
        assert not is_signed_in(client) and not codes_in(client.get(CODE).text)
        client.post(CODE, {"code": code})
        return is_signed_in(client)

    assert [gets_in_with(each) for each in (codes[0].upper(), codes[0], "", codes[1])] == [1, 0, 0, 1]
    new_codes = codes_in(browser.post(ACCOUNT, {"action": "new-codes"}).text)
    assert [gets_in_with(each) for each in (codes[2], new_codes[0])] == [False, True]
    assert journalled("user.sign_in")[-1].request["by"] == "password and recovery code"

    browser.post(ACCOUNT, {"action": "remove-factor", "id": "app"})
    assert is_signed_in(sign_in(market, "alder")[0])


def test_somebody_with_only_the_password_cannot_add_a_factor_once_its_owner_has(market):
    market.edit(Member.objects.get(name="alder"), requires_second_factor=True)
    (guesser, _), (owner, _) = sign_in(market, "alder"), sign_in(market, "alder")
    add_app(owner)
    assert "<code>" not in guesser.get(CODE).text
    for answer in ("{}", "[]", "nonsense", '{"id": "a", "rawId": "a", "response": {}, "type": "public-key"}'):
        assert "Give your second factor" in guesser.post(CODE, {"passkey": answer}).text
    assert not is_signed_in(guesser)


def test_a_firm_requires_a_second_factor(market):
    trader, stranger, supervisor = (market.browser(name) for name in ("north", "south", "north-risk"))
    supervisor.post(USERS, {"action": "require", "required": "on"})
    assert [is_signed_in(each) for each in (trader, supervisor, stranger)] == [False, False, True]

    trader, answer = sign_in(market, "north")
    assert answer.url == CODE and not is_signed_in(trader)
    add_app(trader)
    answer = trader.post(ACCOUNT, {"action": "remove-factor", "id": "app"}, follow=True)
    assert "You must have a second factor" in answer.text and "An authenticator app" in answer.text


def test_resetting_a_second_factor_ends_their_sessions_and_unlocking_ends_its_wait(market):
    browser = market.browser("alder")
    browser.get(CODE)
    key, _ = add_app(browser)
    second, right = sign_in(market, "alder")[0], {"code": f"{totp(key, drift=1):06}"}
    second.post(CODE, {"code": "wrong"})
    User.objects.get(username="alder").totpdevice_set.update(throttling_failure_count=10)
    assert second.post(CODE, right).status_code == 200
    admin_commands.unlock_user("alder", second_factor=False)
    assert second.post(CODE, right).status_code == 302

    half_way = sign_in(market, "alder")[0]
    market.console(f"{page_of('alder')}/reset-code/", reason="A stolen phone")
    assert not is_signed_in(browser) and not is_signed_in(second) and half_way.get(CODE).url == "/"


def test_a_user_sees_their_sessions_and_ends_one_or_all(market):
    here, there, elsewhere = (sign_in(market, "alder", address=f"192.0.2.{each}")[0] for each in (1, 2, 3))
    colleague = market.browser("alder2")
    page = here.get(ACCOUNT).text
    assert all(f"192.0.2.{each}" in page for each in (1, 2, 3)) and there.session.session_key not in page

    ending = {"action": "end-session", "id": sessions.LiveSession(there.session.session_key, {}).id}
    colleague.post(ACCOUNT, ending)
    assert is_signed_in(there)
    here.post(ACCOUNT, ending)
    assert [is_signed_in(each) for each in (here, there, elsewhere)] == [True, False, True]
    here.post(ACCOUNT, {"action": "sign-out-everywhere"})
    assert [is_signed_in(each) for each in (here, elsewhere, colleague)] == [False, False, True]


def test_g13_an_idle_session_ends_but_not_one_whose_blotter_is_open(market, monkeypatch):
    idle, working = market.browser("alder"), market.browser("alder")
    set_back(idle, sessions.SEEN_AT, minutes=31)
    assert is_signed_in(idle)

    market.strict()
    key = working.session.session_key
    set_back(working, sessions.SEEN_AT, minutes=29)
    set_back(idle, sessions.SEEN_AT, minutes=2)
    assert sessions.keep_active([key, "gone"]) == {key}
    later = time.time() + timedelta(minutes=29).total_seconds()
    monkeypatch.setattr(sessions, "time", SimpleNamespace(time=lambda: later))
    assert (is_signed_in(idle), is_signed_in(working)) == (False, True)


def test_g13_the_sessions_of_many_blotters_are_renewed_in_one_commit(market):
    browsers = [market.browser(name) for name in ("alder", "birch", "cedar")]
    for browser in browsers:
        set_back(browser, sessions.SEEN_AT, minutes=2)
    keys = {browser.session.session_key for browser in browsers}
    for writes in (1, 0):
        with statements() as sent:
            assert sessions.keep_active(keys) == keys
        assert sum(each.startswith("UPDATE") for each in sent) == writes


def test_an_old_session_signs_in_again_before_it_changes_how_anybody_signs_in(market):
    supervisor = market.browser("north-risk")
    set_back(supervisor, sessions.SIGNED_IN_AT, minutes=16)
    for page, action in ((ACCOUNT, "add-factor"), (USERS, "invite"), (USERS, "reset-code")):
        assert supervisor.post(page, {"action": action, "name": "north"}).url == f"/sign-in/?next={page}"
    assert supervisor.get(CODE).url == f"/sign-in/?next={CODE}"
    assert supervisor.post(USERS, {"action": "disable", "name": "north"}).url == USERS
    key = supervisor.session.session_key
    sign_in(market, "north-risk", client=supervisor)
    assert supervisor.post(ACCOUNT, {"action": "add-factor"}).url == CODE
    assert supervisor.session.session_key == key
    set_back(supervisor, sessions.SIGNED_IN_AT, hours=16, seconds=1)
    assert not is_signed_in(supervisor)


def test_a_stranger_cannot_lock_a_trader_out(market, monkeypatch):
    monkeypatch.setattr(lock_out, "MOST_FROM_STRANGERS", 10)
    own, _ = sign_in(market, "alder")
    own.post("/sign-out/")

    def guess(address):
        assert [sign_in(market, "alder", "wrong", address=address)[1].status_code for _ in range(6)][
            -1
        ] == 429

    guess("2001:db8::1")
    assert sign_in(market, "alder", address="2001:db8::2")[1].status_code == 429
    assert sign_in(market, "alder", address="192.0.2.1")[1].status_code == 302
    guess("127.0.0.1")  # From the trader's own address, and enough to close the name to every new browser.
    assert sign_in(market, "alder", address="192.0.2.2")[1].status_code == 429
    assert sign_in(market, "alder", client=own)[1].status_code == 302

    own.post("/sign-out/")
    assert [sign_in(market, "alder", "wrong", client=own)[1].status_code for _ in range(5)][-1] == 429
    choose_password(market, invite(market, "alder"))
    assert is_signed_in(sign_in(market, "alder", PASSWORD)[0])


def test_sign_ins_and_failures_are_journalled_but_no_mistyped_password_and_no_flood(market):
    sign_in(market, "alder", address="192.0.2.1")[0].post("/sign-out/")
    sign_in(market, "my secret password", "x")
    for _ in range(8):
        sign_in(market, "birch", "wrong")
    (entry,) = journalled("user.sign_in")
    assert (entry.actor, entry.request["address"], len(journalled("user.sign_out"))) == (
        "alder",
        "192.0.2.1",
        1,
    )
    failures = [
        (each.request["id"], each.request["locked_out"]) for each in journalled("user.sign_in_failed")
    ]
    assert failures == [("", False), *4 * [("birch", False)], ("birch", True)]


def test_g1_a_supervisor_adds_invites_and_disables_their_own_firms_users(market):
    supervisor = market.browser("north-risk")

    def do(action, name, **more):
        return supervisor.post(USERS, {"action": action, "name": name, **more}, follow=True)

    choose_password(market, link_in(do("add", "two", role="trader").text))
    newcomer, _ = sign_in(market, "north-two", PASSWORD)
    assert newcomer.get("/api/v1/member/").json()["name"] == "north"
    assert newcomer.get(USERS).status_code == 403
    assert "already exists" in do("add", "two", role="trader").text
    assert "lower-case" in do("add", "<b>", role="trader").text
    assert "valid choice" in do("add", "x", role="compliance").text
    assert "valid choice" in do("change", "north-two", role="desk").text
    assert {do("invite", name).status_code for name in ("south", "compliance", "north-risk", "nobody")} == {
        404
    }
    assert "south" not in supervisor.get(USERS).text

    order = market.north.bid(100, "49.00")
    do("disable", "north")
    with refused("authentication_failed"):
        market.north.get("me/")
    do("enable", "north")
    assert market.north.order(order)["reason"] == "user_disabled"

    market.disable("north-two")
    do("disable", "north-two")
    assert "only compliance can enable" in do("enable", "north-two").text


def test_a_firm_that_requires_single_sign_on_takes_no_password_and_its_secret_is_never_shown(market):
    by_password = market.browser("alder")
    form = {"member": Member.objects.get(name="alder").pk, "client_id": "venue", "claim": "email"}
    staff, page = market.browser("compliance"), "/console/venue/singlesignon/"
    assert "https address" in staff.post(f"{page}add/", form | {"issuer": "http://id.example.com"}).text
    form |= {"issuer": "https://id.example.com", "secret": "hunter2", "required": "on"}
    assert staff.post(f"{page}add/", form).status_code == 302

    firm, (client, answer) = SingleSignOn.objects.get(), sign_in(market, "alder")
    assert f"/sign-in/firm/{firm.uid}/" in answer.text
    assert [is_signed_in(each) for each in (client, by_password, sign_in(market, "birch")[0])] == [0, 0, 1]
    assert client.get(f"/sign-in/firm/{firm.uid}/back/?code=x&state=y").status_code == 403
    assert "hunter2" not in staff.get(f"{page}{firm.pk}/change/").text + str([*JournalEntry.objects.values()])
