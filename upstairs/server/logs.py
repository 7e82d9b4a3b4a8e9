"""One JSON object a line, with no key and no trading interest.

A library's message is logged without its arguments, and an exception without its text: either may quote a
request or a row. The journal has those, for compliance alone.
"""

import json
import logging
import traceback
from datetime import UTC, datetime

OURS = ("upstairs.", "venue.", "trading.", "invitations.")


class Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage()
            if record.name.startswith(OURS)
            else str(record.msg).split("\n")[0],
        }
        if found := getattr(getattr(record, "request", None), "resolver_match", None):
            line |= {"message": "A request failed.", "route": found.route}
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            line["error"] = type(error).__name__
            line["stack"] = [f"{each.filename}:{each.lineno} {each.name}" for each in frames]
            if state := getattr(error.__cause__, "sqlstate", None):
                line["sqlstate"] = state
        return json.dumps(line)
