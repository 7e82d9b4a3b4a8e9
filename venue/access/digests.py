import hashlib


def digest_of(secret: str) -> str:
    """For a secret that the venue drew at random. It is too long to guess, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
