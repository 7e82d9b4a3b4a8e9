"""G3 and G7: trading days, their hours, and what happens at the open and the close."""
