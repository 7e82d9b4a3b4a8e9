"""Nothing waits long on Valkey. A thread keeps pinging it, and while no answer comes, no call is made.

A Valkey that hangs then looks to its callers like one that is dead, which they all allow for.
"""

import logging
import threading
import time
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

log = logging.getLogger(__name__)

ASK_EVERY_S = 0.1
ANSWER_WITHIN_S = 0.25
FAILURES_WORTH_A_LINE = 50
LONGEST_CALL_S = 1  # For one that Valkey leaves unanswered while it answers others.
LOOK_UP_EVERY_S = 0.02


def plain_client(url: str, within_s: float) -> redis.Redis:
    """One retry, at once, replaces a connection that has gone stale."""
    retry = Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,))
    return redis.Redis.from_url(url, socket_timeout=within_s, socket_connect_timeout=within_s, retry=retry)


class Watch:
    def __init__(self, url: str) -> None:
        self.away = False
        self.client = plain_client(url, LONGEST_CALL_S)
        pool = self.client.connection_pool
        pool.connection_kwargs["socket_connect_timeout"] = ANSWER_WITHIN_S
        pool.connection_class = type("Watched", (_Impatient, pool.connection_class), {"watch": self})
        asker = plain_client(url, ANSWER_WITHIN_S)
        threading.Thread(target=self._keep_asking, args=[asker], name="valkey-watch", daemon=True).start()

    def _keep_asking(self, asker: redis.Redis) -> None:
        failures = 0
        while True:
            try:
                asker.ping()
            except redis.RedisError as error:
                self.away, failures = True, failures + 1
                if failures == FAILURES_WORTH_A_LINE:
                    log.warning("Valkey is away, and trading goes on without it: %s", error)
            else:
                if failures >= FAILURES_WORTH_A_LINE:
                    log.warning("Valkey is back.")
                self.away, failures = False, 0
            time.sleep(ASK_EVERY_S)


class _Impatient(redis.connection.AbstractConnection):
    watch: Watch

    def connect(self) -> None:
        """The pool calls this whenever it hands a connection out, new or not."""
        if self.watch.away:
            raise redis.ConnectionError("Valkey is away.")
        super().connect()

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        give_up_at = time.monotonic() + LONGEST_CALL_S
        while not self.can_read(LOOK_UP_EVERY_S):
            if self.watch.away or time.monotonic() > give_up_at:
                self.disconnect()
                raise redis.TimeoutError("Valkey did not answer.")
        return super().read_response(*arguments, **options)
