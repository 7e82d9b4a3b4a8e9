"""A message's values, made safe to store and to show."""

import re

from upstairs.gateway.wire import printable

MASK = "***"

_SECRET_TAGS = (91, 96, 554, 925)  # SecureData, RawData, Password and NewPassword.
_KEY = re.compile(r"ups_[A-Za-z0-9_-]{20,}")


def shown(tag: int, value: str) -> str:
    return MASK if tag in _SECRET_TAGS else without_keys(printable(value))


def without_keys(text: str) -> str:
    """A key that was put in the wrong tag is still a key."""
    return _KEY.sub(MASK, text)
