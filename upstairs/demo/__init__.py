"""A venue to try: invented instruments, simulated counterparties, and the sandbox's cast."""
