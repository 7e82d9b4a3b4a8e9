"""Each user's numbered events, and the sockets that carry them."""
