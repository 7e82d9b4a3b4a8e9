"""Keeps released Python names working after they move. `table` lists them, and `finder` serves them."""
