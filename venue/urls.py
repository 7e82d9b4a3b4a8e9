from django.conf import settings
from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import SimpleRouter

from venue.api.errors import no_such_route
from venue.calendars.api import Hours
from venue.events.api import Events
from venue.files.api import ImportProgress
from venue.health import healthz
from venue.instruments.api import Instruments
from venue.members.api import Keys
from venue.members.import_api import MemberImport
from venue.members.pages import ChangePassword, SignIn, SignOut, code
from venue.metrics import metrics
from venue.quotes.api import Quotes
from venue.risk.api import Controls, KillSwitch
from venue.sandbox.api import MovableClock

router = SimpleRouter()
router.register("instruments", Instruments, "instrument")
router.register("events", Events, "event")
router.register("keys", Keys, "key")
router.register("risk-controls", Controls, "risk-controls")

api: list[URLPattern | URLResolver] = [
    *router.urls,
    path("kill-switch/", KillSwitch.as_view()),
    path("hours/", Hours.as_view()),
    path("members/import/", MemberImport.as_view()),
    path("imports/<slug:id>/", ImportProgress.as_view()),
    path("quotes/", Quotes.as_view()),
    path("", include("trading.urls")),
    path("", include("invitations.urls")),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(template_name="api_docs.html"), name="api-docs"),
]
if settings.VENUE_MODE != "serve":
    api.append(path(f"{settings.VENUE_MODE}/clock/", MovableClock.as_view()))

urlpatterns = [
    path("api/v1/", include(api)),
    re_path("^api/", no_such_route),
    path("healthz", healthz),
    path("metrics", metrics),
    path("sign-in/", SignIn.as_view(), name="sign-in"),
    path("sign-in/code/", code, name="sign-in-code"),
    path("sign-out/", SignOut.as_view(), name="sign-out"),
    path("password/", ChangePassword.as_view(), name="password"),
    path("console/", admin.site.urls),
    path("", include("invitations.blotter.urls")),
]
if settings.VENUE_MODE == "demo":
    urlpatterns.append(path("demo/", include("venue.demo.pages")))
