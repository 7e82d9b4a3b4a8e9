"""Teaches drf-spectacular our conventions, so that each route need not repeat them."""

from functools import cache
from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter, inline_serializer
from rest_framework import serializers

from venue.api.codes import CODES


class Refusal(serializers.Serializer[Any]):
    """Why the venue said no. Nothing was changed."""

    code = serializers.CharField(help_text=f"Expect others to be added: {', '.join(CODES)}.")
    detail = serializers.CharField()
    rule = serializers.CharField(required=False)
    field = serializers.CharField(required=False)


@cache
def page_of(view: Any) -> Any:
    fields = {"results": view(many=True), "next": serializers.URLField(allow_null=True)}
    return inline_serializer(f"{view.__name__.removesuffix('View')}Page", fields)


class Schema(AutoSchema):
    view: Any

    def get_override_parameters(self) -> list[Any]:
        query = self.view.query_input(self.method)
        parameters = [query] if query().fields else []
        return parameters + ([OpenApiParameter("id", str, "path")] if "{id}" in self.path else [])

    def get_request_serializer(self) -> Any:
        return None

    def get_response_serializers(self) -> Any:
        return page_of(self.view.view) if getattr(self.view, "action", None) == "list" else self.view.view

    def _is_list_view(self, serializer: Any = None) -> bool:
        return serializer is None and getattr(self.view, "action", None) == "list"

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        bodies = super()._get_response_bodies(direction)
        if "204" in bodies:  # DELETE answers with the object.
            bodies = {"200": self._get_response_for_code(self.view.view, "200")}
        return {**bodies, "4XX": self._get_response_for_code(Refusal, "4XX")}

    def get_serializer_name(self, serializer: Any, direction: Any) -> str:
        return type(serializer).__name__.removesuffix("View")


class KeyScheme(OpenApiAuthenticationExtension):
    target_class = "venue.api.access.KeyAuthentication"
    name = "key"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
