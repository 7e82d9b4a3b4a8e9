"""REDIS_URL, read once and by redis-py.

Celery has a parser of its own, which checks no certificate, ignores a socket's `db` and fails on most other
parameters. So it is given the parts, and never the URL.
"""

from typing import Any, NamedTuple
from urllib.parse import quote

from redis.connection import parse_url


class Broker(NamedTuple):
    url: str
    tls: dict[str, Any] | None


def celery_broker(redis_url: str) -> Broker:
    """Raises ValueError if it is not a URL that redis-py takes."""
    parts: dict[str, Any] = parse_url(redis_url)
    user, password = (quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    account, number = f"{user}:{password}@" if user or password else "", parts.get("db", 0)
    if "path" in parts:
        return Broker(f"redis+socket://{account}{quote(parts['path'])}?virtual_host={number}", None)
    host = parts.get("host", "localhost")
    url = f"redis://{account}{f'[{host}]' if ':' in host else host}:{parts.get('port', 6379)}/{number}"
    if not redis_url.startswith("rediss:"):
        return Broker(url, None)
    given = {name: value for name, value in parts.items() if name.startswith("ssl_")}
    return Broker(url, {"ssl_cert_reqs": "required", **given})
