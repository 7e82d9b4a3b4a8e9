"""Celery's beat sends tasks by their names, so it starts without loading the models or the rules."""

import logging.config
import os

from celery import Celery
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
logging.config.dictConfig(settings.LOGGING)

app = Celery("upstairs", fixups=[])  # Celery's fix-up for Django would set all of Django up.
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.update(CELERY_IMPORTS=[])
