"""The gateway's process, which the launcher starts."""

import asyncio
import gc
import os
import ssl
import sys
from argparse import ArgumentParser

import django


def main() -> None:
    parser = ArgumentParser(description="Take FIX 4.4 and 4.2 sessions.")
    parser.add_argument("--host", required=True)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--tls", metavar="PEM", help="a certificate and its key")
    options = parser.parse_args()
    tls = _tls(options.tls) if options.tls else None

    # A node of its own: a web process that starts again forgets all the connections of its node.
    os.environ["UPSTAIRS_NODE"] = f"{os.environ.get('UPSTAIRS_NODE', 'local')[:36]}-fix"
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
    django.setup()
    from django.db import connection

    from upstairs.gateway.server import serve
    from venue.events import presence

    presence.forget_this_node()
    connection.close()
    gc.freeze()
    asyncio.run(serve(options.host, options.port, tls))


def _tls(path: str) -> ssl.SSLContext:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(path, password="")
    except OSError as error:
        sys.exit(f"--fix-tls needs one PEM file with a certificate and its unencrypted key. {path}: {error}")
    return context


if __name__ == "__main__":
    main()
