"""The ways in which the venue says no. A refusal has a name, gives its cause, and changes nothing."""

from typing import Any


class Refused(Exception):
    """The request is well formed, but the rules do not allow it now."""

    status = 409

    def __init__(self, code: str, detail: str, *, rule: str | None = None, field: str | None = None) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.rule = rule
        self.field = field

    def as_dict(self) -> dict[str, Any]:
        parts = {"code": self.code, "detail": self.detail, "rule": self.rule, "field": self.field}
        return {name: value for name, value in parts.items() if value is not None}


class Invalid(Refused):
    """Something in the request itself is wrong."""

    status = 400


class Forbidden(Refused):
    """This user, or this key, may not do that."""

    status = 403


class TooLarge(Refused):
    """The input is past a stated limit."""

    status = 413


class Missing(Refused):
    """G12: one answer, both for what does not exist and for what is somebody else's."""

    status = 404

    def __init__(self) -> None:
        super().__init__("not_found", "There is no such object.")


def quoted(text: object) -> str:
    """A caller's own text, cut short and made safe to repeat in a refusal."""
    shown = "".join(char if char.isprintable() else "?" for char in str(text)[:41])
    return f"'{shown[:40]}…'" if len(shown) > 40 else f"'{shown}'"
