"""What proves who somebody is. Secrets and times of use are not journalled, but their commands are."""

from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.core.validators import URLValidator
from django.db import models

from venue.members.models import ApiKey, Member, User
from venue.records import Record


class KeyUse(models.Model):
    """A key's last use, to the minute."""

    journalled = False

    key = models.OneToOneField(ApiKey, models.CASCADE, primary_key=True, related_name="use")
    at = models.DateTimeField(help_text="By the venue's clock.")
    noted_at = models.DateTimeField(help_text="By the real clock.")
    address = models.CharField(max_length=100, blank=True)

    def __str__(self) -> str:
        return str(self.key)


class PasswordLink(models.Model):
    """A user's one live link, at which they choose a password."""

    journalled = False

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    made_for = models.CharField(max_length=100, help_text="Their role and password then. A change ends it.")
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"A link for {self.user}"


class Passkey(Record):
    journalled = False

    user = models.ForeignKey(User, models.CASCADE, related_name="passkeys")
    credential_id = models.BinaryField(unique=True)
    public_key = models.BinaryField()
    sign_count = models.BigIntegerField()
    added_at = models.DateTimeField(auto_now_add=True)
    used_at = models.DateTimeField(null=True)


class RecoveryCode(models.Model):
    journalled = False

    user = models.ForeignKey(User, models.CASCADE, related_name="recovery_codes")
    digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"A recovery code of {self.user}"


def validate_issuer(url: str) -> None:
    URLValidator(["http", "https"])(url)
    parts = urlsplit(url)
    if parts.scheme != "https" and (parts.scheme, parts.hostname) not in (
        ("http", "localhost"),
        ("http", "127.0.0.1"),
    ):
        raise ValidationError("Give an https address.")


class SingleSignOn(Record):
    """A firm's OpenID provider. It can vouch only for that firm's own users."""

    member = models.OneToOneField(Member, models.PROTECT, related_name="single_sign_on")
    issuer = models.CharField(
        max_length=200, validators=[validate_issuer], help_text="Exactly as the provider names itself."
    )
    client_id = models.CharField(
        max_length=200, blank=True, help_text="Until it is given, nobody can sign in."
    )
    # Under this name, the journal leaves it out.
    password = models.CharField("client secret", max_length=500, blank=True)
    claim = models.CharField(
        max_length=40, default="email", help_text="The claim that is matched with each user's identity."
    )
    required = models.BooleanField(
        default=False, help_text="The firm's users cannot sign in with a password."
    )

    class Meta:
        verbose_name = verbose_name_plural = "single sign-on"

    def __str__(self) -> str:
        return f"Single sign-on for {self.member}"

    def clean(self) -> None:
        if self.required and not self.client_id:
            raise ValidationError({"client_id": "Without it, nobody at this firm could sign in."})
