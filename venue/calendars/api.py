from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.routes import Route
from venue.calendars.visible import HoursView, market_hours
from venue.core import clock


class Hours(Route):
    view = HoursView

    @extend_schema(responses=HoursView)
    def get(self, request: Request) -> Response:
        """G3: the venue's time, and each calendar's session."""
        now = clock.now()
        return Response(self.show({"now": now, "markets": market_hours(now)}))
