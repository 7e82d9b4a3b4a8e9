"""N1–N3: traders' non-binding interest, and its history."""
