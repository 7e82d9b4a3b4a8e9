"""G1: members, their users, sponsorship, and API keys."""
