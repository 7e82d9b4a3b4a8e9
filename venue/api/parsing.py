"""JSON, read exactly."""

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any

from rest_framework.parsers import BaseParser

from venue.refusals import Invalid, TooLarge

MAX_BODY_BYTES = 2 * 2**20
MAX_DEPTH = 16


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a field is given twice")
    return fields


def _check_depth(value: Any) -> Any:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_DEPTH):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        if not (level := [each for some in inside for each in some if type(each) in (dict, list)]):
            return value
    raise RecursionError


class ExactJsonParser(BaseParser):
    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        body = stream.read(MAX_BODY_BYTES + 1)
        if len(body) > MAX_BODY_BYTES:
            raise TooLarge("body_too_large", "A JSON body can be at most 2 MB.")
        try:
            # G4: a JSON number never becomes a binary float.
            return _check_depth(
                json.loads(
                    body, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
                )
            )
        except (ValueError, ArithmeticError) as error:
            raise Invalid("malformed_json", f"The body is not valid JSON: {error}.") from error
        except RecursionError as error:
            raise Invalid(
                "malformed_json", f"The body is nested too deeply: {MAX_DEPTH} levels at most."
            ) from error
