"""What compliance has still to set up."""

from django.urls import reverse

from venue.markers.models import MarkerDefaults
from venue.members.models import Member
from venue.members.rules import MemberKind
from venue.risk.thresholds import kinds_without

MOST_NAMED = 8
PLURALS = {"equity": "equities", "treasury": "treasuries", "bond": "bonds"}


def thresholds_missing() -> str:
    kinds = ", ".join(PLURALS[kind] for kind in kinds_without())
    return kinds and f"The venue has no price band or no largest order of its own for: {kinds}."


def warnings() -> list[tuple[str, str]]:
    """Each with the page on which to mend it."""
    with_lei = MarkerDefaults.objects.filter(user=None, markers__has_key="lei").values("member")
    lacking = [
        str(each) for each in Member.objects.filter(kind=MemberKind.INSTITUTION).exclude(pk__in=with_lei)
    ]
    more = f", and {len(lacking) - MOST_NAMED:,} more" if lacking[MOST_NAMED:] else ""
    no_lei = f"These institutions have no LEI: {', '.join(lacking[:MOST_NAMED])}{more}." if lacking else ""
    found = [
        (thresholds_missing(), "venue_threshold_changelist"),
        (no_lei, "venue_markerdefaults_changelist"),
    ]
    return [(text, reverse(f"admin:{page}")) for text, page in found if text]
