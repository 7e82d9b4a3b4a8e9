"""A venue to try: invented instruments, simulated counterparties, and a director who cues them."""
