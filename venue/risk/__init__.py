"""G9: risk controls and the kill switch."""
