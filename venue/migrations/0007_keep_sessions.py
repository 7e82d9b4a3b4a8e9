from django.contrib.auth import BACKEND_SESSION_KEY
from django.contrib.sessions.backends.db import SessionStore
from django.db import migrations

MOVED = {
    "venue.members.signin.Passwords": "venue.access.signin.Passwords",
    "venue.sandbox.signin.KeyAsPassword": "upstairs.demo.sandbox.signin.KeyAsPassword",
}


def rename_backends(apps, schema_editor):
    """A session names the class that signed it in, and ends if the settings no longer list that name."""
    store = SessionStore()
    for session in apps.get_model("sessions", "Session").objects.iterator():
        data = store.decode(session.session_data)
        if backend := MOVED.get(data.get(BACKEND_SESSION_KEY)):
            session.session_data = store.encode({**data, BACKEND_SESSION_KEY: backend})
            session.save()


class Migration(migrations.Migration):
    dependencies = [("venue", "0006_speed"), ("sessions", "0001_initial")]

    operations = [migrations.RunPython(rename_backends, migrations.RunPython.noop)]
