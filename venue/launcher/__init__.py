"""The `upstairs` command: starts a whole venue, watches over it, and reaches it for chores."""


class LaunchError(Exception):
    """Something that the operator can put right. It is printed without a traceback."""
