"""The matching engine: integer prices, no Django, no clock. Commands go in, and outcomes come out."""
