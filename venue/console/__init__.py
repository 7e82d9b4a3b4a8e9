"""Compliance's console, which is Django's admin. Each subject's pages are in its own `admin` module."""
