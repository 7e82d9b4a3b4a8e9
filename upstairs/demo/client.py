"""An ordinary API client, with a key and nothing else."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

log = logging.getLogger(__name__)


class ApiRefusal(Exception):
    pass


class Client:
    def __init__(self, url: str, key: str) -> None:
        self.url, self.headers = url, {"Authorization": f"Bearer {key}"}
        self.http = httpx.Client(base_url=f"{url}/api/v1/", headers=self.headers, timeout=30, trust_env=False)

    def call(self, method: str, route: str, body: Any = None, **query: Any) -> Any:
        response = self.http.request(method, route, json=body, params=query)
        if response.is_client_error:
            raise ApiRefusal(response.text)
        return response.raise_for_status().json()

    def post(self, route: str, **fields: Any) -> Any:
        return self.call("POST", route, fields)

    def rows(self, route: str, **query: Any) -> list[dict[str, Any]]:
        return self.call("GET", route, limit=1_000, **query)["results"]

    def every_row(self, route: str, **query: Any) -> Iterator[dict[str, Any]]:
        while rows := self.rows(route, **query):
            yield from rows
            query["after"] = rows[-1]["id"]

    def events(self) -> Any:
        """A socket for the events from now on. While it is open, this user is logged in."""
        after = self.call("GET", "me/")["last_seq"]
        address = f"{self.url.replace('http', 'ws', 1)}/ws/v1/events/?after={after}"
        return connect(address, additional_headers=self.headers, proxy=None)

    def stay_connected(self, attend: Callable[[ClientConnection], None]) -> None:
        while True:
            try:
                with self.events() as events:
                    attend(events)
            except (OSError, httpx.HTTPError, WebSocketException) as error:
                log.warning("A simulated trader lost the venue, and will try again: %s", error)
                time.sleep(1)
