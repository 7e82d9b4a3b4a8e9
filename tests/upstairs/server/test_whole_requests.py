"""No request is half read."""

import json
from urllib.parse import quote

from tests.scenes import refused


def in_chunks(venue, user, method, route, body, content_type="application/json"):
    """httpx sends an iterator with `Transfer-Encoding: chunked`."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Authorization": f"Bearer {venue.keys[user]}", "Content-Type": content_type}
    answer = venue.http.request(
        method, f"/api/v1/{route}", content=iter([content[:7], content[7:]]), headers=headers
    )
    assert answer.request.headers["Transfer-Encoding"] == "chunked"
    return answer


def test_a_chunked_body_is_read_whole_under_the_same_limit(sandbox):
    kept, cancelled = sandbox.north.bid(100, "9.00", "LOON"), sandbox.north.bid(100, "49.00")

    assert (
        in_chunks(sandbox, "north", "PATCH", f"orders/{kept['id']}/", {"quantity": 300}).json()["quantity"]
        == 300
    )
    answer = in_chunks(sandbox, "north", "POST", "orders/cancel-all/", {"symbol": "MAPL"})
    assert [each["id"] for each in answer.json()["results"]] == [cancelled["id"]]
    assert (
        in_chunks(sandbox, "north", "POST", "orders/", b" " * (2**21 + 1)).json()["code"] == "body_too_large"
    )

    part = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    form = part + b"Symbol,Side,Quantity\nMAPL,buy,50000\n\r\n--x--\r\n"
    route = "indications/import/?dry_run=true"
    assert (
        in_chunks(sandbox, "elm", "POST", route, form, "multipart/form-data; boundary=x").json()["created"]
        == 1
    )


def test_a_query_parameter_that_is_given_twice_is_refused(market):
    with refused("invalid", field="symbol"):
        market.north.get("orders/?symbol=MAPL&symbol=LOON")


def test_a_nul_in_any_pages_address_or_form_is_refused_by_name(market):
    staff, nul = market.browser("compliance"), quote("a\0b")
    for page in (
        *(
            f"/console/venue/{name}/?{field}={nul}"
            for name in ("alert", "instrument")
            for field in ("q", "kind")
        ),
        f"/console/venue/instrument/{nul}/change/",
        f"/console/trail/?member={nul}",
        f"/book/?symbol={nul}",
    ):
        answer = staff.get(page)
        assert (answer.status_code, b"NUL" in answer.content) == (400, True), page
    assert market.client().post("/sign-in/", {"username": "a\0b", "password": "x"}).status_code == 400
