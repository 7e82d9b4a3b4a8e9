"""N1–N3: traders' non-binding interest, its history, and the OMS's list."""
