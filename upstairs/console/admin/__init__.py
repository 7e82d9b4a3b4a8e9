"""The console's page for each table. Importing a module registers its pages."""

from upstairs.console import records_archive  # noqa: F401 - a worker must know its task.
from upstairs.console.admin import (  # noqa: F401
    alerts,
    calendars,
    corporate_actions,
    crosses,
    fades,
    fix,
    instruments,
    invitations,
    journal,
    markers,
    members,
    orders,
    protections,
    trading,
)
