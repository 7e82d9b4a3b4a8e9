"""G6: the kinds of deadline, each a name, a subject and what to do with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.db.models import Model

from venue.database.prepared import Prepared

if TYPE_CHECKING:
    from venue.core.transaction import Transaction

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class Timer(Generic[M]):
    name: str
    subject: Callable[[int], M]
    run: Callable[["Transaction", M], None]


TIMERS: dict[str, Timer[Any]] = {}


def deadline(name: str, model: type[M]) -> Callable[[Callable[["Transaction", M], None]], Timer[M]]:
    """Declare what happens when a deadline falls due. The name is stored, so it must never change."""

    def register(run: Callable[["Transaction", M], None]) -> Timer[M]:
        by_key = Prepared(lambda pk: model._default_manager.filter(pk=pk))
        TIMERS[name] = timer = Timer(name, lambda pk: by_key(pk)[0], run)
        return timer

    return register
