"""G10: trades, each side's fill, and the tape."""
