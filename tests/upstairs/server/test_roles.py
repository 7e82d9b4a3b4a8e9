"""G1: every route, as every role and as nobody. A route that is not listed here fails the test."""

import re

from django.urls import get_resolver

CAST = {
    "trader": "alder",
    "supervisor": "north-risk",
    "desk": "desk",
    "compliance": "compliance",
    "feed": "feed",
    "regulator": "regulator",
}
USERS = frozenset(CAST)
ANYBODY = USERS | {"nobody"}
TRADING = {"trader", "supervisor", "desk"}
STAFF, SUPERVISORS = {"compliance"}, {"supervisor"}

# Who gets past the gate to write. Every user may read, but for `READERS`, and sees only what is theirs.
API = {
    "instruments/ instruments/*/ events/ events/*/ hours/ books/*/ crosses/ crosses/*/": None,
    "instruments/*/price/ trades/ trades/*/ imports/*/": None,
    "tape/ tape/*/ matches/ matches/*/ invitations/ invitations/*/ firm-up-rates/ risk-controls/": None,
    "instruments/import/ instruments/import/undo/ members/import/ tape/*/bust/ tape/*/correct/": STAFF,
    "corporate-actions/ corporate-actions/import/ corporate-actions/*/": STAFF,
    "quotes/ quotes/*/ feed/down/": {"feed"},
    "instruments/*/halt/ instruments/*/resume/": STAFF | {"feed"},
    "confirmations/ confirmations/*/ confirmations/file/ clearing/ clearing/*/ clearing/file/": None,
    "regulator/records/ regulator/file/ thresholds/": None,
    "thresholds/*/ alerts/*/assign/ alerts/*/annotate/ alerts/*/close/": STAFF,
    "alerts/ alerts/*/ mark-outs/ my-day/ my-day/*/": None,
    "cases/ cases/*/ cases/*/add/ cases/*/close/ cases/*/reopen/ cases/*/export/": STAFF,
    "exports/ exports/*/ exports/*/file/": STAFF,
    "approvals/ approvals/*/ approvals/*/approve/ approvals/*/reject/": STAFF,
    "routines/ indications/*/clean-up/ orders/*/quick/ matches/*/quick/": TRADING,
    "keys/ keys/*/ sandbox/clock/": USERS,
    "risk-controls/*/ kill-switch/ member/": SUPERVISORS,
    "me/ indications/ indications/bulk/ indications/import/ indications/*/ odd-lot-quotes/": TRADING,
    "orders/ orders/batch/ orders/cancel-all/ orders/*/ orders/*/firm-up/": TRADING,
    "matches/*/accept/ matches/*/decline/ matches/*/end/ matches/*/propose/ matches/*/withdraw/": TRADING,
    "targeted-invitations/ targeted-invitations/group/ targeted-invitations/*/": TRADING,
    "invitations/*/respond/ bond-lists/ bond-lists/*/": TRADING,
    "iois/ iois/decline-all/ iois/*/ iois/*/decline/ iois/*/firm-up/": TRADING,
}
READERS = {"risk-controls": SUPERVISORS, "clearing": SUPERVISORS | STAFF, "regulator": {"regulator"}}
READERS |= dict.fromkeys(["alerts", "cases", "exports", "approvals"], STAFF)
# Who is shown something, be it only that there is no such thing.
PAGES = {
    "api/v1/schema/ api/v1/docs/ api/ healthz metrics": ANYBODY,
    "sign-in/ sign-in/code/ sign-out/ console/logout/": ANYBODY,
    "livez readyz welcome/*/ sign-in/firm/*/ sign-in/firm/*/back/": ANYBODY,
    "firm/users/": SUPERVISORS,
    "/ password/ account/ day/ alerts/ blotter/routines/": USERS,
    "book/ mid/ cross/ iois/ firm/ blotter/panels/*/ blotter/groups/ blotter/upload/": USERS,
    "blotter/orders/*/amend/ blotter/indications/*/edit/ blotter/indications/*/invite/": USERS,
    "blotter/exports/*.csv blotter/order/ blotter/shortcuts/": USERS,
    "blotter/settings/ blotter/ioi-filters/ blotter/risk-controls/*/": USERS,
}


def routes(patterns, prefix=""):
    for each in patterns:
        route = prefix + re.sub(r"\(\?P<\w+>[^)]*\)|<[^>]*>", "*", str(each.pattern)).strip("^$")
        if hasattr(each, "url_patterns"):
            yield from routes(each.url_patterns, route)
        else:
            yield route or "/", each.callback


def listed(table, prefix=""):
    return {prefix + route: roles for some, roles in table.items() for route in some.split()}


def methods_of(view):
    taken = getattr(view, "actions", None) or dir(view.cls)
    return [name.upper() for name in ("get", "post", "put", "patch", "delete") if name in taken]


def test_g1_every_route_as_every_role_and_as_nobody(market):
    api, pages = listed(API, "api/v1/"), listed(PAGES)
    found = dict(routes(get_resolver().url_patterns))
    console = {route for route in found if route.startswith("console/") and route not in pages}
    assert found.keys() == api.keys() | pages.keys() | console

    keys = {role: market.keys[name] for role, name in CAST.items()} | {"nobody": None}
    browsers = {role: market.browser(name) for role, name in CAST.items()} | {"nobody": market.client()}

    def by_key(role, method, path):
        response = market.send(keys[role], method, path, None if method == "GET" else {"nonsense": 1})
        assert response.status_code < 500
        return response.status_code < 400 or response.json()["code"] not in ("not_authenticated", "forbidden")

    def by_browser(role, method, path):
        response = browsers[role].get(path)
        assert response.status_code < 500 or path in ("/healthz", "/readyz")
        return response.status_code != 403 and not re.match(
            "/sign-in/[?]|/console/login/", response.get("Location", "")
        )

    wrong = []
    for route, view in found.items():
        path = "/" + route.lstrip("/").replace("*", "1" if route in console else "x")
        path = path.replace("console/1/", "console/venue/")
        for method in methods_of(view) if route in api else ["GET"]:
            if route in api:
                readers = READERS.get(route.split("/")[2], USERS)
                ask, expected = by_key, readers if method == "GET" else api[route]
            else:
                ask, expected = by_browser, pages.get(route, STAFF)
            admitted = {role for role in ANYBODY if ask(role, method, path)}
            closed_to_all = (
                route in console and route.endswith(("/add/", "/delete/", "/autocomplete/")) and not admitted
            )
            if admitted != expected and not closed_to_all:
                wrong.append(f"{method} {route} admits {' '.join(sorted(admitted))}")
    assert not wrong, "\n".join(wrong)
