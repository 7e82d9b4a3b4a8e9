"""Finding the one price at which many orders trade."""
