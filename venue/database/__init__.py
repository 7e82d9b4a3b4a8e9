"""Django's PostgreSQL backend, as settings name it, and queries that are compiled once."""
