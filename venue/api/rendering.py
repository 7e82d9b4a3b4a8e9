"""JSON, written quickly. A long list takes the standard library longer to write than the venue to read."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import orjson
from rest_framework.renderers import JSONRenderer
from rest_framework.utils.encoders import JSONEncoder

_OPTIONS = orjson.OPT_PASSTHROUGH_DATETIME | orjson.OPT_PASSTHROUGH_DATACLASS
_SPELL = JSONEncoder().default


class QuickJsonRenderer(JSONRenderer):
    """The same bytes as DRF's own, which is left whatever is indented or is not ASCII."""

    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        if data is not None and self.get_indent(accepted_media_type or "", renderer_context or {}) is None:
            with suppress(TypeError):
                if (text := orjson.dumps(data, _SPELL, _OPTIONS)).isascii():
                    return text
        return super().render(data, accepted_media_type, renderer_context)
