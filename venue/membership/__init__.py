"""G1: changing members and their users, by command, file and route. Their tables are in `members`."""
