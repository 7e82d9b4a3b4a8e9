"""The ways in for indications: routes, an OMS's sync, and files."""
