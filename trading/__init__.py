"""Ways to trade: indications, negotiation, trades and the tape (rules N and G10)."""
