"""G2: what trades here."""
