"""What Daphne serves."""

import os
from typing import Any

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application
from django.db import connection
from django.urls import path, re_path

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
http = get_asgi_application()

from venue.events import presence, sockets  # noqa: E402 - models load only once Django is set up.


async def no_such_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})


presence.forget_this_node()
connection.close()

application = ProtocolTypeRouter(
    {
        "http": http,
        "websocket": URLRouter(
            [
                path("ws/v1/events/", sockets.KeySocket.as_asgi()),
                path("ws/blotter/", sockets.CookieSocket.as_asgi()),
                re_path("", no_such_socket),  # type: ignore[arg-type]
            ]
        ),
    }
)
