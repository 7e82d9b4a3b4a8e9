from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.http import HttpRequest

from venue.members import keys
from venue.members.models import User


class KeyAsPassword(ModelBackend):
    """The cast has no passwords. To see the blotter, a user signs in with a key that has all their scopes."""

    def authenticate(
        self,
        request: HttpRequest | None,
        username: str | None = None,
        password: str | None = None,
        **kwargs: Any,
    ) -> User | None:
        key = keys.recognise(password or "")
        if key and key.user.username == username and len(key.usable_scopes) == len(key.user.scopes):
            return key.user
        return None
