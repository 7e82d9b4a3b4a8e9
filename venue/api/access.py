"""Who is calling, and whether they may. The blotter calls the same routes as programs, with its cookie."""

from typing import Any, cast

from rest_framework.authentication import BaseAuthentication, SessionAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

from venue.access import caller, keys
from venue.members.models import ApiKey, User
from venue.members.rules import Scope
from venue.refusals import Forbidden


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiKey] | None:
        header = request.headers.get("Authorization")
        if header is None:
            return None
        if key := keys.from_header(header, address := caller.address_of(request)):
            return key.user, key
        raise AuthenticationFailed(
            f"That key is not known, was revoked, has expired, or is not for use from {address or 'here'}. "
            "Send 'Authorization: Bearer <key>'."
        )

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class CookieAuthentication(SessionAuthentication):
    def enforce_csrf(self, request: Request) -> None:
        """On Django's own request: looking for a token in DRF's would try to parse an uploaded file."""
        super().enforce_csrf(request._request)  # type: ignore[arg-type]


class HasScope(BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        user = request.user
        if not isinstance(user, User):
            return False
        needed = view.read_scope if request.method in SAFE_METHODS else view.write_scope
        if needed is not None:
            check_scope(request, needed)
        return True


def check_scope(request: Request, needed: Scope) -> None:
    user = cast(User, request.user)
    if needed not in user.scopes:
        raise Forbidden("forbidden", f"A {user.role} user may not do this.", rule="G1")
    if isinstance(request.auth, ApiKey) and needed not in request.auth.usable_scopes:
        raise Forbidden("missing_scope", f"This needs a key with the scope '{needed}'.")
