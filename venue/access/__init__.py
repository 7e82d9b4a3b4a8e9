"""Who somebody is: API keys, passwords and the second factor."""
