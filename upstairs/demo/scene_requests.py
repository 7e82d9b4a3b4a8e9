"""How a visitor's button reaches the demo's process. The venue rightly tells no trader who is watching."""

import json
import secrets
from typing import Any, NamedTuple

import redis

QUEUE = "upstairs:demo:scenes"
ANSWER_WITHIN_S = 40
POLL_S = 0.5  # Within the time-out of the venue's own connection.


class SceneRequest(NamedTuple):
    scene: str
    visitor: str
    reply_to: str


def send(valkey: redis.Redis, scene: str, visitor: str) -> SceneRequest:
    scene_request = SceneRequest(scene, visitor, f"{QUEUE}:{secrets.token_hex(8)}")
    valkey.rpush(QUEUE, json.dumps(scene_request))
    return scene_request


def take(valkey: redis.Redis, *, within_s: float) -> SceneRequest | None:
    fields = _pop(valkey, QUEUE, within_s)
    return SceneRequest(*fields) if fields else None


def answer(valkey: redis.Redis, scene_request: SceneRequest, ticket: dict[str, Any]) -> None:
    """The scene is set. `ticket` is what to fill the visitor's ticket with."""
    valkey.rpush(scene_request.reply_to, json.dumps(ticket))
    valkey.expire(scene_request.reply_to, ANSWER_WITHIN_S)


def wait_for(valkey: redis.Redis, scene_request: SceneRequest) -> dict[str, Any]:
    for _ in range(int(ANSWER_WITHIN_S / POLL_S)):
        if (ticket := _pop(valkey, scene_request.reply_to, POLL_S)) is not None:
            return ticket
    return {}


def _pop(valkey: Any, key: str, within_s: float) -> Any:
    popped = valkey.blpop([key], timeout=within_s)
    return json.loads(popped[1]) if popped else None
