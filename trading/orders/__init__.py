"""The order table, which the lit book, the mid pool, the cross and IOIs share."""
