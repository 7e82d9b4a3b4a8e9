"""R1, R2: what an order says of whose it is, for its broker and the regulator."""
