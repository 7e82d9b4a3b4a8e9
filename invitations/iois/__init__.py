"""D1–D10: directed indications of interest, from a dealer to the institutions that it sponsors."""
