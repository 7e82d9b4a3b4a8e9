"""Each user's request rate, counted in Valkey across all processes. Without Valkey, nobody is held back."""

import time
from typing import Any

from django.conf import settings
from redis import RedisError
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from venue.core.wakeups import valkey

WINDOW_S = 10


class PerUser(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        if not settings.REQUESTS_PER_SECOND or not request.user.is_authenticated:
            return True
        key = f"upstairs:requests:{request.user.pk}"
        try:
            together: Any = valkey().pipeline()
            _, count, left_ms = together.set(key, 0, ex=WINDOW_S, nx=True).incr(key).pttl(key).execute()
        except RedisError:
            return True
        self.ends_at = time.monotonic() + left_ms / 1000
        return count <= settings.REQUESTS_PER_SECOND * WINDOW_S or view.only_cancels()

    def wait(self) -> float:
        return max(1.0, self.ends_at - time.monotonic())
