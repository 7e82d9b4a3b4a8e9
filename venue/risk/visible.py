from datetime import datetime
from typing import Any

from rest_framework import serializers

from venue.api.fields import Price, View
from venue.core.reference import Reader
from venue.members.models import Member
from venue.risk.exposure import in_cad, stored_use
from venue.risk.models import RiskControls


class RiskControlsView(View):
    """G9: limits and their use, as the firm that sets them sees them. Notionals are in CAD."""

    id = serializers.CharField(source="controls.member.name", help_text="Your own firm, or a client.")
    own = serializers.BooleanField(source="controls.own")
    set = serializers.BooleanField(help_text="Whether they have ever been saved.")
    order_notional = serializers.IntegerField(source="controls.order_notional", allow_null=True)
    daily_notional = serializers.IntegerField(source="controls.daily_notional", allow_null=True)
    price_band_percent = Price(source="controls.price_band_percent", allow_null=True)
    restricted = serializers.ListField(source="controls.restricted", child=serializers.CharField())
    receives_iois = serializers.BooleanField(source="controls.receives_iois")
    open_notional = Price(help_text="For a client: only what is under your broker number.")
    executed_notional = Price(help_text="Today's. For a client: only what your limits bind.")


def controls_set_by(firm: Member) -> dict[str, RiskControls]:
    """For the firm itself and each client that it sponsors, unsaved where it has set none."""
    saved = {
        each.member_id: each for each in RiskControls.objects.filter(set_by=firm).select_related("member")
    }
    return {
        member.name: saved.get(member.pk) or RiskControls(member=member, set_by=firm)
        for member in (firm, *Member.objects.filter(sponsors__dealer=firm))
    }


def view_of(controls: RiskControls, now: datetime) -> dict[str, Any]:
    still_open, executed = in_cad(Reader(), controls, stored_use(controls.member_id, now), unseen_too=False)
    use = {"open_notional": round(still_open, 2), "executed_notional": round(executed, 2)}
    return RiskControlsView.of({"controls": controls, "set": controls.pk is not None, **use})


class ThresholdView(View):
    id = serializers.CharField(source="subject", help_text="A kind of instrument, or a symbol.")
    order_notional = serializers.IntegerField(allow_null=True, help_text="CAD.")
    price_band_percent = Price(allow_null=True)
