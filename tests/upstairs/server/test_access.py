import os
import re
import subprocess
import sys
from base64 import b32decode
from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F
from django.test import override_settings
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from tests.scenes import refused
from tests.upstairs.server.signing_in import page_of, sign_in


@override_settings(VENUE_MODE="serve")
def test_staff_of_a_real_venue_are_not_signed_in_without_a_code_and_a_code_works_once(market):
    client, response = sign_in(market, "compliance")
    assert response.url == "/sign-in/code/"
    assert [client.get(each).status_code for each in ("/console/", "/api/v1/tape/")] == [302, 401]
    key = b32decode(re.search(r"<code>(\w+)</code>", client.get(response.url).content.decode())[1])
    code = f"{totp(key):06}"
    assert client.post(response.url, {"code": f"{code[:3]} {code[3:]}"}).url == "/"
    assert client.get("/console/").status_code == 200

    again, _ = sign_in(market, "compliance")
    assert b"<code>" not in again.get(response.url).content
    assert b"wrong, or has been used" in again.post(response.url, {"code": code}).content
    TOTPDevice.objects.update(
        throttling_failure_timestamp=F("throttling_failure_timestamp") - timedelta(minutes=1)
    )
    assert again.post(response.url, {"code": totp(key, drift=1)}).url == "/"

    market.console(f"{page_of('compliance')}/reset-code/", reason="A lost phone")
    assert b"<code>" in sign_in(market, "compliance")[0].get(response.url).content
    assert sign_in(market, "alder")[1].url == "/"


def test_a_new_role_ends_a_session_so_nobody_becomes_staff_without_a_code(market):
    desk = market.browser("desk")
    market.console(f"{page_of('desk')}/change/", role="compliance", is_active="on")
    assert desk.get("/console/", follow=True).redirect_chain[-1][0].startswith("/sign-in/")


@pytest.mark.parametrize("until", ["time passes", "compliance unlocks"])
@override_settings(PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"])
def test_five_wrong_passwords_lock_a_name_out_whether_or_not_it_exists(market, until):
    for name in ("alder", "nobody"):
        assert [sign_in(market, name, "wrong")[1].status_code for _ in range(5)] == [200] * 4 + [429]
    assert [sign_in(market, name)[1].status_code for name in ("alder", "birch")] == [429, 302]
    if until == "time passes":
        AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=15))
    else:
        market.console(f"{page_of('alder')}/unlock/", reason="They called")
    assert sign_in(market, "alder")[1].status_code == 302


def test_a_person_issues_and_revokes_their_own_keys_and_a_key_can_only_revoke_itself(market):
    browser, terms = market.browser("alder"), {"label": "OMS", "scopes": ["read"]}
    issued = browser.post("/api/v1/keys/", terms, "application/json").json()
    program = market.person("alder", issued["secret"])
    assert "secret" not in program.get(f"keys/{issued['id']}/")
    with refused("missing_scope"):
        program.buy("MAPL", 10_000)
    with refused("sign_in_needed"):
        market.alder.post("keys/", **terms)
    with refused("sign_in_needed"):
        market.alder.delete(f"keys/{issued['id']}/")
    with refused("not_found"):
        market.alder2.delete(f"keys/{issued['id']}/")
    assert (
        browser.post("/api/v1/keys/", {**terms, "scopes": ["staff"]}, "application/json").status_code == 400
    )
    assert browser.delete(f"/api/v1/keys/{issued['id']}/").json()["revoked"]
    with refused("authentication_failed"):
        program.get("me/")


def test_every_page_has_a_policy_that_allows_nothing_inline_or_from_elsewhere(market):
    for name, page in [("alder", "/"), ("compliance", "/console/"), ("alder", "/api/v1/docs/")]:
        policy = market.browser(name).get(page)["Content-Security-Policy"]
        assert "default-src 'self'" in policy and "unsafe" not in policy


def test_djangos_deployment_check_is_clean_behind_https():
    production = {"UPSTAIRS_MODE": "serve", "UPSTAIRS_URL": "https://venue.example.com"}
    command = [sys.executable, "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    checked = subprocess.run(command, env=os.environ | production, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr
