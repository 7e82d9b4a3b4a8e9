"""One JSON object a line, with no key and no trading interest.

A library's arguments, and an exception's text, may quote a request or a row. So they are left out, unless
they are of a kind that cannot: a number, a server's address, or the reason why a connection failed. The
journal has the rest, for compliance alone.
"""

import json
import logging
import re
import traceback
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime

import psycopg
import redis
from kombu.exceptions import OperationalError as BrokerError

from venue.access import caller

OURS = ("upstairs.", "venue.", "trading.", "invitations.")
LEFT_OUT = "(left out)"
PLACEHOLDER = re.compile(r"%(?:\((\w+)\))?[-#0 +]*[0-9]*(?:\.[0-9]+)?([a-zA-Z%])")
HARMLESS = re.compile(
    r"""pool-[0-9]+ | [0-9]{1,3}(\.[0-9]{1,3}){3}(:[0-9]+)? | [0-9]+(\.[0-9]+)?\ seconds
      | Trying\ again\ (in\ [0-9.]+\ \w+|now)\.\.\.(\ \([0-9]+/\w+\))?""",
    re.VERBOSE,
)
SERVER_URL = re.compile(r"((?:rediss?|redis\+socket|postgres(?:ql)?)://)(?:[^/]*@)?([^?\s]*)\S*")
# SQLSTATE's classes for connections, sign-in, resources, shutdown and the operating system.
SERVER_FAULTS = ("08", "28", "53", "57", "58")


def connection_fault(error: BaseException) -> str | None:
    """The error's words, if it is about reaching a server."""
    match error:
        case psycopg.OperationalError() if not error.sqlstate or error.sqlstate.startswith(SERVER_FAULTS):
            return str(error).partition("\n")[0]
        case redis.ConnectionError() | redis.TimeoutError() | BrokerError():
            return str(error)
        case OSError(strerror=str()):
            return error.strerror  # Not its file's name, which may be an upload's.
    return connection_fault(error.__cause__) if error.__cause__ else None


def _harmless(value: object) -> str:
    match value:
        case int() | float():
            return str(round(value, 3))
        case BaseException():
            return connection_fault(value) or type(value).__name__
        case str() if url := SERVER_URL.fullmatch(value):
            return url[1] + url[2]
        case str() if HARMLESS.fullmatch(value):
            return value
    return LEFT_OUT


def _message_of_a_library(record: logging.LogRecord) -> str:
    template = str(record.msg).strip().partition("\n")[0]
    if not record.args:
        return template
    named = record.args if isinstance(record.args, Mapping) else {}
    in_order = iter(() if named else record.args)

    def fill(placeholder: re.Match[str]) -> str:
        name, kind = placeholder.groups()
        return "%" if kind == "%" else _harmless(named.get(name) if name else next(in_order, None))

    return PLACEHOLDER.sub(fill, template)


class Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        ours = record.name.startswith(OURS)
        line: dict[str, object] = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage() if ours else _message_of_a_library(record),
        }
        if request_id := caller.request_id.get():
            line["request_id"] = request_id
        line |= getattr(record, "facts", {})
        with suppress(AttributeError):
            line |= {"message": "A request failed.", "route": record.request.resolver_match.route}  # type: ignore[attr-defined]
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            line["error"] = type(error).__name__
            if fault := connection_fault(error):
                line["detail"] = fault
            line["stack"] = [f"{each.filename}:{each.lineno} {each.name}" for each in frames]
            if state := getattr(error.__cause__, "sqlstate", None):
                line["sqlstate"] = state
        return json.dumps(line)
