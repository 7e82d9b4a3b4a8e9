"""Reading one table of the feed's settings, with errors that name the setting and never show a secret."""

import math
import os
import ssl
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from venue.refusals import quoted

T = TypeVar("T")

_KINDS = {str: "text in quotes", int: "a whole number", bool: "true or false", list: "a list"}


class BadSettings(Exception):
    pass


@dataclass(frozen=True)
class Secret:
    """Where a secret is kept. It is read each time that it is used, so its file can be replaced."""

    place: str | Path  # The name of a variable, or a file.

    def read(self) -> str:
        if isinstance(self.place, str):
            where, text = f"The variable {self.place}", os.environ.get(self.place, "")
        else:
            where = f"The file {self.place}"
            try:
                text = self.place.read_text("utf-8-sig", "replace")
            except OSError as error:
                raise BadSettings(f"{where} cannot be read: {error.strerror}.") from error
        if not (text := text.strip()):
            raise BadSettings(f"{where} holds no secret.")
        if not (text.isascii() and text.isprintable()):
            raise BadSettings(f"{where} must hold one line of ASCII.")
        return text


class Options:
    def __init__(self, values: dict[str, Any], where: str, folder: Path) -> None:
        self.values, self.where, self.folder = values, where, folder
        self.known: list[str] = []
        self.secrets: list[Secret] = []

    def fault(self, name: str, text: str) -> BadSettings:
        return BadSettings(f"{self.where}: {name} {text}.")

    def raw(self, name: str) -> Any:
        self.known.append(name)
        return self.values.get(name)

    def get(self, name: str, kind: type[T], default: T | None = None) -> T:
        """With no default, it is required."""
        value = self.raw(name)
        if value is None and default is not None:
            return default
        if value is None or value == "":
            raise self.fault(name, "is needed")
        if type(value) is not kind or (isinstance(value, str) and not value.isprintable()):
            raise self.fault(name, f"must be {_KINDS[kind]}")
        return value

    def number(self, name: str, default: float, *, least: float, most: float = math.inf) -> float:
        value = default if (given := self.raw(name)) is None else given
        if type(value) not in (int, float) or not least <= value <= most:
            limit = f" to {most:g}" if most < math.inf else " up"
            raise self.fault(name, f"must be a number from {least:g}{limit}")
        return value

    def choice(self, name: str, among: Collection[str], default: str | None = None) -> str:
        if (value := self.get(name, str, default)) and value not in among:
            raise self.fault(name, f"must be one of: {', '.join(among)}")
        return value

    def url(self, name: str, schemes: tuple[str, str], default: str | None = None) -> str:
        if (value := self.get(name, str, default)) and not is_url(value, schemes):
            raise self.fault(name, f"must be {' or '.join(schemes)}, with a host and no password")
        return value

    def path(self, name: str) -> Path:
        return self.folder / Path(self.get(name, str)).expanduser()

    def secret(self, name: str, default: Secret | None = None) -> Secret:
        match self.raw(name):
            case None if default:
                secret = default
            case {"env": str(variable), **others} if not others:
                secret = Secret(variable)
            case {"file": str(file), **others} if not others:
                secret = Secret(self.folder / Path(file).expanduser())
            case _:
                raise self.fault(name, 'must say where the secret is: { env = "NAME" } or { file = "PATH" }')
        secret.read()
        self.secrets.append(secret)
        return secret

    def tls(self) -> ssl.SSLContext:
        """The system's authorities, or only those in `ca_file`."""
        try:
            return ssl.create_default_context(cafile=self.path("ca_file") if self.raw("ca_file") else None)
        except OSError as error:
            raise self.fault("ca_file", "cannot be read as PEM certificates") from error

    def refuse_unknown(self) -> None:
        for name in self.values.keys() - set(self.known):
            known = ", ".join(dict.fromkeys(self.known))
            raise self.fault(quoted(name), f"is no setting here. The settings are: {known}")


def is_url(text: str, schemes: tuple[str, str]) -> bool:
    try:
        parts = urlsplit(text)
        return (
            parts.scheme in schemes and bool(parts.hostname) and parts.port != 0 and "@" not in parts.netloc
        )
    except ValueError:
        return False
