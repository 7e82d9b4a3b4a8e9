"""Where the request or the message in hand came from."""

from contextvars import ContextVar
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.http import HttpRequest

address: ContextVar[str] = ContextVar("address", default="")  # The client's own, past any trusted proxy.
request_id: ContextVar[str] = ContextVar("request_id", default="")


def address_of(request: HttpRequest) -> str:
    """A request that the FIX gateway makes in process has no address of its own."""
    return request.META.get("REMOTE_ADDR") or address.get()


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    """A socket that takes both families shows an IPv4 client as ::ffff:a.b.c.d."""
    try:
        parsed = ip_address(text.strip())
    except ValueError:
        return None
    return getattr(parsed, "ipv4_mapped", None) or parsed


def is_among(text: str, networks: list[str]) -> bool:
    parsed = parse_address(text)
    return parsed is not None and any(parsed in ip_network(network) for network in networks)
