from typing import Any

from django.http import HttpRequest

from venue.access import keys
from venue.access.signin import Passwords


class KeyAsPassword(Passwords):
    """The cast has no passwords. To see the blotter, a user signs in with a key that has all their scopes."""

    def check(self, request: HttpRequest | None, username: str | None, password: str | None) -> Any:
        key = keys.recognise(password or "")
        if key and key.user.username == username and len(key.usable_scopes) == len(key.user.scopes):
            return key.user
        return super().check(request, username, password)
