"""The real venue, with a fixed cast and a clock that its clients move."""
