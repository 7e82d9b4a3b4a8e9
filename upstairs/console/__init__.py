"""Compliance's console: Django's admin for the records, and pages of its own that span every mechanism."""
