"""Ways to find a contra: targeted invitations for bonds (rules B). Also the blotter."""
