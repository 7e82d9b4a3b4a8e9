"""What bond and equity TIs share: the sender's record, the recipient's inbox, and their routes.

Their rules are in `bonds` and `equities`.
"""
