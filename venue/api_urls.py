from django.urls import path
from rest_framework.routers import SimpleRouter

from venue.alerts.api import Alerts
from venue.calendars.api import Hours
from venue.corporate_actions.api import CorporateActions
from venue.events.api import Events
from venue.files.api import ImportProgress
from venue.listings.api import Instruments
from venue.listings.halt_api import HaltInstrument, ResumeInstrument
from venue.membership.api import Keys
from venue.membership.import_api import MemberImport
from venue.quotes.api import HeldQuotes, Quotes, SourceDown
from venue.risk.api import Controls, KillSwitch, Thresholds

router = SimpleRouter()
router.register("alerts", Alerts, "alert")
router.register("instruments", Instruments, "instrument")
router.register("corporate-actions", CorporateActions, "corporate-action")
router.register("events", Events, "event")
router.register("keys", Keys, "key")
router.register("risk-controls", Controls, "risk-controls")
router.register("thresholds", Thresholds, "threshold")

urlpatterns = [
    *router.urls,
    path("kill-switch/", KillSwitch.as_view()),
    path("hours/", Hours.as_view()),
    path("members/import/", MemberImport.as_view()),
    path("imports/<slug:id>/", ImportProgress.as_view()),
    path("instruments/<str:id>/halt/", HaltInstrument.as_view()),
    path("instruments/<str:id>/resume/", ResumeInstrument.as_view()),
    path("quotes/", Quotes.as_view({"get": "list", "post": "post"})),
    path("quotes/<str:id>/", HeldQuotes.as_view({"get": "retrieve"})),
    path("feed/down/", SourceDown.as_view()),
]
