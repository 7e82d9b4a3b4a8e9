"""R4, R5: what back offices and the regulator read. Nothing here changes any trading."""
