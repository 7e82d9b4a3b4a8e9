"""N4–N7: matches, and the anonymous negotiation within them."""
