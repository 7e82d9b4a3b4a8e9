"""Requests that Schemathesis makes from our own OpenAPI schema, valid and not. None may get a 500."""

import os
from urllib.parse import urlencode

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.transport.prepare import prepare_path

EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", 3))  # For each method of each route.
CALLERS = {
    "quotes": "feed",
    "risk-controls": "north-risk",
    "kill-switch": "north-risk",
    "member": "north-risk",
}
CALLERS |= dict.fromkeys(["instruments", "members", "tape"], "compliance") | {"odd-lot-quotes": "maker"}


def test_no_request_gets_a_500(quoted):
    quoted.equity_invitation("birch")
    quoted.north.bid(100, "49.00")
    quoted.south.offer(100, "49.00")
    quoted.matched()
    quoted.alder.buy("LOON", 50_000, ioi=True)
    quoted.north.send_ioi(symbol="LOON")
    quoted.alder.post("bond-lists/", name="Acme", symbols=["ACME31"])
    assert {200, 400, 404} <= fuzz(quoted, quoted.schema())


def test_a_planted_crash_is_found(market, monkeypatch):
    schema = market.schema()
    schema["paths"] = {"/api/v1/hours/": schema["paths"]["/api/v1/hours/"]}
    monkeypatch.setattr("venue.calendars.rules.Calendar.session", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):  # Django's test client raises what would have been a 500.
        fuzz(market, schema)


def fuzz(market, document):
    """Returns the statuses that were answered."""
    schema, statuses = schemathesis.openapi.from_dict(document), set()

    for operation in (each.ok() for each in schema.get_all_operations() if "clock" not in each.ok().path):
        name = operation.path.split("/")[3]
        key = market.keys[CALLERS.get(name, "north" if operation.path.endswith("/iois/") else "alder")]
        real = [
            row["id"]
            for row in market.send(key, "GET", f"/api/v1/{name}/", None).json().get("results", [])
            if "id" in row
        ]
        cases = st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in GenerationMode))

        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(cases, st.sampled_from(["MAPL", "ACME31", "USTX", None]))
        def ask(key, real, case, symbol):
            """Made-up names would stop most requests at the door."""
            body = case.body if isinstance(case.body, dict | list | bytes) else None
            if symbol and isinstance(body, dict) and "symbol" in body:
                body = {**body, "symbol": symbol}
            parts = {"id": real[0]} if symbol and real and case.path_parameters else case.path_parameters
            query = urlencode(case.query or {}, doseq=True, errors="replace")
            path = f"{prepare_path(case.path, parts)}?{query}"
            if "import" in path and not isinstance(body, bytes):
                body = repr(body).encode()
            status = market.send(key, case.method, path, body).status_code
            statuses.add(status)
            assert status < 500

        ask(key, real)
    return statuses
