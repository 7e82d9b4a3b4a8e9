"""The few routes of the venue's API that the feed calls."""

import ssl
from typing import Any

import httpx

from upstairs.feed.options import BadSettings, Secret


class Unreachable(Exception):
    """The venue did not take the request, but may if it is sent again."""


class Refusal(Exception):
    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


class VenueClient:
    def __init__(self, url: str, key: Secret, tls: ssl.SSLContext, host: str | None = None) -> None:
        self.key = key
        self.http = httpx.AsyncClient(
            base_url=f"{url.rstrip('/')}/api/v1/",
            headers={"Host": host} if host else {},
            timeout=10,
            verify=tls,
            trust_env=False,
        )

    async def call(self, method: str, route: str, body: Any = None, **query: Any) -> Any:
        try:
            headers = {"Authorization": f"Bearer {self.key.read()}"}
            response = await self.http.request(method, route, json=body, params=query, headers=headers)
        except (httpx.HTTPError, BadSettings) as error:
            raise Unreachable(str(error) or type(error).__name__) from error
        try:
            answer = response.json()
            if response.is_success:
                return answer
            code, detail = answer["code"], answer["detail"]
        except (ValueError, LookupError, TypeError) as error:
            raise Unreachable(f"The answer, with status {response.status_code}, is not the API's.") from error
        if response.status_code in (400, 404, 409):
            raise Refusal(code, detail)
        raise Unreachable(detail)

    async def instruments(self) -> dict[str, dict[str, Any]]:
        """Each listed instrument, by each of its identifiers."""
        known: dict[str, dict[str, Any]] = {}
        query: dict[str, Any] = {"limit": 1_000}
        while True:
            page = await self.call("GET", "instruments/", **query)
            known |= {row[name]: row for row in page["results"] for name in ("symbol", "cusip", "isin")}
            if not page["next"]:
                return known
            query["after"] = page["results"][-1]["id"]
