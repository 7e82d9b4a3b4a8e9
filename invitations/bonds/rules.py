from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Protocol

from invitations.targeted.rules import Priority, Response
from venue.refusals import Invalid

LOOK_BACKS = (0, 1, 3, 5, 10, 20, 50, 100, 200)
MAX_RECIPIENTS = 1_000
MAX_MINUTES = 1_440
TIME_TO_CHOOSE = timedelta(minutes=5)
MORE_TIME = timedelta(minutes=10)
PARAMETERS = ("look_back", "max_recipients", "minutes_in_force", "priority")


NEED_A_SIZE = (Response.ACCEPT, Response.CREATE_INDICATION, Response.CREATE_INDICATION_AND_INVITE)


def check_parameters(given: Mapping[str, object]) -> None:
    """B3: each parameter that is given must be one that a bond TI allows."""
    allowed = {
        "look_back": (LOOK_BACKS, f"The look-back is one of {', '.join(map(str, LOOK_BACKS))} trading days."),
        "max_recipients": (range(1, MAX_RECIPIENTS + 1), f"Recipients are from 1 to {MAX_RECIPIENTS:,}."),
        "minutes_in_force": (range(1, MAX_MINUTES + 1), f"Minutes in force are from 1 to {MAX_MINUTES:,}."),
        "priority": (tuple(Priority), "The priority is recent or size."),
    }
    if others := sorted(given.keys() - {*PARAMETERS, "client_id", "auto_send_minutes"}):
        raise Invalid("invalid", "This is only for an equity TI.", rule="B3", field=others[0])
    for name, (values, detail) in allowed.items():
        if name in given and given[name] not in values:
            raise Invalid("invalid", detail, rule="B3", field=name)


def choices_while_open(*, extended: bool) -> list[str]:
    """B7: more time can be asked for once."""
    more_time = [] if extended else [Response.MORE_TIME]
    return [str(each) for each in (Response.ACCEPT, *more_time, Response.DISMISS, Response.MUTE)]


def choices_afterwards(*, can_invite: bool) -> list[str]:
    """B8, B11: a trader who sends automatically, or whose firm has opted out, is not offered a TI."""
    invite = [Response.CREATE_INDICATION_AND_INVITE] if can_invite else []
    return [str(each) for each in (Response.CREATE_INDICATION, *invite, Response.DISMISS, Response.MUTE)]


class Candidate(Protocol):
    @property
    def trader_id(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def tolerance(self) -> int: ...
    @property
    def last_held_at(self) -> datetime: ...
    @property
    def last_changed_at(self) -> datetime: ...


def next_recipient(
    candidates: Iterable[Candidate], *, sender_working: int, priority: str
) -> Candidate | None:
    """B4, B5: the first in priority order whose tolerance the sender meets."""

    def rank(candidate: Candidate) -> tuple[object, ...]:
        recency = (candidate.last_held_at, candidate.last_changed_at)
        order = (candidate.size, recency) if priority == Priority.SIZE else (recency, candidate.size)
        return (*order, -candidate.trader_id)

    return max((each for each in candidates if sender_working >= each.tolerance), key=rank, default=None)
