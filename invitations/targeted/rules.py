"""The choices that a TI's sender and its recipient have."""

from enum import StrEnum


class Priority(StrEnum):
    RECENT = "recent"
    SIZE = "size"


class Response(StrEnum):
    ACCEPT = "accept"
    MORE_TIME = "more_time"
    DISMISS = "dismiss"
    MUTE = "mute"
    CREATE_INDICATION = "create_indication"
    CREATE_INDICATION_AND_INVITE = "create_indication_and_invite"


REVEAL, MORE_TIME, DISMISS = OPTIONS = ("reveal", "more_time", "dismiss")


class Only(StrEnum):
    EXECUTED_AGAINST_ME = "executed_against_me"
    INVITED_ME = "invited_me"
