"""L1–L22: the lit book, for equities and treasuries.

`core` is the book itself, in pure Python. `ledger` keeps it in step with the database, and `commands`
adds what needs a clock: Long Life's queue, and expiry.
"""
