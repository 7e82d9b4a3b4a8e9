"""The console's page for each table. Importing a module registers its pages."""

from upstairs.console.admin import (  # noqa: F401
    alerts,
    calendars,
    corporate_actions,
    crosses,
    fix,
    instruments,
    invitations,
    journal,
    members,
    orders,
    protections,
    trading,
)
