"""The command line, the launcher, and the wiring of a running venue: URLs, ASGI, health, metrics and logs."""
