import hashlib


def digest_of(secret: str) -> str:
    """For a random secret that is too long to guess, where a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
