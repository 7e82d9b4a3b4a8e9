"""E1–E12: targeted invitations for equities, two-way and one-way."""
