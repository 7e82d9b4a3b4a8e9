"""G5: the feed's away quotes, and the NBBO."""
