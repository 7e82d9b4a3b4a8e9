"""The two promises: a program written against a release keeps working, and a release's data opens whole."""

import ast
import json
import os
import re
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
from django.apps import apps
from django.contrib.auth import BACKEND_SESSION_KEY
from django.core.management import call_command

from tests.market import Market
from tests.promises.names import PACKAGES
from tests.promises.store import RELEASES
from tests.scenes import MM
from upstairs.server.launcher import backups
from venue import audit
from venue.api.codes import CODES

ROOT = Path(__file__).resolve().parents[2]
each_release = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda path: path.name)


def facts(schema):
    """What a client may rely on, and what it must send."""
    offered, demanded = set(), set()

    def walk(node, path, sent):
        if "$ref" in node:
            node = schema["components"]["schemas"][node["$ref"].rpartition("/")[2]]
        offered.update((*path, "takes", value) for value in node.get("enum", []) if sent)
        offered.update([(*path, "is", node["type"])] if "type" in node else [])
        demanded.update((path, name) for name in node.get("required", []) if sent)
        for name, field in node.get("properties", {}).items():
            offered.add((*path, name))
            walk(field, (*path, name), sent)
        for inner in [*node.get("allOf", []), *node.get("oneOf", []), *filter(None, [node.get("items")])]:
            walk(inner, path, sent)

    for route, methods in schema["paths"].items():
        for method, operation in methods.items():
            offered.update((route, method, each["name"]) for each in operation.get("parameters", []))
            for part, body in {"body": operation.get("requestBody", {}), **operation["responses"]}.items():
                offered.add((route, method, part))
                for content in body.get("content", {}).values():
                    walk(content["schema"], (route, method, part), sent=part == "body")
    return offered, demanded


def broken(old, new):
    (was_offered, was_demanded), (offered, demanded) = facts(old), facts(new)
    return (was_offered - offered) | {each for each in demanded - was_demanded if each[0] in was_offered}


@each_release
def test_no_route_or_field_of_a_release_has_gone_and_nothing_new_is_required(market, release):
    old, new = json.loads((release / "openapi.json").read_text()), market.schema()
    assert broken(old, new) == set()
    del new["components"]["schemas"]["Order"]["properties"]["price"]
    assert ("/api/v1/orders/", "post", "201", "price") in broken(old, new)


def test_this_version_has_its_record():
    assert (RELEASES / version("upstairs")).is_dir(), "Run `make release-record`."


def holds(new, old):
    """Fields may have been added."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


@each_release
def test_a_releases_venue_migrates_shows_all_that_it_showed_verifies_and_trades_on(new_market, release):
    new_market(copy_of="template0")
    backups.load(release / "venue.zip", os.environ["DATABASE_URL"])
    call_command("migrate", verbosity=0)
    venue = Market(backups.files_in(release / "venue.zip")[1])
    audit.verify()
    for user, lists in json.loads((release / "seen.json").read_text()).items():
        for name, rows in lists.items():
            assert holds(getattr(venue, user).rows(f"{name}/"), rows), (user, name)

    venue.birch.accept(MM)
    assert venue.prints("ACME31") == [(MM, "99.00"), (MM, "99.50")]
    assert venue.cedar.respond("accept", quantity=MM)["status"] == "accepted"
    assert venue.south.offer(600, "49.99")["status"] == "filled"
    venue.go_to("2026-03-02T17:00:00-05:00")
    assert venue.prints("USTX") == [(MM, "100.00")]
    assert venue.alder.rows("indications/") == []


def test_the_schema_lists_every_refusal_code_in_the_source(market):
    raised = set()
    for path in (path for name in PACKAGES for path in (ROOT / name).rglob("*.py")):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            if getattr(call.func, "id", "") in ("Refused", "Invalid", "Forbidden", "TooLarge"):
                raised.add(getattr(call.args[0], "value", None))
    listed = market.schema()["components"]["schemas"]["Refusal"]["properties"]["code"]["description"]
    raised = {code for code in raised if isinstance(code, str)}
    assert "off_tick" in raised and raised <= set(CODES) <= set(re.findall(r"\w+", listed))


def test_a_browser_session_of_0_2_is_still_signed_in(market):
    browser = market.browser("alder")
    session = browser.session
    session[BACKEND_SESSION_KEY] = ".".join(["venue", "sandbox", "signin", "KeyAsPassword"])
    session.save()
    assert browser.get("/").status_code == 302

    import_module("venue.migrations.0007_keep_sessions").rename_backends(apps, None)

    assert browser.get("/").status_code == 200
