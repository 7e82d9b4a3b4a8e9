"""What Daphne serves."""

import os
from typing import Any

import django
from channels.routing import ProtocolTypeRouter, URLRouter
from django.conf import settings
from django.db import connection
from django.urls import get_resolver, path, re_path
from django.utils.module_loading import import_string

from upstairs.server.chunked import with_content_length
from upstairs.server.handler import Handler

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
django.setup(set_prefix=False)
http = with_content_length(Handler())

from upstairs.server.arrival import with_arrival  # noqa: E402
from venue.events import presence  # noqa: E402 - models load only once Django is set up.

SOCKETS = {
    "ws/v1/events/": "venue.events.sockets.KeySocket",
    "ws/v1/market/": "trading.market.sockets.KeyMarketSocket",
    "ws/screen/": "upstairs.blotter.sockets.ScreenSocket",
    "ws/blotter/": "venue.events.sockets.CookieSocket",
    "ws/blotter/market/": "trading.market.sockets.CookieMarketSocket",
}


async def no_such_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})


async def web(scope: Any, receive: Any, send: Any) -> None:
    """What comes for an https address has come through its proxy, whether or not the proxy says so."""
    if settings.BEHIND_TLS and (b"host", settings.SECURE_SSL_HOST.encode()) in scope["headers"]:
        scope = {**scope, "scheme": "https"}
    await http(scope, receive, send)


get_resolver().url_patterns  # noqa: B018 - loaded now, and not by the first request.
presence.forget_this_node()
connection.close()

application = with_arrival(
    ProtocolTypeRouter(
        {
            "http": web,
            "websocket": URLRouter(
                [
                    *(path(route, import_string(socket).as_asgi()) for route, socket in SOCKETS.items()),
                    re_path("", no_such_socket),  # type: ignore[arg-type]
                ]
            ),
        }
    )
)
