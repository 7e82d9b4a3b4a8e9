"""The FIX 4.4 gateway. A request is a call of an API route, and a report is one of the user's events."""
