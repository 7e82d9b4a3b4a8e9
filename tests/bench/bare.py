"""The baselines: one committed INSERT, and a Celery task that does nothing."""

import os
import time
from contextlib import contextmanager

import psycopg
import redis
from celery import Celery

REDIS_URL = os.environ.get("REDIS_URL", "redis://127.0.0.1")
LATENESS = "bench:lateness"

app = Celery("bare", set_as_current=False, fixups=[])
app.conf.update(
    broker_url=REDIS_URL.replace("unix://", "redis+socket://"),
    task_default_queue="bare",
    task_ignore_result=True,
)
valkey = redis.Redis.from_url(REDIS_URL)


@app.task(name="note")
def note(due):
    valkey.rpush(LATENESS, 1000 * (time.time() - due))


@contextmanager
def inserting(url):
    with psycopg.connect(url, autocommit=True) as connection:
        assert connection.execute("SHOW fsync").fetchone() == ("on",)
        connection.execute("CREATE TABLE IF NOT EXISTS bare (id bigserial PRIMARY KEY, quantity bigint)")
        yield lambda: connection.execute("INSERT INTO bare (quantity) VALUES (%s)", [100])
