"""G1: the tables of members, users, sponsorships and API keys, and who may do what."""
