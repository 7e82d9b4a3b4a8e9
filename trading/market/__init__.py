"""Public market data: what anybody on the venue may see of a book and of the tape."""
