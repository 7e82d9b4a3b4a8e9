"""T1–T4: what a trader does all day, done for them once they turn it on; and the account of their day."""
