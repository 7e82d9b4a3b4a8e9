import gc
import os

from celery import Celery
from celery.signals import worker_ready

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")

app = Celery("upstairs")
app.config_from_object("django.conf:settings", namespace="CELERY")


@worker_ready.connect
def _freeze(**_: object) -> None:
    """What is loaded by now stays, and a collection that walked it all would make a deadline late."""
    gc.freeze()
