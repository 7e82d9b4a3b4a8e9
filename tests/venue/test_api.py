"""The conventions that every route shares, and who may call it."""

import pytest
from django.core.management import call_command

from tests.scenes import refused
from venue.models import ApiKey, User

ORDER = '{"symbol": "MAPL", "side": "buy", %s}'


def test_g1_a_request_needs_a_key_that_stands(market):
    for key in (None, "ups_wrong"):
        response = market.client(key).get("/api/v1/instruments/")
        assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
        assert response.json().keys() == {"code", "detail"}
    market.console(f"venue/apikey/{ApiKey.objects.get(user__username='alder').pk}/change/", revoked="on")
    market.console(f"venue/user/{User.objects.get(username='birch').pk}/change/", role="trader")
    for user in (market.alder, market.birch):
        with refused("authentication_failed", status=401):
            user.get("me/")


def test_g1_a_key_is_stored_hashed_and_acts_within_its_scopes(market):
    secret = market.issue_key("alder", "read")
    assert secret not in str(list(ApiKey.objects.values()))
    reader = market.person("alder", secret)
    assert reader.get("me/")["name"] == "alder"
    with refused("missing_scope", status=403, saying="trade"):
        reader.buy("MAPL", 10_000)


def test_g1_a_supervisor_sees_the_whole_firm_and_changes_only_their_own(market):
    supervisor = market.add_user("alder-risk", "supervisor", "alder")
    buy, _ = market.matched()
    market.alder2.sell("MAPL", 10_000)
    assert [each["trader"] for each in supervisor.rows("indications/")] == ["alder", "alder2"]
    assert supervisor.match == market.alder.match
    with refused("not_found"):
        supervisor.cancel(buy)


def test_a_cookie_needs_its_csrf_token(market):
    browser = market.browser("alder", enforce_csrf_checks=True)
    body = ORDER % '"quantity": 5000'
    assert browser.post("/api/v1/indications/", body, "application/json").status_code == 403
    browser.get("/")
    token = next(cookie.value for name, cookie in browser.cookies.items() if "csrf" in name)
    assert (
        browser.post(
            "/api/v1/indications/", body, "application/json", headers={"X-CSRFToken": token}
        ).status_code
        == 201
    )


def test_g2_any_identifier_in_any_case_names_an_instrument(market):
    listing = b"Symbol,CUSIP,ISIN,Kind\nTECK.B,878742204,CA8787422044,equity"
    market.compliance.call("POST", "instruments/import/", listing)
    for name in ("teck.b", "TECK-B", "878742204", "ca8787422044"):
        assert market.alder.get(f"instruments/{name}/")["symbol"] == "TECK.B"
    assert (
        market.alder.buy("ca8787422044", 10_000).items() >= {"symbol": "TECK.B", "tolerance": 5_000}.items()
    )


def test_g4_a_json_number_is_read_exactly(market):
    body = (ORDER % '"quantity": 5000, "limit": 123456789.12345678').encode()
    assert market.alder.call("POST", "indications/", body)["limit"] == "123456789.12345678"


def test_bad_input_is_refused_by_name_and_changes_nothing(market):
    quantities = ["0", "-5", "1.5", "true", "null", '"lots"', "1e400", "[1]", "1000000000001"]
    limits = ["0", '"-1"', "NaN", "Infinity", "1e999999999", '"1,5"', "true", "0.000000001", '""', "{}"]
    cases = [(ORDER % f'"quantity": {bad}', "invalid", "quantity") for bad in quantities]
    cases += [(ORDER % f'"quantity": 5000, "limit": {bad}', "invalid", "limit") for bad in limits]
    cases += [
        (ORDER % '"quantity": 5000, "limt": 50', "unknown_field", "limt"),
        (ORDER % '"quantity": 5000, "in_pool": "no"', "invalid", "in_pool"),
        (ORDER % '"quantity": 5000, "placed_away": 5001', "invalid", "placed_away"),
        (ORDER % '"quantity": 5000, "client_id": "a\\u0000"', "invalid", "client_id"),
        (ORDER % '"quantity": 5000, "client_id": "\\ud800"', "invalid", "client_id"),
        (ORDER % '"quantity": 5000, "side": "sell"', "malformed_json", None),
        ('{"symbol": "MA\\u0000\\ud800", "side": "buy", "quantity": 1}', "unknown_symbol", "symbol"),
        ('{"symbol": "MAPL", "side": "hold", "quantity": 1}', "invalid", "side"),
        ('{"symbol": "MAPL", "side": "buy"}', "required", "quantity"),
        ("{", "malformed_json", None),
        ("[]", "invalid", None),
        ("[" * 100_000, "malformed_json", None),
        (" " * 2**21 + "{}", "body_too_large", None),
    ]
    for body, code, field in cases:
        with refused(code, field=field):
            market.alder.call("POST", "indications/", body.encode())
    assert market.alder.events() == []


def test_a_bad_path_or_query_is_refused_in_the_same_shape(market):
    for route, code in [
        ("instruments/?limit=1001", "invalid"),
        ("instruments/?symbl=MAPL", "unknown_field"),
        ("instruments/?symbol=%00", "unknown_symbol"),
        ("instruments/?search=%00", "invalid"),
        ("indications/%00/", "not_found"),
        ("events/?after=-1", "invalid"),
        (f"events/{'9' * 30}/", "not_found"),
        ("books/NOPE/", "not_found"),
        ("indications", "not_found"),
    ]:
        with refused(code):
            market.alder.get(route)
    with refused("method_not_allowed"):
        market.alder.delete("indications/")


def test_lists_are_oldest_first_in_pages(market):
    entered = [market.alder.buy(symbol, 500_000) for symbol in ("MAPL", "ACME31", "LOON")]
    first = market.alder.get("indications/?limit=2")
    market.alder.cancel(entered[1])  # A page can start after a row that has since left the list.
    second = market.alder.get(first["next"].partition("/api/v1/")[2])
    assert (first["results"] + second["results"], second["next"]) == (entered, None)
    assert market.alder.rows("indications/?symbol=loon") == entered[2:]
    assert [event["seq"] for event in market.alder.rows("events/?after=2")] == [3, 4]


def test_the_sandbox_has_its_published_cast(market):
    names = (
        "north south maker alder birch cedar dogwood elm fir alder2 north-risk desk compliance feed regulator"
    )
    assert market.keys.keys() == set(names.split())
    brokers = [
        each.get("member/")["broker_number"] for each in (market.north_risk, market.south, market.maker)
    ]
    assert brokers == ["011", "022", "033"]
    fields = ("kind", "currency", "previous_close", "adv", "tick", "lot")
    assert {
        each["symbol"]: tuple(each[name] for name in fields) for each in market.fir.rows("instruments/")
    } == {
        "MAPL": ("equity", "CAD", "50.00", 2_000_000, "0.01", 100),
        "LOON": ("equity", "CAD", "10.00", 60_000, "0.01", 100),
        "PENY": ("equity", "CAD", "0.30", 500_000, "0.005", 500),
        "HIGH": ("equity", "CAD", "29246.00", 5_000_000, "0.01", 100),
        "FLOW": ("equity", "USD", "200.00", 5_000_000, "0.01", 1),
        "UST2Y": ("treasury", "USD", "100.00", None, "0.00390625", 1_000_000),
        "UST10Y": ("treasury", "USD", "100.00", None, "0.015625", 1_000_000),
        "USTX": ("treasury", "USD", "100.00", None, "0.01", 1_000_000),
        **dict.fromkeys(["ACME31", "ACME35", "BOLT29"], ("bond", "USD", "100.00", None, "0.001", 1_000)),
    }


@pytest.mark.parametrize(
    "move",
    [
        {},
        {"advance": -1},
        {"to": "2026-03-02T09:59:59-05:00"},
        {"to": "2026-03-03T10:00:00"},
        {"to": "9999-12-31T23:59:59-05:00"},
    ],
)
def test_the_sandboxs_clock_only_moves_forward(market, move):
    with pytest.raises(Exception, match=r"^400"):
        market.fir.post("sandbox/clock/", **move)
    assert market.fir.post("sandbox/clock/", advance=1.5) == {"now": "2026-03-02T10:00:01.500000-05:00"}


def test_the_openapi_schema_is_valid_and_describes_what_routes_give(market, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "schema.yaml")
    schema = market.client().get("/api/v1/schema/", headers={"Accept": "application/json"}).json()
    indication = market.alder.buy("MAPL", 10_000)
    assert schema["components"]["schemas"]["Indication"]["properties"].keys() == indication.keys()
    assert schema["paths"]["/api/v1/indications/"].keys() == {"get", "post", "put"}
    assert schema["paths"]["/api/v1/indications/{id}/"]["delete"]["responses"].keys() == {"200", "4XX"}


def test_every_model_change_has_its_migration(market):
    call_command("makemigrations", "--check", "--dry-run")
