"""Django finds a package's console pages here. Each lives with its subject."""

import venue.alerts.admin
import venue.calendars.admin
import venue.core.admin
import venue.instruments.admin
import venue.members.admin  # noqa: F401
