"""Ways to trade: negotiation, the mid pool, the lit book and the closing cross (rules N, M, L and C)."""

import venue  # noqa: F401 - it installs the aliases for names that have moved.
