from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSetMixin

from venue.access import keys
from venue.api.fields import Choice, Input, Text, Time
from venue.api.routes import Route
from venue.core.transaction import Transaction
from venue.members.models import ApiKey
from venue.members.rules import Scope
from venue.membership.visible import KeyView
from venue.refusals import Forbidden, Invalid, Missing, Refused

MOST_KEYS = 100


class Addresses(serializers.ListField):
    child = Text(max_length=1_000)

    def to_internal_value(self, data: Any) -> list[str]:
        """A form gives them as one string."""
        return super().to_internal_value([data] if isinstance(data, str) else data)


class NewKey(Input):
    label = Text(max_length=80)  # type: ignore[assignment]
    scopes = serializers.ListField(child=Choice(Scope), min_length=1, max_length=len(Scope))
    expires_at = Time(required=False)
    expires_in_days = serializers.IntegerField(min_value=1, max_value=keys.MOST_DAYS, required=False)
    addresses = Addresses(required=False, help_text="The only addresses or networks that it works from.")


class Keys(ViewSetMixin, Route):
    """Your own API keys."""

    view = KeyView
    write_scope = Scope.READ
    lookup_field = "id"

    def find(self, id: str) -> ApiKey:
        if found := [key for key in ApiKey.objects.filter(user=self.user) if key.prefix == id]:
            return found[0]
        raise Missing

    def list(self, request: Request) -> Response:
        return self.page(KeyView.all(self.user.keys.select_related("use").order_by("pk")), after=None)

    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.show(self.find(id)))

    @extend_schema(request=NewKey)
    def create(self, request: Request) -> Response:
        """Issue a key. Only a signed-in person can, so that a stolen key cannot outlive its revocation."""
        if request.auth:
            raise Forbidden("sign_in_needed", "A key cannot issue keys. Sign in to the blotter.")
        terms = self.parse(NewKey)
        columns = dict(terms)
        if (days := columns.pop("expires_in_days", None)) and "expires_at" in terms:
            raise Invalid("conflicting_options", "Give expires_at or expires_in_days.", field="expires_at")

        def issue(tx: Transaction) -> dict[str, object]:
            if ApiKey.objects.filter(user=self.user, revoked=False).count() >= MOST_KEYS:
                raise Refused("too_many_keys", f"You have {MOST_KEYS} keys. Revoke one first.")
            secret = keys.issue(tx, key := ApiKey(user=self.user, **columns), expires_in_days=days)
            return {**KeyView.of(key), "secret": secret}

        return Response(self.run("key.issue", [], issue, terms, show=dict), status=201)

    def destroy(self, request: Request, id: str) -> Response:
        """Revoke a key, for good. Its sockets close. A key can revoke only itself."""
        key = self.find(id)
        if request.auth not in (None, key):
            raise Forbidden("sign_in_needed", "A key can revoke only itself. Sign in to the blotter.")
        return Response(self.run("key.revoke", [], lambda tx: keys.revoke(tx, key), self.parse(Input)))
