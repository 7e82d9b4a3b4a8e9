"""G2: the tables of instruments and exchange rates, and the rules for identifiers, ticks and lots."""
