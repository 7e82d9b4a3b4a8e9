"""Django's PostgreSQL backend, as settings name it."""
