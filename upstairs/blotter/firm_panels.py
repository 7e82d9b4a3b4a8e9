"""The live panels of a dealer's IOI page, and of the firm's page."""

from datetime import datetime
from typing import Any

from django.conf import settings

from invitations.equities.visible import own_member
from invitations.iois import onboarding
from invitations.iois import visible as iois
from venue.calendars.rules import local_midnight
from venue.events import presence
from venue.members.models import ApiKey, User
from venue.membership.visible import KeyView
from venue.risk import visible as risk

MOST_IOIS = 200


class FirmPanels:
    """Each public method is the context of the template of its name."""

    def __init__(self, user: User, now: datetime) -> None:
        self.user, self.now = user, now

    def iois(self) -> dict[str, Any]:
        if self.user.at_institution:
            return {}
        todays = iois.seen_by(self.user).filter(sent_at__gte=local_midnight(self.now)).order_by("-pk")
        return {
            "rows": [{**iois.for_dealer(ioi), "own": ioi.sender == self.user} for ioi in todays[:MOST_IOIS]],
            "rates": iois.rates_for(self.user),
            "clients": onboarding.clients_of(self.user.member_id),
            "answering": presence.logged_in().filter(user=self.user, by_key=True).exists(),
        }

    def standing(self) -> dict[str, Any]:
        if not self.user.member:
            return {}
        return own_member(self.user.member, self.now) | {"by_casting": settings.VENUE_MODE != "serve"}

    def controls(self) -> dict[str, Any]:
        if not (self.user.supervises and self.user.member):
            return {}
        rows = [risk.view_of(each, self.now) for each in risk.controls_set_by(self.user.member).values()]
        for row in rows:
            used, limit = float(row["open_notional"]) + float(row["executed_notional"]), row["daily_notional"]
            row["used_percent"] = None if limit is None else round(100 * used / limit) if limit else 100
        return {"rows": rows}

    def keys(self) -> dict[str, Any]:
        return {"rows": KeyView.all(ApiKey.objects.filter(user=self.user, revoked=False).order_by("pk"))}
