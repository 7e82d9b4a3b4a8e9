"""What people and programs meet: the server, the three front ends and the demo. It stands above the rules."""

import venue  # noqa: F401 - it installs the aliases for names that have moved.
