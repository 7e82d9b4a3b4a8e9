"""M1–M3, M5: the mid pool and its conditionals. M4 is in `negotiation`."""
