"""C1–C9: the Treasury closing cross."""
