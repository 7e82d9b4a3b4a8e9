"""How a visitor's button reaches the director. The venue rightly tells no trader who is watching."""

import json
import secrets
from typing import Any, NamedTuple

import redis

CUES = "upstairs:demo:scenes"
PATIENCE_S = 20
POLL_S = 0.5  # Within the time-out of the venue's own connection.


class Cue(NamedTuple):
    scene: str
    visitor: str
    reply_to: str


def give(valkey: redis.Redis, scene: str, visitor: str) -> Cue:
    cue = Cue(scene, visitor, f"{CUES}:{secrets.token_hex(8)}")
    valkey.rpush(CUES, json.dumps(cue))
    return cue


def take(valkey: redis.Redis, *, within_s: float) -> Cue | None:
    fields = _pop(valkey, CUES, within_s)
    return Cue(*fields) if fields else None


def answer(valkey: redis.Redis, cue: Cue, ticket: dict[str, Any]) -> None:
    """The scene is set. `ticket` is what to fill the visitor's ticket with."""
    valkey.rpush(cue.reply_to, json.dumps(ticket))
    valkey.expire(cue.reply_to, PATIENCE_S)


def wait_for(valkey: redis.Redis, cue: Cue) -> dict[str, Any]:
    for _ in range(int(PATIENCE_S / POLL_S)):
        if (ticket := _pop(valkey, cue.reply_to, POLL_S)) is not None:
            return ticket
    return {}


def _pop(valkey: Any, key: str, within_s: float) -> Any:
    popped = valkey.blpop([key], timeout=within_s)
    return json.loads(popped[1]) if popped else None
