"""Ways to find a contra: targeted invitations in bonds and equities, and directed IOIs (rules B, E and D)."""

import venue  # noqa: F401 - it installs the aliases for names that have moved.
