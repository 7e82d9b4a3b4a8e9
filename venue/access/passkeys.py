"""Passkeys (WebAuthn), as a second factor. A browser offers one only to the host that it was made for."""

from dataclasses import dataclass
from urllib.parse import urlsplit

import webauthn
from django.db.transaction import atomic
from django.utils import timezone
from webauthn.helpers import parse_authentication_credential_json
from webauthn.helpers.exceptions import WebAuthnException
from webauthn.helpers.structs import PublicKeyCredentialDescriptor

from venue.access.models import Passkey
from venue.members.models import User

BAD_ANSWER = (WebAuthnException, ValueError, TypeError, KeyError, IndexError)


@dataclass(frozen=True)
class Challenge:
    """One question to one user's browser."""

    user: User
    origin: str
    nonce: bytes

    @property
    def host(self) -> str:
        return urlsplit(self.origin).hostname or ""

    def _theirs(self) -> list[PublicKeyCredentialDescriptor]:
        return [PublicKeyCredentialDescriptor(bytes(each.credential_id)) for each in self.user.passkeys.all()]

    def to_create(self) -> str:
        options = webauthn.generate_registration_options(
            rp_id=self.host,
            rp_name="Upstairs",
            user_name=self.user.username,
            challenge=self.nonce,
            exclude_credentials=self._theirs(),
        )
        return webauthn.options_to_json(options)

    def to_sign(self) -> str:
        options = webauthn.generate_authentication_options(
            rp_id=self.host, challenge=self.nonce, allow_credentials=self._theirs()
        )
        return webauthn.options_to_json(options)

    def created(self, answer: str) -> Passkey | None:
        """The new passkey, not yet saved."""
        try:
            new = webauthn.verify_registration_response(
                credential=answer,
                expected_challenge=self.nonce,
                expected_rp_id=self.host,
                expected_origin=self.origin,
            )
        except BAD_ANSWER:
            return None
        if len(new.credential_id) > 1023 or Passkey.objects.filter(credential_id=new.credential_id).exists():
            return None
        return Passkey(
            user=self.user,
            credential_id=new.credential_id,
            public_key=new.credential_public_key,
            sign_count=new.sign_count,
        )

    def is_signed(self, answer: str) -> bool:
        try:
            credential = parse_authentication_credential_json(answer)
            with atomic():
                passkey = self.user.passkeys.select_for_update().get(credential_id=credential.raw_id)
                signed = webauthn.verify_authentication_response(
                    credential=credential,
                    expected_challenge=self.nonce,
                    expected_rp_id=self.host,
                    expected_origin=self.origin,
                    credential_public_key=bytes(passkey.public_key),
                    credential_current_sign_count=passkey.sign_count,
                )
                passkey.sign_count, passkey.used_at = signed.new_sign_count, timezone.now()
                passkey.save()
        except (Passkey.DoesNotExist, *BAD_ANSWER):
            return False
        return True
