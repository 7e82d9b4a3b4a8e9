import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")

app = Celery("upstairs")
app.config_from_object("django.conf:settings", namespace="CELERY")
