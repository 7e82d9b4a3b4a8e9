"""G1: who may do what."""

from enum import StrEnum


class MemberKind(StrEnum):
    INSTITUTION = "institution"
    DEALER = "dealer"


class Role(StrEnum):
    TRADER = "trader"
    SUPERVISOR = "supervisor"
    DESK = "desk"
    COMPLIANCE = "compliance"
    FEED = "feed"
    REGULATOR = "regulator"


class Scope(StrEnum):
    READ = "read"
    TRADE = "trade"
    HUMAN = "human"
    SUPERVISE = "supervise"
    QUOTE = "quote"
    STAFF = "staff"
    REGULATE = "regulate"


MEMBER_ROLES = (Role.TRADER, Role.SUPERVISOR)

SCOPES: dict[str, tuple[Scope, ...]] = {
    Role.TRADER: (Scope.READ, Scope.TRADE, Scope.HUMAN),
    Role.SUPERVISOR: (Scope.READ, Scope.TRADE, Scope.HUMAN, Scope.SUPERVISE),
    Role.DESK: (Scope.READ, Scope.TRADE, Scope.HUMAN),
    Role.COMPLIANCE: (Scope.READ, Scope.STAFF),
    Role.FEED: (Scope.READ, Scope.QUOTE),
    Role.REGULATOR: (Scope.READ, Scope.REGULATE),
}
