"""G6: the kinds of deadline, each a name, a subject and what to do with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.db.models import Model

from venue.database.prepared import Prepared
from venue.instruments.models import Instrument

if TYPE_CHECKING:
    from venue.core.transaction import Transaction

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class Timer(Generic[M]):
    name: str
    subject: Callable[[int], M]
    run: Callable[["Transaction", M], None]
    runs_last: bool = False
    in_groups: bool = False


@dataclass(frozen=True)
class DeadlineFailed:
    """G18: its handler raised an error, and all that the handler did has been undone."""

    instrument: Instrument
    name: str
    error: str  # Only its type, since the text may quote a row.
    quietly: bool = False  # Halt it without ending what a halt ends, since that has failed too.


TIMERS: dict[str, Timer[Any]] = {}


def deadline(
    name: str, model: type[M], *, runs_last: bool = False, in_groups: bool = False
) -> Callable[[Callable[["Transaction", M], None]], Timer[M]]:
    """Declare what happens when a deadline falls due. The name is stored, so it must never change.

    An auction or a review `runs_last`, after the other deadlines of its moment, to find them passed (G6).
    An instrument's own deadline that thousands have at one moment runs `in_groups`: as one command for many,
    so that each listener hears of them all at once.
    """

    def register(run: Callable[["Transaction", M], None]) -> Timer[M]:
        by_key = Prepared(lambda pk: model._default_manager.filter(pk=pk))
        TIMERS[name] = timer = Timer(name, lambda pk: by_key(pk)[0], run, runs_last, in_groups)
        return timer

    return register
