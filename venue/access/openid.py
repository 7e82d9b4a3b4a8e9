"""Single sign-on by OpenID Connect: the code flow, with PKCE. Authlib checks what comes back."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import OAuth
from django.http import HttpRequest, HttpResponse
from joserfc.errors import JoseError
from requests import RequestException

from venue.access.models import SingleSignOn
from venue.members.models import User

log = logging.getLogger(__name__)

WITHIN_S = 3


class NotSignedIn(Exception):
    """Its text is for the person who tried."""


@contextmanager
def _client(firm: SingleSignOn) -> Iterator[Any]:
    scope = "openid" if firm.claim == "sub" else "openid email profile"
    client = OAuth().register(
        firm.uid,
        client_id=firm.client_id,
        client_secret=firm.password or None,
        server_metadata_url=f"{firm.issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": scope, "code_challenge_method": "S256", "default_timeout": WITHIN_S},
    )
    try:
        if client.load_server_metadata().get("issuer") != firm.issuer:
            raise NotSignedIn(
                "Your firm's provider is not the issuer that the venue was given. Tell compliance."
            )
        yield client
    except RequestException as error:
        log.warning("%s failed: its provider gave %s.", firm, type(error).__name__)
        raise NotSignedIn("Your firm's provider could not be reached.") from error
    except (AuthlibBaseError, JoseError, KeyError, RuntimeError, TypeError, ValueError) as error:
        log.warning("%s failed with %s.", firm, type(error).__name__)
        raise NotSignedIn("Your firm's provider did not sign you in. Start again.") from error


def send_to_provider(request: HttpRequest, firm: SingleSignOn, back_url: str) -> HttpResponse:
    with _client(firm) as client:
        return client.authorize_redirect(request, back_url)


def user_vouched_for(request: HttpRequest, firm: SingleSignOn) -> User:
    """For the request with which the provider sends the browser back."""
    with _client(firm) as client:
        expected = {"iss": {"essential": True, "value": firm.issuer}, "aud": {"value": firm.client_id}}
        token = client.authorize_access_token(request, claims_options=expected)
        claims = token["userinfo"]
        if firm.claim not in claims and (more := client.userinfo(token=token))["sub"] == claims["sub"]:
            claims = more
    identity = claims.get(firm.claim)
    if firm.claim == "email" and claims.get("email_verified") in (False, "false"):
        raise NotSignedIn("Your firm's provider has not verified your email address.")
    if isinstance(identity, str) and identity.isprintable() and identity:
        matching = {"identity__iexact" if firm.claim == "email" else "identity": identity}
        if len(users := list(firm.member.users.filter(is_active=True, **matching))) == 1:
            return users[0]
    raise NotSignedIn("You have no user at this venue. Ask your firm's supervisor.")
