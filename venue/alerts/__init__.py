"""Patterns that compliance should look at."""
