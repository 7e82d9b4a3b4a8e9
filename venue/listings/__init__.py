"""G2, G8: listing, changing and halting instruments. Their tables are in `instruments`."""
